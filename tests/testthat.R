library(testthat)
library(clipcov)

test_check("clipcov")
