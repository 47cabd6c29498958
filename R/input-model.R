# A regression's formula and data, as a *model*:
#   terms, frame  as in lm()
#   design        the `weights`, `frequencies` and `cluster` that were given
#   columns       a matrix of the response, less any offset, and the variables, factors as codes
#   discrete      for each of the frame's variables, whether it is a factor or has two values
#   variable      for each of the `columns`, its position in the frame
# model_matrix() drops the omitted rows from the frame, and adds `x`, `y`, `offset` and `xlevels`.

# `given` holds the other arguments, as the user typed them in `home`.
read_model <- function(formula, data, given, home) {
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    reject("formula", "a formula with a response, such as `y ~ x`", formula)
  }
  check_not_survey(data, "data")
  ordered <- is_time_series(data)
  data <- as_variables(data, "data")
  own <- names(given) %in% c("subset", design_arguments)
  values <- lapply(given[own], look_up, data, home, environment(formula))
  roles <- read_roles(values, given, data)
  design <- roles$design
  frame <- new_model_frame(stats::terms(formula, data = roles$free), data)
  terms <- attr(frame, "terms")
  ordered <- ordered || is_time_series(frame[[1L]])
  if (!is.null(values$subset)) {
    rows <- subset_rows(values$subset, frame)
    design <- subset_design(design, rows, nrow(frame))
    frame <- frame[rows, , drop = FALSE]
  }
  c(model_columns(frame, ordered), list(terms = terms, frame = frame, design = design))
}

as_variables <- function(data, name) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    reject(name, "a data frame or a matrix", data)
  }
  data
}

# A model frame that keeps its missing values, and whose numbers are plain ones.
new_model_frame <- function(terms, data, levels = NULL) {
  data <- as_variables(data, "newdata")
  frame <- tryCatch(
    {
      frame <- stats::model.frame(terms, data, na.action = stats::na.pass, xlev = levels)
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      frame
    },
    error = function(e) abort("columns", "The data do not fit the formula: ", conditionMessage(e))
  )
  coded <- vapply(frame, inherits, NA, c("integer64", "haven_labelled"))
  frame[coded] <- lapply(frame[coded], as_numbers)
  frame
}

model_offset <- function(frame) {
  offset <- stats::model.offset(frame)
  if (is.null(offset)) 0 else as.double(offset)
}

model_columns <- function(frame, ordered) {
  if (!holds_numbers(frame[[1L]]) || NCOL(frame[[1L]]) > 1L) {
    abort("type", "The response ", backtick(names(frame)[1L]), " must be one column of numbers.")
  }
  factors <- attr(attr(frame, "terms"), "factors")
  used <- c(1L, setdiff(which(rowSums(matrix(factors, length(frame))) > 0), 1L))
  labels <- vapply(frame, function(values) is.factor(values) || is.character(values), NA)
  values <- lapply(used, function(k) {
    as.double(unclass(if (labels[k]) as.factor(frame[[k]]) else frame[[k]]))
  })
  values[[1L]] <- values[[1L]] - model_offset(frame)
  widths <- vapply(frame[used], NCOL, 0L)
  names <- make.unique(rep(names(frame)[used], widths))
  columns <- array(unlist(values), c(nrow(frame), length(names)), list(rownames(frame), names))
  list(
    columns = keep_order(columns, ordered), variable = rep(used, widths),
    discrete = labels | vapply(frame, has_two_values, NA)
  )
}

has_two_values <- function(values) {
  few <- function(values) sum(!is.na(unique(c(values)))) <= 2L
  few(values[seq_len(min(length(values), 20L))]) && few(values)
}

keep_order <- function(x, ordered) {
  if (ordered && nrow(x) > 0L) `rownames<-`(stats::ts(x), rownames(x)) else x
}

# `input` is read_input() of the model's `columns`.
model_matrix <- function(model, input, contrasts) {
  if (input$filled > 0) {
    abort("combination", "clipcov_lm() takes no `na.action` that fills cells in. Use `na.pass`.")
  }
  frame <- model$frame
  if (length(input$omitted) > 0L) frame <- frame[-input$omitted, , drop = FALSE]
  for (k in intersect(which(vapply(frame, is.factor, NA)), model$variable)) {
    if (any(tabulate(frame[[k]], nlevels(frame[[k]])) == 0L)) frame[[k]] <- droplevels(frame[[k]])
  }
  model$xlevels <- stats::.getXlevels(model$terms, frame)
  single <- names(which(lengths(model$xlevels) < 2L))
  if (length(single) > 0L) {
    abort("size", "The factor ", backtick(single[1L]), " has under two levels. Leave it out.")
  }
  model$x <- stats::model.matrix(model$terms, frame, contrasts)
  if (ncol(model$x) == 0L) abort("argument", "The formula has no coefficient to estimate.")
  check_not_infinite(model$x, "data")
  model$offset <- model_offset(frame)
  model$y <- as.double(frame[[1L]]) - model$offset
  model$frame <- structure(frame, na.action = input$omitted)
  model
}
