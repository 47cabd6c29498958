#' Add rows as they arrive
#'
#' `clipcov_stream()` fits a first batch of rows, and `update()` adds more. Each row is read
#' once, and the memory does not grow. A stream is a fit: it prints, predicts, and gives
#' [correlations()], intervals and principal components.
#'
#' Without a `half_life`, and up to 8,192 rows (fewer beyond 244 columns), the estimate is that of
#' [clipcov()] on them all. After that, new rows are judged by a screen from a sample of the earlier
#' ones, which is learnt anew each time the rows have grown eightfold. The estimate does not depend
#' on how the rows were cut into batches.
#'
#' **The certificate holds at every update at once**, so you may look after each batch and stop
#' when it is narrow enough. Its screen comes from earlier rows alone, so it can pass rows that the
#' estimate set aside. It takes no `kurtosis`. Approximate intervals make no allowance for repeated
#' looks, and take the rows as independent. There is no certificate once `na.action` has filled
#' in a value.
#'
#' **If the law changes for good**, so that most new rows are set aside or clipped, a stream warns.
#' That goes on until the screen is next learnt. A smaller change goes unnoticed, and the estimate
#' mixes both laws. With a `half_life` a stream forgets old rows and follows within a few
#' half-lives, and has no certificate.
#'
#' **A column that has hardly varied**, such as a stuck sensor or a rare event, is not screened
#' while eight or fewer sampled rows differ from its usual value. If it starts to vary much more
#' often, the screen is learnt anew at once, with a warning.
#'
#' @param x,rows Matrix or data frame of numbers. `x` needs 8 rows. `rows` may have any number,
#'   with the same columns, matched by name; a vector is one row.
#' @param ... For `clipcov_stream()`, any of `center`, `scale`, `screen`, `delta`, `na.action`,
#'   `control` and `shrink`, as in [clipcov()]. A stream cannot pair rows, fill in cells or use
#'   folds, and takes none of the other arguments. For `update()`, nothing.
#' @param half_life Number of at least 2: after this many more rows, a row has half its weight.
#'   `Inf` forgets nothing.
#' @param object A `clipcov_stream` object. It is left as it was, also after an error.
#' @return A list of class `c("clipcov_stream", "clipcov")`, with the fields of a fit from
#'   [clipcov()] but for `weights`, `rows` and the data. Its `counts` are for all the rows so far,
#'   and with a `half_life`, `n.obs` is their effective number. `outliers` has the positions, in the
#'   latest batch, of the rows set aside. `latest` is a data frame with the `row`, `score` and
#'   `robust_distance` of each.
#' @seealso [clipcov_support] for what a stream supports, and
#'   `vignette("large-data", package = "clipcov")`.
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets))
#' stream <- clipcov_stream(returns[1:250, ], half_life = 60)
#' returns[260, "DAX"] <- 25
#' stream <- update(stream, returns[251:270, ])
#' stream$latest
#' round(stream$cor, 2)
#' @export
clipcov_stream <- function(x, ..., half_life = Inf) {
  if (!identical(half_life, Inf)) {
    check_number(half_life, "half_life", half_life >= 2, "a number of rows, at least 2, or Inf")
  }
  settings <- stream_settings(...)
  input <- read_rows(x, settings$na_action, settings$runtime, streamed = TRUE)
  check_has_columns(input, "x")
  check_enough_rows(nrow(input$x), settings, row_counts(input))
  warn_about_labels(label_columns(input$x))
  state <- new_stream(settings, colnames(input$x), ncol(input$x), half_life)
  state[c("counts", "dependence", "call")] <- list(0, 0, match.call())
  add_batch(state, input)
}

#' @rdname clipcov_stream
#' @export
update.clipcov_stream <- function(object, rows, ...) {
  check_dots(list(...))
  stream <- check_format(object)
  state <- stream$stream
  d <- ncol(stream$cov)
  if (missing(rows)) abort("argument", "`rows` is needed: the rows to add to the stream.")
  if (is.vector(rows, "numeric") && d > 1L) rows <- t(rows)
  settings <- state$settings
  input <- read_rows(rows, settings$na_action, settings$runtime, "rows", streamed = TRUE)
  input$x <- match_columns(input$x, state$columns, d, "rows")
  add_batch(state, input)
}

stream_settings <- function(...) {
  taken <- c("center", "scale", "screen", "delta", "na.action", "control", "shrink")
  refused <- setdiff(intersect(...names(), names(formals(clipcov))), taken)
  settings <- if (length(refused) == 0L) settings_by_name(...)
  refused <- c(
    backtick(refused)[seq_along(refused)], if (isTRUE(settings$width > 1L)) '`center = "paired"`',
    if (isTRUE(settings$incomplete)) "`na.action = na.pass`",
    if (isFALSE(settings$block)) "other `folds` or `refit = FALSE`",
    if (!is.null(settings$pilot_rows)) "`pilot_rows`"
  )
  if (length(refused) > 0L) {
    abort("combination", "A stream cannot take ", enumerate(refused), ". Use clipcov() for that.")
  }
  # The bounds draw nothing at random, and the estimate needs no seed.
  replace(settings, c("seed", "progress"), list(1L, FALSE))
}

# A stream warns once most of this many rows in a row have been set aside or clipped.
recent_rows <- 50L

# Warns of a change in the `verdicts` of add_rows(). Returns which of the latest rows were strange,
# as `state$recent` has for those before.
watch_for_change <- function(state, verdicts) {
  strange <- c(state$recent, gather("strange", verdicts))
  most <- max(diff(c(integer(recent_rows), cumsum(strange)), recent_rows), 0)
  woken <- unique(gather("woken", verdicts))
  sign <- if (length(woken) > 0L) {
    paste(
      "The stream's rows now vary far more often in", enumerate(column_labels(state$columns, woken))
    )
  } else if (most > recent_rows / 2 && sum(state$recent) <= recent_rows / 2) {
    rows <- min(length(strange), recent_rows)
    paste("The stream set aside or clipped", most, "of", rows, "rows in a row")
  }
  if (!is.null(sign)) {
    warn(
      "change", sign, ", so their law may have changed. Start a new stream, or give it a ",
      "`half_life`."
    )
  }
  utils::tail(strange, recent_rows)
}

add_batch <- function(state, input) {
  added <- add_rows(state, input$x)
  state <- added$state
  score <- as.double(gather("score", added$verdicts))
  aside <- which(score > 1)
  state$counts <- state$counts + row_counts(input)[c("given", "omitted", "filled")]
  if (nrow(input$x) >= glance_rows) {
    state$dependence <- state$dependence + dependence_evidence(input$x, input$ordered)
  }
  if (state$half_life == Inf) state$recent <- watch_for_change(state, added$verdicts)
  fit <- stream_fit(state)
  fit$counts[c("given", "omitted")] <- state$counts[c("given", "omitted")]
  fit$filled <- state$counts[["filled"]]
  fit[c("dependence", "call")] <- state[c("dependence", "call")]
  fit$outliers <- original_rows(input)[aside]
  fit$latest <- list2DF(list(
    row = fit$outliers, score = score[aside],
    robust_distance = as.double(gather("robust_distance", added$verdicts)[aside])
  ))
  fit$cor <- stored_correlations(fit$cov)
  fit$stream <- state
  structure(refuse_if_filled(fit), class = c("clipcov_stream", "clipcov"))
}
