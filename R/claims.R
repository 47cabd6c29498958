# A certificate in words: what is bounded, how surely, and on what assumption.

say <- function(...) {
  writeLines(strwrap(paste0(...), width = min(getOption("width"), 80L)))
}

format_number <- function(value, digits = 3L) {
  format(signif(value, digits), digits = digits, big.mark = ",")
}

# A printed bound is rounded up, and a printed confidence down.
format_up <- function(value, digits = 3L) {
  shown <- signif(value, digits)
  if (shown < value) shown <- shown + 10^(floor(log10(value)) - digits + 1)
  format_number(shown, digits)
}

format_confidence <- function(delta) {
  format_percent(min(floor((1 - delta) * 1e8 + 1e-6), 1e8 - 1) / 1e8, 8L)
}

target_name <- function(bound) {
  if (bound$target == "clipped") {
    "the clipped covariance"
  } else if (bound$basis$screened) {
    "the covariance of the clean rows that pass the screen"
  } else if (bound$contamination > 0) {
    "the covariance of the clean rows"
  } else {
    "the true covariance"
  }
}

assumptions <- function(bound) {
  opening <- "Assumes independent rows from one population"
  if (bound$target == "clipped") {
    return(paste0(opening, "."))
  }
  basis <- bound$basis
  assumed <- list(kurtosis = bound$kurtosis, share = bound$contamination)
  among <- if (basis$screened) ", among rows that pass the screen,"
  if (basis$screened && basis$centering == "paired") {
    assumed <- unit_assumptions("paired", assumed$kurtosis, assumed$share)
    among <- ", among paired differences that pass the screen,"
  }
  paste0(
    opening,
    if (basis$centering == "known" && !basis$screened) " with the stated mean",
    ", and", among, " kurtosis at most ", format_number(assumed$kurtosis),
    " in every direction with ",
    if (assumed$share > 0) {
      paste("at most", format_percent(assumed$share, 3L), "outliers.")
    } else {
      "no outliers."
    }
  )
}

clipped_caveat <- paste(
  "The clipped covariance is that of the whole population after the same",
  "screening and clipping; state a `kurtosis` to bound the true covariance."
)

joint_claim <- function(bound, quantities) {
  paste0(
    "With probability at least ", format_confidence(bound$delta),
    ", all these limits hold for the ", quantities, " of ", target_name(bound),
    ". ", assumptions(bound)
  )
}

# `size` is the estimate's operator norm.
say_guarantee <- function(bound, size) {
  if (is.finite(bound$radius)) {
    say(
      "With probability at least ", format_confidence(bound$delta),
      ", the estimate is within ", format_up(bound$radius), " of ",
      target_name(bound), ", in operator norm (the largest error in the ",
      "variance along any direction). ", assumptions(bound)
    )
  } else {
    say(
      "There is no finite upper bound on ", target_name(bound), ": with so ",
      "few rows or so much clipping, the stated kurtosis allows any amount of ",
      "variance beyond the clipping radius. More rows or a smaller `gamma` ",
      "would help. The lower bound holds with probability at least ",
      format_confidence(bound$delta), ". ", assumptions(bound)
    )
  }
  say(verdict(bound$radius, size))
  if (bound$target == "clipped") say(clipped_caveat)
}

verdict <- function(radius, size) {
  norm <- paste0("the estimate's own norm (", format_number(size), ")")
  if (radius < size) {
    paste0("That is ", format_up(100 * radius / size, 2L), "% of ", norm, ".")
  } else {
    paste0(
      "The bound is ",
      if (radius / size < Inf) paste(format_up(radius / size, 2L), "times "),
      if (radius / size == Inf) "beyond ", norm,
      ": too wide to say anything. The estimate may still be good."
    )
  }
}
