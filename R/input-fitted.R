# The rows that a fit was made from, as the user gave them.

# A list of `x`, a matrix with the fit's columns and a row for each that was given,
# each row's `group` label, or NULL, and the `count` of its copies. With `data = NULL`
# they are the rows that the fit keeps, with NA for those that it dropped.
fitted_rows <- function(fit, data = NULL, groups = NULL) {
  stored <- stored_rows(fit)
  if (is.null(data)) {
    if (is.null(fit$data$x)) {
      abort("argument", "This fit does not keep its rows, so `data` is needed.")
    }
    x <- fit$data$x[stored, , drop = FALSE]
    rownames(x) <- names(fit$weights)
  } else {
    # A table from augment() or model.frame() has the formula's columns ready made.
    if (all(colnames(fit$cov) %in% colnames(data))) fit$terms <- NULL
    x <- read_new_rows(data, fit, "data")
  }
  if (!is.null(fit$rows) && nrow(x) != nrow(fit$rows)) {
    abort(
      "argument", "`data` must be the ", count_of(nrow(fit$rows), "row"),
      " that were fitted, but has ", format_count(nrow(x)), "."
    )
  }
  if (is.null(groups) && !is.null(fit$data$group)) {
    groups <- rownames(fit$centers)[fit$data$group[stored]]
  }
  count <- multiply(rep(1, nrow(x)), fit$data$count[stored])
  list(x = x, group = new_groups(fit, data, groups, nrow(x)), count = count)
}

# For each row that was given, its position among those that the fit keeps, or NA.
stored_rows <- function(fit) replace(cumsum(!is.na(fit$weights)), is.na(fit$weights), NA)

# A fit that can still read and judge new rows, without what grows with its own.
without_rows <- function(fit) {
  fit[intersect(names(fit), c("data", "rows", "weights", "moments", "filling", "stream"))] <- NULL
  fit$bounds <- fit$bounds["level"]
  fit
}
