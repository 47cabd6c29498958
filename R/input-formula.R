# A formula and its data, as the arguments of a fit to a matrix.

# The arguments of clipcov(formula, data, subset, ...) by name. `call` is as the
# user typed it in `frame`.
formula_call <- function(call, frame) {
  call <- match.call(function(x, data, subset, ...) NULL, call, envir = frame)
  given <- as.list(call)[-1L]
  check_dots(given, names(formals(clipcov)))
  call
}

# Returns the `arguments` of clipcov(), with a matrix as `x`; the `terms`; and
# the `group_columns`, in which predict() can find new rows' groups.
formula_arguments <- function(formula, call, frame) {
  if (length(formula) != 2L) {
    abort(
      "argument", "The formula must have no response, as in `~ a + log(b)`. ",
      "For a regression, use clipcov_lm()."
    )
  }
  given <- as.list(call)[-1L]
  data <- eval(given$data, frame)
  check_not_survey(data, "data")
  ordered <- is_time_series(data)
  data <- as_variables(formula_data(data), "data")
  own <- names(given) %in% c("subset", design_arguments)
  values <- lapply(given[own], look_up, data, frame, environment(formula))
  if (uses_own_groups(data, values$groups, "data")) {
    values$groups <- own_groups(data)
    say_grouped(values$groups)
  }
  roles <- read_roles(values, given, data)
  model <- formula_model(stats::terms(formula, data = roles$free), data)
  rows <- subset_rows(values$subset, model$x)
  design <- subset_design(roles$design, rows, nrow(model$x))
  others <- lapply(given[!own & !names(given) %in% c("x", "data")], eval, frame)
  x <- keep_order(model$x[rows, , drop = FALSE], ordered)
  list(
    arguments = c(list(x = x), design, others), terms = model$terms,
    group_columns = if (is.name(given$groups) || names_columns(values$groups)) roles$columns$groups
  )
}

# From the `values` of the arguments `given`: the `design` with a value for each row, the `columns`
# of `data` behind each part of it, and the data that are left `free` for a formula's dot.
read_roles <- function(values, given, data) {
  roles <- stats::setNames(nm = setdiff(names(values), "subset"))
  columns <- lapply(roles, function(role) role_columns(values[[role]], given[[role]], role, data))
  design <- lapply(roles, function(role) {
    value <- values[[role]]
    if (names_columns(value)) design_columns(data, value, role, "data") else value
  })
  free <- if (is.list(data)) data[setdiff(names(data), unlist(columns))]
  list(design = design, columns = columns, free = free)
}

# Those `rows` out of `count`. A part of another length stays, for check_design() to refuse.
subset_design <- function(design, rows, count) {
  lapply(design, function(values) {
    if (NROW(values) != count) values else if (is.list(values)) values[rows, ] else values[rows]
  })
}

formula_data <- function(data) {
  if (is.matrix(data)) as.data.frame(settle_columns(data)) else settle_columns(data)
}

# The value of `expression`, from the `data`, the caller's `frame` or the formula's `home`.
look_up <- function(expression, data, frame, home) {
  unknown <- Filter(
    function(name) is.function(get0(name, frame, ifnotfound = identity)),
    setdiff(all.vars(expression), names(data))
  )
  found <- Filter(Negate(is.null), lapply(stats::setNames(nm = unknown), get0, home))
  eval(expression, data, list2env(found, parent = frame))
}

# The columns of `data` that are an argument's `values`, and not merely mentioned in its
# `expression`: `cyl` in `groups = factor(cyl)`, but not `wt` in `groups = wt > 3`.
role_columns <- function(values, expression, argument, data) {
  if (names_columns(values)) {
    return(values)
  }
  if (is.name(expression)) {
    return(as.character(expression))
  }
  Filter(function(name) {
    column <- data[[name]]
    if (!holds_numbers(column) || identical(column, values)) {
      return(TRUE)
    }
    labels <- argument %in% c("groups", "cluster") && NROW(values) == length(column)
    count <- function(...) nlevels(as_labels(data.frame(...)))
    labels && count(values, column) == count(values)
  }, intersect(all.vars(expression), names(data)))
}

# New rows, of which a vector is one.
formula_rows <- function(terms, data) {
  formula_model(terms, if (is.vector(data, "numeric")) t(data) else data)$x
}

# The matrix `x`, with a column for each term, and the `terms` that give new rows the same
# columns. Missing values stay, for `na.action` to see.
formula_model <- function(terms, data) {
  data <- formula_data(data)
  attr(terms, "intercept") <- 0L
  variables <- stats::model.frame(terms, data, na.action = stats::na.pass)
  terms <- attr(variables, "terms")
  # Variables that the formula only removes may be anything.
  used <- rowSums(matrix(attr(terms, "factors"), length(variables))) > 0
  if (!all(vapply(variables[used], holds_numbers, NA))) {
    report_not_numeric(as.list(variables[used]), "data")
  }
  variables[!used] <- 0
  variables[] <- lapply(variables, function(column) {
    structure(as_numbers(column), dim = dim(column), dimnames = dimnames(column))
  })
  list(x = structure(stats::model.matrix(terms, variables), assign = NULL), terms = terms)
}

subset_rows <- function(subset, x) {
  if (is.null(subset)) {
    return(seq_len(nrow(x)))
  }
  rows <- stats::setNames(seq_len(nrow(x)), rownames(x))
  if (is.logical(subset) && length(subset) == nrow(x)) subset <- which(subset)
  if (is.logical(subset) || !is.atomic(subset) || anyNA(rows[subset])) {
    reject("subset", "TRUE or FALSE for each row, or the positions or names of rows", subset)
  }
  unname(rows[subset])
}
