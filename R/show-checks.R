# The printed notes that a fit's variances hang on a few rows, or on the screen and the clipping.

# Another answer matters if it moves a variance by half, and by four standard errors of a
# Gaussian variance from this many `rows`.
mattering_factor <- function(rows) 1 + max(0.5, 4 * sqrt(2 / rows))

choice_notes <- function(fit) {
  if (is.null(fit$data$x) || length(fit$data$x) > printed_values || fit$settings$plain) {
    return(NULL)
  }
  checks <- variance_checks(fit)
  label <- function(j) column_labels(colnames(fit$cov), j)
  likewise <- function(j) if (length(j) > 0L) paste0("; ", enumerate(label(j), 3L), " likewise")
  # The column whose standard deviation would move most in this `direction`, if that matters.
  other_way <- function(opening, sd, direction) {
    ratio <- (sd / checks$sd)^direction
    moved <- which(ratio^2 > mattering_factor(fit$n.obs))
    j <- which.max(ratio)
    if (length(moved) > 0L) {
      paste0(
        opening, " the standard deviation of ", label(j), " would be ", format_number(sd[j]),
        ", not ", format_number(checks$sd[j]), likewise(setdiff(moved, j)),
        ". See variance_checks()."
      )
    }
  }
  few <- which(checks$concentrated)
  j <- few[which.max(checks$far_share[few])]
  c(
    other_way("Note: with no row set aside or clipped,", checks$sd_all, 1),
    other_way("Note: more rows were nearly set aside. Without them,", checks$sd_fewer, -1),
    if (length(few) > 0L && !fit$settings$strict) {
      paste0(
        "Note: a tenth of the rows hold ", format_percent(checks$far_share[j]), " of the variance ",
        "of ", label(j), ", led by ",
        enumerate(row_labels(names(fit$weights), checks$far_rows[[j]])), likewise(setdiff(few, j)),
        '. If they are errors, use `screen = "strict"`; if the column is skewed, try its logarithm.'
      )
    }
  )
}
