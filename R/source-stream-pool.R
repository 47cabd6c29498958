# A stream's fit, pooled from its past and its present epoch.

# Some rows' `mass` and `square_mass`, their `center`, their mean `scatter` about it, and their
# column_moments(), as if of `mass` rows.
part <- function(state, mass, square_mass, estimate, moments) {
  spent <- (state$settings$centering != "known") * square_mass / mass
  list(
    mass = mass, square_mass = square_mass, center = unname(estimate$center),
    scatter = estimate$cov * ((mass - spent) / mass), moments = with_count(moments, mass)
  )
}

with_count <- function(moments, count) lapply(moments, `*`, count / moments$count)

# The part() for all the rows so far.
whole_part <- function(state) {
  if (is.null(state$past)) {
    mass <- multiply(state$fit$weights > 0, row_weights(state, state$sample$at))
    return(part(state, sum(mass), sum(mass^2), state$fit, state$fit$moments))
  }
  past <- state$past[names(state$past) != "at"]
  left <- 0.5^((state$seen - state$past$at) / state$half_life)
  past[c("mass", "square_mass")] <- list(left * past$mass, left^2 * past$square_mass)
  past$moments <- with_count(past$moments, past$mass)
  if (isTRUE(state$epoch$moments$count > 0)) pool_parts(past, epoch_part(state)) else past
}

epoch_part <- function(state) {
  pilot <- summing_pilot(state$epoch)
  sums <- blend_sums(state$epoch$estimate, pilot, state$settings)
  centring <- recentre(sums$groups, pilot, 0, state$settings)
  estimate <- scale_sums(sums, centring, pilot, state$columns, state$settings)
  moments <- state$epoch$moments
  moments$powers[, 4L] <- moments$count * pilot$scale
  part(state, centring$mass, sums$groups[2L], estimate, moments)
}

pool_parts <- function(old, new) {
  mass <- old$mass + new$mass
  share <- new$mass / mass
  shift <- new$center - old$center
  scale <- pmax(moment_spread(old$moments), moment_spread(new$moments), .Machine$double.xmin)
  list(
    mass = mass, square_mass = old$square_mass + new$square_mass,
    center = old$center + share * shift,
    scatter = (1 - share) * (old$scatter + share * tcrossprod(shift)) + share * new$scatter,
    moments = add_sums(rescale_moments(old$moments, scale), rescale_moments(new$moments, scale))
  )
}

# Each column's root mean square, in the user's units.
moment_spread <- function(moments) {
  sqrt(moments$powers[, 1L] / moments$count) * (moments$powers[, 4L] / moments$count)
}

# The same column_moments() over another `scale`.
rescale_moments <- function(moments, scale) {
  ratio <- ifelse(moments$powers[, 1L] > 0, moments$powers[, 4L] / moments$count / scale, 0)
  both <- tcrossprod(ratio)
  lower <- both^lower.tri(both, diag = TRUE)
  moments$pairs <- moments$pairs * both * lower
  moments$cubes <- moments$cubes * both * ratio^2
  moments$higher <- moments$higher * both * both * both * lower
  moments$powers[, 1:3] <- moments$powers[, 1:3] * outer(ratio, c(2, 6, 8), `^`)
  moments$powers[, 4L] <- moments$count * scale
  moments
}

# The fields of a fit, for all the rows so far.
stream_fit <- function(state) {
  fit <- state$fit
  whole <- whole_part(state)
  rows <- whole$mass^2 / whole$square_mass
  freedom <- rows - (state$settings$centering != "known")
  if (!is.null(state$past)) {
    fit$cov <- whole$scatter * (rows / freedom)
    fit$center[] <- whole$center
    fit$pilots[] <- list(state$epoch$pilot)
    fit$bounds$level <- 1L
    fit$gamma <- fit$path$gamma[1L]
  }
  if (state$shrink) {
    fit$unshrunk <- fit$cov
    fit[c("cov", "shrinkage")] <- shrink_stream(state, fit$cov, freedom)[c("cov", "shrinkage")]
  }
  fit$moments <- with_count(whole$moments, rows)
  fit$n.obs <- as_count(if (state$half_life < Inf) round(rows) else state$seen - state$tally[[1L]])
  fit$counts[c("set_aside", "clipped")] <- state$tally[1:2]
  fit[c("blame", "aside")] <- list(unname(state$tally[-(1:2)]), state$tally[[1L]] / state$seen)
  fit[c("rows", "weights", "effective_rows")] <- NULL
  fit$settings$weighted <- FALSE
  epoch <- fullest_epoch(state)
  if (counted_rows(epoch) > 0) {
    about <- list(columns = state$columns, design = character())
    bounds <- finish_bounds(epoch$bounds, epoch$splits, fit["cov"], about, state$settings)
    fit$bounds <- c(bounds[names(bounds) != "norm"], fit$bounds["level"])
  }
  fit
}

# The shrunk `cov` and its `shrinkage`. Once rows are gone, they cannot be weighted for it.
shrink_stream <- function(state, cov, freedom) {
  settings <- replace(state$settings, "shrink", TRUE)
  if (is.null(state$past)) {
    case <- row_weights(state, state$sample$at)
    # The unshrunk fit has given any warnings.
    return(suppressWarnings(fit_rows(state, state$sample$x, case, settings), "clipcov_warning"))
  }
  weighted <- list(second = cov, scale = 1, freedom = round(freedom))
  shrunk <- shrink_covariance(cov, weighted, settings$runtime)
  replace(shrunk, "cov", list(as_dense(shrunk$cov, state$columns, settings$runtime)))
}
