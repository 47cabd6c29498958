# The source of rows for data that fit in memory. Each split judges them once.

fit_in_memory <- function(x, settings, call) {
  input <- read_input(x, settings, "x", peak_matrices(settings), 0)
  check_has_columns(input, "x")
  if (nrow(input$x) == 0L && length(input$omitted) > 0L) {
    check_no_empty_columns(as_double_matrix(drop_columns(x, input$design_columns), "x"), "x")
  }
  if (input$grouped) say_grouped(input$design_columns$group)
  if (length(input$case) > 0L) {
    input["case"] <- list(if (any(input$case != input$case[1L])) input$case / max(input$case))
  }
  check_combination(input, settings)
  warn_about_labels(label_columns(input$x))
  for (field in c("group", "cluster")) {
    labels <- levels(input[[field]])
    if (!is.null(labels)) warn_about_spelling(labels, design_arguments[field])
  }
  fit <- run_engine(memory_source(input, settings), settings)
  fit$call <- call
  class(fit) <- "clipcov"
  fit
}

# The d by d matrices alive at a fit's peak: the three that it keeps, and two to
# find the radius. Shrinkage, the paper's variance proxy and a cell model take more.
peak_matrices <- function(settings) {
  5 + 2 * (settings$shrink || settings$paired_proxy) + 16 * settings$incomplete
}

memory_source <- function(input, settings) {
  arranged <- arrange_rows(input, settings)
  # In memory, every row can serve for the centre that is reported.
  if (!is.null(arranged$data$single)) arranged$data$single <- input$x
  data <- arranged$data
  report <- new_progress(settings$progress)
  list(
    sample = function() {
      c(arranged, list(
        columns = colnames(input$x),
        counts = row_counts(input), weighted = !is.null(input$case),
        group_columns = input$design_columns$group, ordered = input$ordered
      ))
    },
    judge = function(judge, pilot, plan) {
      report("pilots trained")
      judged <- judge(rows_to_judge(data, plan$preparation, settings), pilot)
      report("rows judged")
      done <- 0L
      function(step, ...) {
        on.exit(report(paste("pass", done <<- done + 1L, "over the rows done")))
        step(judged, ...)
      }
    },
    describe = function(fit, rows) {
      report("finished", last = TRUE)
      describe_rows(fit, rows, data, input)
    }
  )
}

# Adds the fields that have an entry for each of the user's rows.
describe_rows <- function(fit, rows, data, input) {
  columns <- c(data["fold"], rows[c("norm", "score", "robust_distance")])
  columns <- lapply(columns, by_given_row, data, input)
  fit$rows <- new_table(columns)
  fit$weights <- by_given_row(rows$weight, data, input, unpaired = 0)
  names(fit$weights) <- input$names
  fit$outliers <- which(columns$score > 1)
  fit$cells <- given_cells(rows$cells, data, input)
  fit$na.action <- input$omitted
  fit$data <- c(
    input[c("x", "ordered", "case", "count")],
    list(
      group = if (!is.null(input$group)) match(as.character(input$group), rownames(fit$centers)),
      cluster = if (!is.null(input$cluster)) as.integer(droplevels(input$cluster))
    ),
    if (length(data$fold) < nrow(input$x)) list(pair = data$of_row)
  )
  fit
}
