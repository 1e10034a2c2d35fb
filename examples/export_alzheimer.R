# Writes alzheimer.csv: ad_data of the R package modeldata (MIT licence), from Craig-Schapiro et al.
# (2011), PLoS ONE 6(4): e18850.
write.csv(modeldata::ad_data, "alzheimer.csv", row.names = FALSE)
