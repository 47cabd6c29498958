# What runs on a worker: one read of one chunk.

# The function that `map` gets. It carries `shared` and nothing else.
new_worker <- function(shared) {
  # Named here so that future finds the globals that `read` uses.
  read <- shared$read
  shared$read <- NULL
  function(task) work_on_chunk(task, read, shared)
}

# Errors and warnings travel back as values, so that every `map` reports them.
work_on_chunk <- function(task, read, shared) {
  warnings <- character()
  result <- withCallingHandlers(
    tryCatch(
      {
        input <- read_chunk(task, read, shared$settings)
        if (is.null(shared$step)) {
          offer_sample(input, task$index, shared)
        } else {
          sum_chunk(input, task$index, shared)
        }
      },
      error = function(e) list(error = conditionMessage(e))
    ),
    warning = function(w) {
      warnings <<- c(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
  )
  result <- c(result, list(index = task$index, warnings = warnings))
  structure(result, class = "clipcov_chunk_result")
}

# The d by d matrices alive at a chunked fit's peak, on top of those of a fit in
# memory: the moments for approximate intervals, and one chunk's sums.
chunk_matrices <- 11

read_chunk <- function(task, read, settings) {
  data <- tryCatch(read(task$chunk), error = function(e) {
    abort("chunk", "`read` failed: ", conditionMessage(e))
  })
  if (is.null(data)) data <- matrix(0, 0L, 0L)
  matrices <- peak_matrices(settings) + chunk_matrices
  input <- read_input(data, settings, "read(chunk)", matrices)
  if (input$given > 0L) check_has_columns(input, "read(chunk)")
  check_combination(input, settings)
  # Chunks need not agree on a factor's levels.
  labels <- vapply(input, is.factor, NA)
  input[labels] <- lapply(input[labels], as.character)
  layout <- c(
    dim(input$x), input$omitted, input$weightless, input$case,
    match(input$group, input$group),
    as.double(charToRaw(paste(c(colnames(input$x), unique(input$group)), collapse = "\n")))
  )
  input$checksum <- checksum(c(checksum(input$x), layout))
  if (!is.null(task$checksum) && task$checksum != input$checksum) {
    abort(
      "chunk", "it changed between reads. `read` must return the same rows ",
      "each time."
    )
  }
  input
}

align_chunk <- function(x, columns, d) {
  if (is.null(columns) != is.null(colnames(x))) {
    abort("columns", "some chunks have column names and others have none.")
  }
  match_columns(x, columns, d, "read(chunk)")
}

# A chunk's observations, each with a `key` and a fold. They are the same at every
# read. Where the first fold only trains, it is known only after the survey.
chunk_observations <- function(input, index, shared) {
  settings <- shared$settings
  data <- with_private_seed(settings$seed, stream = index, {
    runs <- if (settings$width > 1L) deal(nrow(input$x), 1L, settings$width)
    data <- new_observations(input, runs, settings)
    c(data, list(key = stats::runif(nrow(data$x))))
  })
  if (!settings$block) {
    turns <- first_fold(index, settings$folds) + seq_along(data$key) - 1
    data$fold[order(data$key)] <- as.integer(turns %% settings$folds + 1)
  } else if (!is.null(shared$training_key)) {
    data$fold <- 1L + (data$key >= shared$training_key)
  }
  data
}

offer_sample <- function(input, index, shared) {
  offer <- list(checksum = input$checksum, counts = row_counts(input))
  if (nrow(input$x) == 0L) {
    return(offer)
  }
  data <- chunk_observations(input, index, shared)
  size <- nrow(data$x)
  chosen <- lowest_keys(data, shared$threshold, sample_size(size, ncol(data$x), shared$settings))
  taken <- take_observations(data, chosen$at)
  dimnames(taken$x) <- NULL
  c(offer, list(
    data = taken, columns = colnames(input$x), size = size, threshold = chosen$threshold,
    case_range = if (!is.null(input$case)) range(input$case),
    group_columns = input$design_columns$group, grouped = input$grouped,
    labels = label_columns(input$x), dependence = dependence_evidence(input$x, input$ordered)
  ))
}

sum_chunk <- function(input, index, shared) {
  if (nrow(input$x) == 0L) {
    return(list())
  }
  input$x <- align_chunk(input$x, shared$plan$columns, shared$plan$d)
  if (!is.null(input$case)) input$case <- input$case / shared$heaviest
  data <- chunk_observations(input, index, shared)
  record <- rows_to_judge(data, shared$plan$preparation, shared$settings, index)
  judged <- shared$judge(record, shared$pilot)
  found <- do.call(shared$step, c(list(judged), shared$arguments))
  list(sums = found$sums, rows = if (!is.null(found$rows)) {
    list(
      outliers = which(by_given_row(found$rows$score, data, input) > 1),
      cells = given_cells(found$rows$cells, data, input)
    )
  })
}
