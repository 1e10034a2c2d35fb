library(testthat)
library(maxie)
test_check("maxie")
