# The printout of a certificate: limits for each column and a verdict, then the fine print.

# `size` is the estimate's operator norm.
say_certificate <- function(bound, size, digits) {
  limits <- sd_limits(bound, bound$cov)
  say("Certificate for an estimate from ", count_of(bound$n.obs, "row"))
  say(
    "With probability at least ", format_confidence(bound$delta),
    if (isTRUE(bound$basis$stream)) ", at every update at once",
    ", every column's standard deviation (sd) in ", target_name(bound), " is within these limits."
  )
  writeLines(c("", limits_table(limits, column_names(bound$cov), digits), ""))
  say_each(c(
    verdict(limits, bound$radius), if (bound$target == "clipped") clipped_caveat(bound),
    assumptions(bound), outside_note(bound), claim_notes(bound$basis), "",
    matrix_claims(bound, size)
  ))
}

limits_table <- function(limits, names, digits) {
  at <- seq_len(min(length(names), 10L))
  column <- function(title, values) {
    align(c(title, vapply(values[at], format_number, "", digits)))
  }
  words <- ifelse(limits$useful, "useful", ifelse(limits$sd > 0, "too wide", "constant"))
  c(trimws(which = "right", paste(
    sep = "  ", align(c("", brief(names[at])), left = TRUE), column("estimated sd", limits$sd),
    column("at least", round_down(limits$lower, digits)),
    column("at most", round_up(limits$upper, digits)), c("", words[at])
  )), if (length(names) > 10L) {
    paste0("(10 of ", count_of(length(names), "column"), '; confint(fit, "variances") has all)')
  })
}

verdict <- function(limits, radius) {
  varying <- sum(limits$sd > 0)
  useful <- sum(limits$useful)
  within <- paste("within a factor of", useful_factor, "of the estimate")
  if (useful > 0L && useful == varying) {
    return(paste0("Verdict: useful. Each column's limits are ", within, "."))
  }
  paste0(
    "Verdict: too wide to be useful",
    if (useful > 0L) paste(" for", varying - useful, "of the", count_of(varying, "column")),
    if (is.finite(radius)) {
      paste0(". The limits are not ", within, ", which may still be good. ")
    } else {
      paste(
        ". There is no finite upper bound: with so few rows or so much clipping, the stated",
        "kurtosis allows any amount of variance beyond the clipping radius. More rows may help. "
      )
    },
    approximate_pointer
  )
}

# What holds of the whole matrix, a sentence in each string.
matrix_claims <- function(bound, size) {
  ratio <- bound$radius / size
  c(
    if (is.finite(bound$radius)) {
      paste0(
        "With the same probability, the estimate is within ", format_up(bound$radius),
        " of its target in operator norm (the largest error in the variance along any direction).",
        if (is.finite(ratio)) {
          paste0(
            " That is ",
            if (ratio < 1) paste0(format_up(100 * ratio, 2L), "% of"),
            if (ratio >= 1) paste(format_up(ratio, 2L), "times"),
            " the estimate's own norm (", format_number(size), ")."
          )
        }
      )
    },
    if (bounds_inverse(bound)) {
      paste(
        "`lower` is positive definite, so the inverse is certified too: it lies between",
        if (is.finite(bound$radius)) "the inverses of `upper` and" else "0 and the inverse of",
        "`lower`."
      )
    },
    # Only the paper's own estimate has an envelope that is more than a copy of the radius.
    if (isTRUE(bound$basis$own_envelope)) {
      paste0(
        "He and Yan's envelope, another bound on the distance to the clipped covariance: ",
        format_up(bound$envelope), "."
      )
    }
  )
}
