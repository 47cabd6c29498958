# Awkward tables, random combinations of the options, and what must hold for every one.
# bench/combinations.R runs many more seeds than the tests do.

awkward_columns <- list(
  gaussian = function(n) rnorm(n), heavy = function(n) rt(n, 3), skewed = function(n) rlnorm(n),
  rare = function(n) sample(rep(1:0, c(3, n - 3))), balanced = function(n) rbinom(n, 1, 0.5),
  scores = function(n) sample(5, n, TRUE), zeros = function(n) rexp(n) * (runif(n) < 0.4),
  constant = function(n) rep(7, n), offset = function(n) 1e9 + rnorm(n),
  tiny = function(n) 1e-90 * rnorm(n), huge = function(n) 1e90 * rnorm(n),
  errors = function(n) replace(rnorm(n, 50), 1:2, -999),
  sentinel = function(n) replace(rnorm(n), 3, 1e300), vast = function(n) 1e300 * rnorm(n)
)

draw_combination <- function(seed) {
  set.seed(seed)
  pick <- function(...) list(...)[[sample.int(...length(), 1)]]
  sometimes <- function(chance, value) if (runif(1) < chance) value
  n <- pick(12, 30, 80, 80, 250)
  kinds <- sample(names(awkward_columns), pick(1, 2, 3, 4, 6, 15), TRUE, c(8, rep(2, 12), 0.2))
  x <- vapply(awkward_columns[kinds], function(draw) as.double(draw(n)), numeric(n))
  colnames(x) <- make.unique(kinds)
  if (ncol(x) > 2 && runif(1) < 0.15) x[, 2] <- -2 * x[, 1]
  holes <- runif(1) < 0.3
  if (holes) x[sample(length(x), length(x) %/% 20)] <- NA
  design <- list(
    weights = sometimes(0.3, pick(rlnorm(n), 0.97^(n:1), sample(0:3, n, TRUE))),
    groups = sometimes(0.25, sample(pick(2, 4, n %/% 3), n, TRUE)),
    cluster = sometimes(0.2, sample(n %/% 3, n, TRUE)),
    frequencies = sometimes(0.15, sample(0:4, n, TRUE) * pick(1, 1, 5000))
  )
  options <- list(
    center = sometimes(0.15, pick("paired", apply(x, 2, median, na.rm = TRUE))),
    scale = sometimes(0.25, pick(TRUE, FALSE)), screen = pick(TRUE, TRUE, "strict", FALSE),
    select = sometimes(0.1, "lepski"), gamma = sometimes(0.1, 0.05),
    shrink = sometimes(0.25, TRUE), cells = sometimes(0.15, TRUE),
    na.action = if (holes) pick(na.pass, na.pass, na.omit, na.exclude),
    control = sometimes(0.15, pick(
      clipcov_control(refit = FALSE), clipcov_control(3), clipcov_control(pilot_rows = 40)
    ))
  )
  list(x = x, design = Filter(length, design), options = Filter(length, options))
}

# The kinds of error with which clipcov() may refuse a `case`.
fit_refusals <- function(case) {
  given <- c(case$design, case$options)
  crossed <- !is.null(given$control) && is.null(given$control$pilot_rows)
  clashes <- identical(given$center, "paired") || crossed ||
    !is.null(given$center) && !is.null(given$groups)
  few <- nrow(case$x) <= 30 || length(unique(given$groups)) > 4
  c(
    if (clashes) "combination", if (few) c("size", "missing"),
    if (any(grepl("^(vast|sentinel|tiny|huge)", colnames(case$x)))) "range",
    if (isTRUE(given$shrink) && all(grepl("^(constant|rare)", colnames(case$x)))) "singular"
  )
}

nearly_singular <- function(fit) {
  spread <- sqrt(diag(fit$cov))
  any(spread == 0, nobs(fit) <= length(spread) + NROW(fit$centers) + 3) ||
    lowest_eigenvalue(fit$cov / spread / rep(spread, each = length(spread))) < 1e-7
}

lacks_errors <- function(fit) {
  if (is.null(fit$data$x)) {
    is.null(c(fit$moments, fit$filling$rows)) || fit$shrinkage > 0 && fit$settings$weighted
  } else {
    !is.null(fit$filling) && !is.null(fit$data$cluster) && !is.null(fit$data$count)
  }
}

