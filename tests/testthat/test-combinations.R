test_that("random combinations of options give a sound fit or a classed error", {
  skip_on_cran()
  withr::local_pdf(NULL)
  withr::local_preserve_seed()
  seeds <- if (identical(Sys.getenv("NOT_CRAN"), "true")) 1:60 else 1:8
  expect_identical(unlist(lapply(seeds, combination_fault)), NULL)
})

test_that("those checks notice a collapsed column, a raw error and a raw warning", {
  x <- tidy_rows()
  fit <- clipcov(x)
  fit$cov <- fit$cov * 1e-4
  expect_error(check_estimate(fit, list(x = x), FALSE), "collapsed")
  expect_error(attempt(log(-1)), "raw warning")
  expect_error(attempt(stop("raw")), "raw")
})

test_that("they notice a refusal that has no cause", {
  for (kind in c("combination", "size", "range", "argument")) {
    faults <- unlist(lapply(1:60, combination_fault, function(...) abort(kind, "no")))
    expect_gt(length(faults), 20)
    expect_match(faults, "unexpected refusal")
  }
})
