library(testthat)
library(bcdm)

test_check("bcdm")
