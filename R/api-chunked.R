#' Fit data that do not fit in memory
#'
#' [clipcov()] for data in chunks, on one machine or a cluster. Rows stay where they
#' are read, apart from a bounded, uniform sample of all chunks, and 25 rows of any group.
#'
#' Each chunk is read three times: for that sample, for the estimate, and for its certificate
#' and standard errors. `shrink = TRUE` adds a read. Filling in missing or bad cells adds one for
#' each step of the EM algorithm: two or more, and at most 500.
#'
#' The result does not depend on `map`, `batch`, the number of workers or the
#' order in which they finish. (Workers with different CPUs can differ in
#' rounding unless `kernel` is set in [clipcov_control()].) While the sample holds every row (see
#' the size limits of [clipcov()]), the estimate is the in-memory one. The two can differ beyond
#' that, and with `center = "paired"` or `refit = FALSE`. With `shrink = TRUE`
#' they can also differ where a cluster spans chunks, or the columns are as many as the rows.
#'
#' Chunks may be empty or uneven, and their columns are matched by name. A chunk
#' that cannot be read, has other columns or changes between reads is an error
#' that names it. There is no partial result. A warning from `read` is
#' repeated on the driver, with the chunk's name.
#'
#' The certificate needs the split into chunks to be unrelated to the rows'
#' values, because folds and pairs are drawn inside each chunk. Chunks that were
#' sorted by value still give a good estimate, but no guarantee. Approximate intervals take the
#' rows as independent. A cluster may span chunks, so with `cluster` there is neither.
#' [clipcov_support] says which methods each kind of chunked fit has.
#'
#' With `center = "paired"`, a chunk with an odd number of rows leaves one out,
#' and differences between the chunks' means do not enter the estimate.
#'
#' @param chunks List or vector of small descriptors, such as file paths. Each
#'   travels to a worker.
#' @param read Function of one descriptor that returns a matrix or data frame, or
#'   `NULL` for no rows. It runs on the worker, and must return the same rows
#'   each time.
#' @param map Function called as `map(X, FUN)` that works like [lapply()], such as
#'   `future.apply::future_lapply`. The workers need clipcov installed.
#' @param ... Arguments of [clipcov()] by name, other than `data`, `subset` and `frequencies`.
#'   `folds` must be a count, and `weights`, `groups` and `cluster` the names of columns.
#' @param batch Integer: the most chunks in one call of `map`. Raise it to a
#'   multiple of the workers on a large cluster. Calls are made smaller where
#'   their results would exceed `2 * batch` MB.
#' @param progress Logical: whether to report progress, which starts after two
#'   seconds.
#' @return A list of class `clipcov`, as from [clipcov()], but without `weights`, `rows`
#'   and the data. Its `outliers` is a data frame with the position of the `chunk` in
#'   `chunks` and of the `row` in what `read` returned. Its `cells` has both too.
#' @seealso `vignette("large-data", package = "clipcov")`
#' @examples
#' set.seed(1)
#' x <- simulate_rows(3000, spiked_covariance(4, 1), contamination = 0.01)
#' ranges <- split(seq_len(3000), rep(1:6, each = 500))
#' fit <- clipcov_chunked(ranges, read = function(rows) x[rows, ])
#' fit
#' head(fit$outliers)
#' @export
clipcov_chunked <- function(chunks, read = identity, map = lapply, ...,
                            batch = 64, progress = interactive()) {
  listed <- (is.atomic(chunks) || is.list(chunks)) && is.null(dim(chunks))
  if (!listed || length(chunks) == 0L) {
    reject("chunks", "a list or vector of at least one descriptor", chunks)
  }
  if (missing(read)) check_holds_rows(chunks)
  settings <- chunked_settings(...)
  job <- list2env(list(
    chunks = as.list(chunks), map = check_function(map, "map"),
    batch = check_count(batch, "batch"), least_batch = 2L, reads = 0L,
    report = new_progress(check_flag(progress, "progress")),
    shared = list(read = check_function(read, "read"), settings = settings)
  ))
  # Serial work gains nothing from large batches, and shows progress less often.
  if (identical(job$map, lapply)) {
    job$batch <- min(job$batch, 4L)
    job$least_batch <- 1L
  }
  job$shared$settings$runtime$threads <- settings$worker_threads
  fit <- run_engine(chunk_source(job, settings), settings)
  fit$call <- match.call()
  structure(fit, class = "clipcov")
}

# Without `read`, single numbers or strings would be fitted as if they were rows.
check_holds_rows <- function(chunks) {
  if (is.atomic(chunks) || all(lengths(chunks) == 1L & vapply(chunks, is.vector, NA))) {
    abort(
      "argument", "`chunks` holds single values, which look like descriptors, but `read` ",
      "is missing. Give the function that turns one into rows, such as `read = read.csv`."
    )
  }
}

chunked_settings <- function(...) {
  settings <- settings_by_name(...)
  arguments <- stats::setNames(settings$design, design_arguments)
  if (is.factor(settings$folds)) {
    abort("argument", "`folds` must be a count for chunked data, not labels.")
  }
  if (!is.null(arguments$frequencies)) {
    abort("combination", "`frequencies` cannot be combined with chunks: use clipcov().")
  }
  for (name in design_arguments) {
    if (!is.null(arguments[[name]]) && !names_columns(arguments[[name]])) {
      reject(name, "the name of a column, for chunked data", arguments[[name]])
    }
  }
  settings
}
