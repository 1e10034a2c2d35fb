# Writes leukaemia.csv: the patients with B-cell acute lymphoblastic leukaemia in Bioconductor's
# data package ALL (Artistic licence), from Chiaretti et al. (2004), Blood 103(7): 2771-2778.
suppressPackageStartupMessages(library(ALL))
data(ALL)
cells <- ALL[, startsWith(as.character(ALL$BT), "B")]
people <- with(pData(cells), data.frame(
  id = cod, age, sex, fusion = ifelse(mol.biol == "BCR/ABL", "yes", "no"), relapse
))
write.csv(cbind(people, round(t(exprs(cells)), 4)), "leukaemia.csv", row.names = FALSE)
