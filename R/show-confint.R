# Intervals print with their claim, and lose it once their numbers change.

bare_limits <- function(x) {
  if (inherits(x, "clipcov_confint")) array(as.vector(x), dim(x), dimnames(x)) else x
}

#' @export
Math.clipcov_confint <- function(x, ...) {
  x <- bare_limits(x)
  NextMethod()
}

#' @export
Ops.clipcov_confint <- function(e1, e2) {
  e1 <- bare_limits(e1)
  if (!missing(e2)) e2 <- bare_limits(e2)
  NextMethod()
}

# A tibble would give the claim's attributes to each of its columns.
#' @exportS3Method tibble::as_tibble
as_tibble.clipcov_confint <- function(x, ...) { # nolint: object_name_linter.
  tibble::as_tibble(bare_limits(x), ...)
}

#' @rdname confint.clipcov
#' @export
print.clipcov_confint <- function(x, digits = 3L, rows = 20L, ...) {
  limits <- attr(x, "limits")
  # Assignment, t() and pmax() keep the attributes of numbers that they change.
  if (!identical(unname(bare_limits(x)), unname(limits[, -1L, drop = FALSE]))) {
    print(bare_limits(x), digits = digits, ...)
    return(invisible(x))
  }
  say(attr(x, "claim"))
  at <- seq_len(min(check_number(rows, "rows", rows >= 0, "a count"), nrow(x)))
  shown <- cbind(
    estimate = signif(limits[at, 1L], digits), lower = round_down(limits[at, 2L], digits),
    upper = round_up(limits[at, 3L], digits)
  )
  rownames(shown) <- rownames(x)[at]
  print(shown, digits = digits, ...)
  if (nrow(x) > length(at)) say("(", count_of(nrow(x) - length(at), "more row"), ")")
  say_each(attr(x, "advice"))
  invisible(x)
}
