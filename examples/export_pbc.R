# Writes pbc.csv: the 312 patients of the Mayo Clinic's trial in primary biliary cirrhosis.
trial <- subset(survival::pbc, !is.na(trt))
tests <- c("bili", "chol", "albumin", "copper", "alk.phos", "ast", "trig", "platelet", "protime")
people <- with(trial, data.frame(id, age, sex, stage, days = time, died = as.integer(status == 2)))
write.csv(cbind(people, log(trial[tests])), "pbc.csv", row.names = FALSE)
