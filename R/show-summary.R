#' Print and summarise fits and certificates
#'
#' `print()` of a fit gives its size, centre and covariance, the rows set aside, the
#' variances' approximate standard errors, and the certificate in brief. The errors are
#' left to [confint.clipcov()] where they would be slow: for filled-in cells, and in
#' memory beyond four million values. At that size the notes of [variance_checks()] are left out.
#'
#' `summary()` leads with standard deviations and correlations. It adds how the clipping
#' level was chosen, and the certificate in full: what is bounded, with what probability and on what
#' assumptions, and the rows that a useful bound would take.
#'
#' @param x,object A `clipcov` or `clipcov_certificate` object.
#' @param digits Integer: significant digits in tables.
#' @param ... For `summary()` of a fit, arguments of [certificate()]; otherwise
#'   ignored.
#' @return `print()` returns `x` invisibly.
#'
#'   `summary()` of a certificate returns a list of class
#'   `summary.clipcov_certificate`:
#'   * `certificate`: `object`.
#'   * `norm`: the estimate's operator norm.
#'   * `relative_radius`: the radius over that norm. From 1 up, the bound is too
#'     wide to say anything.
#'   * `effective_rank`: the estimate's trace over its norm.
#'   * `rows_needed`: roughly how many rows would bring the radius to half the
#'     norm, if it fell with their square root. This is an extrapolation and no
#'     guarantee. `NA` if the radius is there already, and `Inf` if no number of
#'     rows would do.
#'
#'   `summary()` of a fit returns a list of class `summary.clipcov`, with the
#'   `fit` and that summary of its `certificate`, or `NULL` if it has none.
#' @examples
#' fit <- clipcov(USArrests)
#' fit
#' summary(fit)
#' summary(certificate(fit, kurtosis = 4))
#' @export
summary.clipcov_certificate <- function(object, ...) {
  object <- check_format(object)
  size <- estimate_norm(object)
  structure(class = "summary.clipcov_certificate", list(
    certificate = object, norm = size, relative_radius = object$radius / size,
    effective_rank = effective_rank(object$cov, size),
    rows_needed = rows_for_radius(object, size)
  ))
}

estimate_norm <- function(object) top_eigenvalue(object$cov, verify = FALSE)

effective_rank <- function(cov, size) if (size > 0) sum(diag(cov)) / size else 0

# The noise and the tail allowance both fall with the square root of the rows.
# Solves for the factor that brings the upper margin to half of `size`.
rows_for_radius <- function(bound, size) {
  if (bound$radius <= size / 2) {
    return(NA_real_)
  }
  parts <- as.list(bound$basis$parts)
  room <- 1.5 * (1 - parts$share)
  factor <- min(
    (room - 1) / (parts$noise / size + room * parts$tail),
    (size / 2 - parts$outliers) / parts$noise
  )
  if (factor > 0) signif(bound$n.obs / min(factor, 0.95)^2, 2L) else Inf
}

#' @rdname summary.clipcov_certificate
#' @export
summary.clipcov <- function(object, ...) {
  fit <- check_format(object)
  bound <- certificate_if_any(fit, ...)
  structure(class = "summary.clipcov", list(
    fit = fit, certificate = if (is.null(bound$refusal)) summary(bound)
  ))
}

#' @rdname summary.clipcov_certificate
#' @export
print.clipcov_certificate <- function(x, ...) {
  say_certificate(check_format(x), estimate_norm(x))
  invisible(x)
}

#' @export
print.summary.clipcov <- function(x, digits = 3L, ...) {
  fit <- check_format(x$fit)
  shown <- shown_columns(fit)
  say_heading(fit)
  within <- if (!is.null(fit$centers)) " within groups"
  cat("\nStandard deviations", within, ":\n", sep = "")
  print(sqrt(diag(fit$cov))[shown], digits = digits)
  if (length(shown) > 1L) {
    cat("\nCorrelations", within, ":\n", sep = "")
    print(round(correlation_matrix(fit$cov[shown, shown]), max(digits - 1L, 1L)))
  }
  say_estimate(fit, digits)
  say_each(c(row_lines(fit), error_line(fit), fit_notes(fit)))
  cat("\n")
  say_path(fit, digits)
  cat("\n")
  if (is.null(x$certificate)) say(refusal_claim(fit$bounds)) else print(x$certificate)
  invisible(x)
}

path_units <- c(
  mahalanobis = "Mahalanobis units", scaled = "scaled units", euclidean = "the data's units"
)

say_path <- function(fit, digits) {
  settings <- fit$settings
  rule <- c(minupper = "MinUpper, for the least objective", lepski = "Lepski's rule")
  say(
    "Clipping levels, in ", path_units[[settings$norm]], ". The level gamma is the ",
    "share of rows meant to lie beyond the radius. It was ",
    if (settings$fixed) "fixed" else paste("chosen by", rule[[settings$select]]),
    ". The objective is the envelope (noise) plus ", format_number(settings$c_bias, digits),
    " times the bias. It only tunes the level, and is not an error bound."
  )
  path <- fit$path[c("gamma", "radius", "envelope", "bias")]
  path[c("weighted bias", "objective")] <- list(settings$c_bias * path$bias, fit$path$objective)
  path[] <- lapply(path, function(values) vapply(values, format_number, "", digits))
  path[[" "]] <- ifelse(fit$path$gamma == fit$gamma, "<- chosen", "")
  print(path, row.names = FALSE)
  if (fit$inflation > 1) {
    say(
      "The estimate was scaled up by ", format_percent(fit$inflation - 1),
      " to restore what clipping", if (settings$strict) " and the strict screen", " took."
    )
  }
  if (settings$plain && any(settings$blocks < published_blocks(nrow(fit$folds), fit$delta))) {
    say(
      "Note: a fold has fewer rows than the paper's number of blocks, so the ",
      "paper's guarantee for the bias proxy does not apply."
    )
  }
}

#' @export
print.summary.clipcov_certificate <- function(x, ...) {
  say_certificate(check_format(x$certificate), x$norm)
  say(
    "Effective rank: ", format_number(x$effective_rank), " of ",
    count_of(ncol(x$certificate$cov), "column"), ". The rows needed grow with it."
  )
  if (identical(x$rows_needed, Inf)) {
    say("No number of rows would bring this bound to half of the norm.")
  } else if (!is.na(x$rows_needed)) {
    say(
      "Roughly ", format_count(x$rows_needed), " rows would bring the bound to ",
      "half of the norm (an extrapolation; heavy tails can need several times more)."
    )
  }
  invisible(x)
}

say_certificate <- function(bound, size) {
  say("Certificate for an estimate from ", count_of(bound$n.obs, "row"))
  say_guarantee(bound, size)
  if (bounds_inverse(bound)) {
    say(
      "`lower` is positive definite, so the inverse is certified too: it lies between ",
      if (is.finite(bound$radius)) "the inverses of `upper` and" else "0 and the inverse of",
      " `lower`."
    )
  }
  # Only the paper's own estimate has an envelope that is more than a copy of the radius.
  if (isTRUE(bound$basis$own_envelope)) {
    say(
      "He and Yan's envelope, another bound on the distance to the clipped covariance: ",
      format_up(bound$envelope), "."
    )
  }
}
