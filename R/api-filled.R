# Rows with their missing and bad cells replaced, for predict(type = "filled").

# `x` with its missing and bad cells replaced. A row of no known group stays as it is.
filled_rows <- function(fit, x, group) {
  known <- if (is.null(group)) seq_len(nrow(x)) else which(!is.na(group))
  model <- estimate_model(fit)
  code <- model_groups(list(group = group[known]), model)
  rows <- x[known, , drop = FALSE]
  if (!is.null(fit$cells)) {
    rows <- without_cells(rows, bad_cells(rows, code, fit$preparation$cells, new_runtime()))
  }
  x[known, ] <- fill_in(rows, code, model, new_runtime())
  x
}
