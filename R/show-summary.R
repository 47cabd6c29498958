#' Print and summarise fits and certificates
#'
#' A printed fit takes at most 25 lines. Its summary adds the covariances, the centres of any
#' groups, approximate standard errors, every note, how the clipping level was chosen, and the
#' certificate, with the rows that a useful bound would take.
#'
#' @section Reading a printed fit:
#' * **The table** has each column's mean and standard deviation (`sd`) in the fit, and the
#'   correlations, whose columns are in the order of its rows. `plain sd` is that of all the rows,
#'   as from [sd()], but with any weights and within any groups. It needs a fit that keeps its
#'   rows, and at most four million values.
#' * **Rows set aside** are named with the value that gave them away, the farthest first. That is a
#'   value over 4 standard deviations from the centre, or else the one that fits the rest of its
#'   row worst, beside what the central rows lead one to expect there. Rows that share a wild value
#'   are named together: it is often a code for a missing one. [outliers()] lists all.
#' * **Rows kept, but far from the bulk** are farther than any row of 99 Gaussian tables in 100,
#'   and 3 times as far as the upper quartile of the kept rows' `robust_distance`. They may be
#'   errors, or the end of a long tail.
#' * **Notes**: the two that matter most, each with a call to make next.
#' * **The guarantee** is printed if it is useful for every column, and nothing shows that the rows
#'   are dependent. It concerns the *clipped* standard deviations, which on skewed or heavy-tailed
#'   columns can be far below the population's: see [certificate()].
#'
#' @section Reading a printed certificate:
#' It opens with limits on each column's standard deviation, which hold together. They are called
#' useful if both lie within a factor of 2 of the estimate. Then come what is bounded, on what
#' assumptions, and the bound on the whole matrix.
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
print.clipcov_certificate <- function(x, digits = 3L, ...) {
  say_certificate(check_format(x), estimate_norm(x), check_digits(digits))
  invisible(x)
}

#' @export
print.summary.clipcov <- function(x, digits = 3L, ...) {
  fit <- check_format(x$fit)
  plain <- plain_sds(fit)
  far <- far_rows(fit)
  basis <- claim_basis(fit)
  table <- estimate_table(fit, plain, print_room[["summary"]], digits)
  writeLines(c(wrap(heading_line(fit))[[1L]], "", table))
  say_matrices(fit, digits)
  clipped <- fit$counts[["clipped"]]
  paragraphs <- c(
    far_lines(fit, far, 4L),
    if (clipped > 0) paste(count_of(clipped, "row"), "clipped: pulled in toward the centre."),
    count_line(fit), cell_line(fit),
    if (fit$shrinkage > 0) paste("Shrunk by", format_number(fit$shrinkage), "(from 0 to 1)."),
    error_line(fit), fit_notes(fit, plain, far, basis), choice_notes(fit)
  )
  writeLines(c(unlist(wrap(paragraphs)), ""))
  say_path(fit, digits)
  cat("\n")
  if (is.null(x$certificate)) {
    say_each(c(refusal_claim(fit$bounds), claim_notes(basis)))
  } else {
    print(x$certificate, digits)
  }
  invisible(x)
}

# The covariances of the first 8 columns, and any centres of the first 5 groups.
say_matrices <- function(fit, digits) {
  shown <- seq_len(min(ncol(fit$cov), 8L))
  groups <- NROW(fit$centers)
  if (groups > 0L) {
    cat("\nCentres", if (groups > 5L) " of the first 5 groups", ":\n", sep = "")
    print(utils::head(fit$centers[, shown, drop = FALSE], 5L), digits = digits)
  }
  cat("\nCovariance", if (ncol(fit$cov) > 8L) " of the first 8 columns", ":\n", sep = "")
  print(fit$cov[shown, shown, drop = FALSE], digits = digits)
  cat("\n")
}

# Where cells were filled in, standard errors take many refits.
error_line <- function(fit) {
  errors <- if (length(fit$data$x) <= printed_values && is.null(fit$filling)) {
    tryCatch(sampling_errors(fit, "variances"), clipcov_error = function(e) NULL)
  }
  if (!any(errors$estimate > 0)) {
    return(NULL)
  }
  shares <- vapply(range(errors$error[errors$estimate > 0]), format_percent, "")
  paste0(
    "Standard errors: about ", paste(unique(shares), collapse = " to "), " of a variance, ",
    if (errors$kind == "blocks of time") {
      "allowing for dependence over time."
    } else {
      paste("for independent", paste0(errors$kind, "."))
    }
  )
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
      ", to make up for clipping", if (settings$strict) " and the strict screen", "."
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
print.summary.clipcov_certificate <- function(x, digits = 3L, ...) {
  say_certificate(check_format(x$certificate), x$norm, check_digits(digits))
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
