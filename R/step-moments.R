# What approximate intervals need, for a chunked fit keeps no rows. Below, z is a row
# of the `blocks` less its centre, times the root of its weight, over `scale`.
#   count   the number of rows
#   pairs   sums of z[i]^2 z[j]^2 on and below the diagonal, of z[i] z[j] above it
#   cubes   sums of z[i]^3 z[j]
#   higher  sums of z[i]^4 z[j]^4 on and below the diagonal, of z[i]^3 z[j]^3 above it; a fit
#           of format 3 or before has none
#   powers  for each column, the sums of z^2, z^6 and z^8, and `count` times `scale`
column_moments <- function(x, blocks, scale, runtime) {
  blocks <- lapply(blocks, function(block) {
    used <- block$matrices$second > 0
    list(
      rows = block$rows[used], pilot = block$pilot, weight = block$matrices$second[used],
      rescale = block$pilot$scale / scale
    )
  })
  sums <- native_powers(x, blocks, runtime)
  sums$count <- sum(vapply(blocks, function(block) length(block$rows), 0))
  sums$powers <- cbind(sums$powers, sums$count * unname(scale))
  sums
}
