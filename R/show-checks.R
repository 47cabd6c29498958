# The printed notes that a fit's variances hang on a few rows, or on the screen's verdict.

# Another verdict matters if it moves a variance by this factor.
mattering_factor <- 2

choice_notes <- function(fit) {
  if (is.null(fit$data$x) || length(fit$data$x) > printed_values || fit$settings$plain) {
    return(NULL)
  }
  checks <- variance_checks(fit)
  label <- function(j) column_labels(colnames(fit$cov), j)
  # The column whose standard deviation would move most in this `direction`, if that matters.
  other_way <- function(opening, sd, direction) {
    ratio <- (sd / checks$sd)^direction
    j <- which.max(ratio)
    if (isTRUE(ratio[j]^2 > mattering_factor)) {
      paste0(
        opening, " the standard deviation of ", label(j), " would be ", format_number(sd[j]),
        ", not ", format_number(checks$sd[j]), ". See variance_checks()."
      )
    }
  }
  few <- which(checks$concentrated)
  j <- few[which.max(checks$far_share[few])]
  c(
    if (was_screened(fit)) other_way("Note: with the rows that were set aside,", checks$sd_all, 1),
    other_way("Note: more rows were nearly set aside. Without them,", checks$sd_fewer, -1),
    if (length(few) > 0L && !fit$settings$strict) {
      paste0(
        "Note: a tenth of the rows hold ", format_percent(checks$far_share[j]), " of the variance ",
        "of ", label(j), ", led by ",
        enumerate(row_labels(names(fit$weights), checks$far_rows[[j]])),
        if (length(few) > 1L) paste0("; ", enumerate(label(setdiff(few, j)), 3L), " likewise"),
        '. If they are errors, use `screen = "strict"`; if the column is skewed, try its logarithm.'
      )
    }
  )
}
