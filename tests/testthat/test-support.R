# The table of ?clipcov_support, as a character matrix. NULL if neither the sources nor the help
# pages are at hand.
support_table <- function() {
  source <- test_path("..", "..", "man", "clipcov_support.Rd")
  page <- if (file.exists(source)) {
    tools::parse_Rd(source)
  } else {
    tools::Rd_db("clipcov")[["clipcov_support.Rd"]]
  }
  tags <- function(parts) vapply(parts, attr, "", "Rd_tag")
  if (length(page) > 0) {
    parts <- unlist(lapply(page, unclass), recursive = FALSE)
    body <- Find(function(part) identical(attr(part, "Rd_tag"), "\\tabular"), parts)[[2]]
    cell <- cumsum(tags(body) %in% c("\\tab", "\\cr"))
    text <- vapply(split(body, cell), function(part) trimws(paste(unlist(part), collapse = "")), "")
    cells <- matrix(text[nzchar(text)], nrow = sum(tags(body) == "\\cr"), byrow = TRUE)
    matrix(cells[-1, -1], nrow(cells) - 1, dimnames = list(cells[-1, 1], cells[1, -1]))
  }
}

# For each line of the table, the fits that it stands for.
support_fits <- function() {
  withr::local_seed(1)
  x <- data.frame(matrix(rnorm(720), 240) + rnorm(240))
  holed <- replace(x, cbind(1:12, 1:3), NA)
  id <- rep(1:60, 4)
  g <- rep(1:2, 120)
  w <- runif(240, 1, 2)
  chunked <- function(x, ...) clipcov_chunked(split(x, rep(1:2, each = 120)), ...)
  bare <- clipcov(x)
  bare$data <- NULL
  list(
    "clipcov(), any screen" = lapply(list(TRUE, FALSE, "strict"), function(screen) {
      clipcov(x, screen = screen)
    }),
    "shrink or frequencies" = list(clipcov(x, shrink = TRUE), clipcov(x, frequencies = g)),
    "groups or cluster" = list(
      clipcov(x, groups = g), clipcov(x, groups = id), clipcov(x, cluster = id)
    ),
    weights = list(clipcov(x, weights = w)),
    "a time series" = list(clipcov(ts(x))),
    "another center" = list(clipcov(x, center = FALSE), clipcov(x, center = "paired")),
    "na.pass or cells" = list(clipcov(holed, na.action = na.pass), clipcov(x, cells = TRUE)),
    "na.action that fills in" = list(
      clipcov(holed, na.action = function(x) replace(x, is.na(x), 0))
    ),
    "certify = FALSE" = list(clipcov(x, control = clipcov_control(certify = FALSE))),
    "fit$data <- NULL" = list(bare),
    "clipcov_plain()" = list(clipcov_plain(x)),
    "clipcov_chunked()" = list(chunked(x), chunked(x, shrink = TRUE)),
    "chunks: weights or groups" = list(
      chunked(cbind(x, w), weights = "w"), chunked(cbind(x, g), groups = "g")
    ),
    "chunks: weights and shrink" = list(chunked(cbind(x, w), weights = "w", shrink = TRUE)),
    "chunks: cluster" = list(chunked(cbind(x, id), cluster = "id")),
    "chunks: na.pass or cells" = list(
      chunked(holed, na.action = na.pass), chunked(x, cells = TRUE)
    ),
    "clipcov_stream()" = list(clipcov_stream(x)),
    "stream: half_life" = list(clipcov_stream(x, half_life = 100))
  )
}

# For each column, its calls. A named call has a word of its own in the cells.
support_calls <- list(
  bounds = alist(
    certificate(fit), confint(fit, "variances"), confint(fit, "covariances"), confint(fit),
    confint(fit, weights = 1:3)
  ),
  kurtosis = alist(certificate(fit, kurtosis = 4), confint(fit, "correlations", kurtosis = 4)),
  pairs = alist(
    confint(fit, "correlations", simultaneous = FALSE), correlations(fit, method = "certified")
  ),
  errors = alist(
    correlations(fit), confint(fit, "variances", method = "approximate"),
    confint(fit, "covariances", method = "approximate")
  ),
  models = c(
    alist(
      derive(fit, function(cov) cov[1]), vcov(fit), correlations(fit, partial = TRUE),
      confint(fit, "eigenvalues", method = "approximate"),
      confint(fit, weights = 1:3, method = "approximate"),
      means = means(fit)
    ),
    if (requireNamespace("lavaan", quietly = TRUE)) alist(clipcov_lavaan("X1 ~ X2", fit))
  ),
  monitor = alist(
    a = monitor(fit, 0.95), c = monitor(fit, 0.95, "certified"), g = monitor(fit, 0.95, "gaussian")
  ),
  rows = alist(variance_checks(fit), plot(fit, "pairs"))
)

promised <- function(cell, calls) {
  words <- strsplit(cell, " ")[[1]]
  if (cell %in% c("yes", "no")) {
    rep(cell == "yes", length(calls))
  } else {
    xor(words[1] == "no", names(calls) %in% words)
  }
}

# A refusal must be one of the package's own errors: any other fails the test.
is_served <- function(call, fit) {
  served <- function() {
    suppressMessages(capture.output(eval(call, list(fit = fit))))
    TRUE
  }
  tryCatch(served(), clipcov_error = function(e) FALSE)
}

test_that("each cell of the table in ?clipcov_support is true", {
  skip_on_cran()
  table <- support_table()
  skip_if(is.null(table), "the help pages are not installed")
  withr::local_pdf(NULL)
  fits <- support_fits()
  expect_identical(dimnames(table), list(names(fits), names(support_calls)))
  everywhere <- alist(
    print(fit), summary(fit), plot(fit), prcomp(fit), outliers(fit),
    predict(fit, 1:3, groups = rownames(fit$centers)[1])
  )
  for (line in rownames(table)) {
    for (fit in fits[[line]]) {
      expect_true(all(vapply(everywhere, is_served, NA, fit)), info = line)
      for (column in colnames(table)) {
        calls <- support_calls[[column]]
        expect_identical(
          unname(vapply(calls, is_served, NA, fit)), promised(table[line, column], calls),
          info = paste0(line, ", ", column)
        )
      }
    }
  }
})