# The kinds with which a `fit`'s methods may refuse, by what they need.
method_refusals <- function(fit) {
  rowless <- is.null(fit$data$x)
  spread <- sqrt(diag(fit$cov))
  list(
    rows = if (rowless) c("argument", "refit"),
    inverse = if (nearly_singular(fit)) c("singular", "size"),
    unshrunk = if (fit$shrinkage > 0) "singular", frame = if (!is.null(fit$terms)) "argument",
    errors = c(
      if (lacks_errors(fit)) "refit", if (nobs(fit) <= 12) "size",
      if (any(abs(log10(spread[spread > 0])) > 30, fit$moments$powers == Inf)) "range"
    ),
    certificate = if (!is.null(fit$bounds$refusal)) "certificate",
    kurtosis = if (length(c(fit$bounds$design, fit$stream)) > 0) "certificate",
    columns = if (length(spread) < 2 || diff(range(log10(spread))) > 6) c("size", "argument"),
    core = if (is.null(fit$pilots[[1]]$core)) "argument",
    center = if (fit$settings$centering != "estimated") "combination",
    halves = c("size", "refit", "combination"), refits = if (nobs(fit) < 40) "refit",
    cells = if (is.null(fit$filling)) "argument"
  )
}

# The value of `code`, and whether it `warned`. The value is NULL after an error of the package's
# own, if that is of one of the `kinds` with which this call may refuse. Any other error, and any
# warning that is not the package's, is a fault, and is raised as an error.
attempt <- function(code, kinds = NULL) {
  warned <- FALSE
  value <- withCallingHandlers(
    tryCatch(suppressMessages(code), clipcov_error = function(e) {
      if (!inherits(e, paste0("clipcov_error_", unlist(kinds)))) {
        stop("an unexpected refusal: ", conditionMessage(e))
      }
    }),
    warning = function(w) {
      if (!inherits(w, "clipcov_warning")) stop("a raw warning: ", conditionMessage(w))
      warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, warned = warned)
}

must <- function(holds, what) if (!isTRUE(all(holds))) stop(what)

# The largest difference of two estimates, on the scale of a correlation.
scaled_difference <- function(a, b) {
  spread <- sqrt(pmax(diag(a), diag(b), 1e-300))
  max(abs(a - b) / spread / rep(spread, each = nrow(a)))
}

check_estimate <- function(fit, case, warned) {
  must(is.finite(fit$cov) & fit$cov == t(fit$cov), "the estimate is not finite and symmetric")
  spread <- sqrt(pmax(diag(fit$cov), 1e-300))
  values <- eigen(fit$cov / spread / rep(spread, each = length(spread)), TRUE, TRUE)$values
  must(values > -1e-8, "the estimate is not positive semidefinite")
  kept <- case$x[which(fit$weights > 0), , drop = FALSE]
  usual <- apply(abs(sweep(kept, 2, apply(kept, 2, median, na.rm = TRUE))), 2, function(away) {
    away <- away[which(away > 0)]
    if (length(away) > 2) median(away) * sqrt(length(away) / nrow(kept)) else 0
  })
  within <- !is.null(case$design$groups) || NROW(fit$cells) > 0
  must(warned | within | spread > usual / 10, "a varying column collapsed without a warning")
  unproved <- c(fit$filling, case$design$groups, case$design$cluster)
  must(is.null(fit$bounds$refusal) || length(unproved) > 0, "there is no certificate")
}

check_intervals <- function(fit) {
  may <- method_refusals(fit)
  for (method in c("certified", "approximate")) {
    for (parm in c("variances", "covariances", "correlations", "eigenvalues")) {
      needs <- c("errors", if (parm == "eigenvalues") "rows")
      if (method == "certified") needs <- "certificate"
      limits <- attr(attempt(confint(fit, parm, method = method), may[needs])$value, "limits")
      known <- !is.na(limits[, 1])
      must(
        limits[known, 2] <= limits[known, 1] & limits[known, 1] <= limits[known, 3],
        paste(method, parm, "are not around the estimate")
      )
      if (parm == "variances" && !is.null(limits)) {
        varies <- limits[, 1] > 0 & grepl("^(gaussian|heavy|tiny|huge)", rownames(limits))
        must(limits[, 2] >= 0 & (limits[, 3] > limits[, 2] | !varies), "empty limits")
      }
    }
  }
}

call_every_method <- function(fit, case) {
  x <- case$x
  groups <- case$design$groups
  may <- method_refusals(fit)
  drawn <- setdiff(eval(formals(plot.clipcov)$which), "cells")
  # Each call, named by what it needs: see method_refusals().
  calls <- alist(
    print(fit), print(summary(fit)), fit$cor, screeplot(fit), plot(fit), plot(fit, "path"),
    "certificate kurtosis" = print(certificate(fit, kurtosis = 5)), "errors rows" = vcov(fit),
    errors = print(correlations(fit)), errors = coef(fit), "errors rows center" = print(means(fit)),
    "errors rows" = print(derive(fit, function(cov) diag(cov)[1])),
    "errors rows inverse unshrunk" = correlations(fit, partial = TRUE),
    inverse = print(prcomp(fit, scale. = TRUE)), "rows inverse" = predict(fit),
    core = predict(fit, x, FALSE, groups = groups, level = 0.99),
    "core halves" = plot(print(monitor(fit, 0.8, "certified")), x, groups = groups),
    "core rows refits inverse" = plot(print(monitor(prcomp(fit, rank. = 1))), x, groups = groups),
    "rows core" = outliers(fit, 0.99), predict(fit, x, groups = groups, type = "filled"),
    rows = variance_checks(fit), "rows frame" = model.frame(fit),
    "rows inverse columns" = biplot(fit), "rows cells" = plot(fit, "cells"),
    "rows inverse columns core errors" = plot(fit, sample(drawn, 1))
  )
  if (requireNamespace("generics", quietly = TRUE)) {
    calls <- c(calls, alist(
      errors = generics::tidy(fit), generics::glance(fit), "rows inverse" = generics::augment(fit)
    ))
  }
  for (k in seq_along(calls)) {
    needs <- strsplit(names(calls)[k], " ")[[1]]
    tryCatch(
      utils::capture.output(invisible(attempt(eval(calls[[k]]), may[needs]))),
      error = function(e) stop(deparse(calls[[k]])[1], ": ", conditionMessage(e))
    )
  }
}

check_agreement <- function(fit, case) {
  refit <- function(design) {
    arguments <- c(list(case$x), design, case$options)
    withr::with_seed(1, attempt(do.call(clipcov, arguments)))$value
  }
  if (!is.null(case$design$weights)) {
    scaled <- refit(replace(case$design, "weights", list(case$design$weights * 2^-400)))
    must(scaled_difference(refit(case$design)$cov, scaled$cov) < 1e-9, "the weights' scale matters")
  }
  exact <- is.null(case$options$control) && !identical(case$options$center, "paired")
  # Chunks shrink otherwise where a cluster spans them, and where the rows in memory are wide.
  wide <- ncol(case$x) >= nobs(fit)
  if (isTRUE(case$options$shrink)) exact <- exact && is.null(case$design$cluster) && !wide
  table <- data.frame(c(as.data.frame(case$x), case$design))
  chunks <- unname(split(table, seq_len(nrow(table)) > nrow(table) / 3))
  columns <- as.list(stats::setNames(nm = names(case$design)))
  refusals <- c(fit_refusals(case), if (!is.null(case$design$frequencies)) "combination")
  arguments <- c(list(chunks), columns, case$options)
  chunked <- attempt(do.call(clipcov_chunked, arguments), refusals)$value
  if (!is.null(chunked)) {
    must(!exact || scaled_difference(fit$cov, chunked$cov) < 1e-3, "chunks disagree with memory")
    check_intervals(chunked)
    call_every_method(chunked, case)
  }
}

# NULL if everything holds for this seed, or else what does not. It needs an open device.
combination_fault <- function(seed, fitter = clipcov) {
  case <- draw_combination(seed)
  tryCatch(
    {
      arguments <- c(list(case$x), case$design, case$options)
      found <- attempt(do.call(fitter, arguments), fit_refusals(case))
      if (!is.null(found$value)) {
        check_estimate(found$value, case, found$warned)
        check_intervals(found$value)
        call_every_method(found$value, case)
        check_agreement(found$value, case)
      }
      NULL
    },
    error = function(e) paste0("seed ", seed, ": ", conditionMessage(e))
  )
}
