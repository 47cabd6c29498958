# Random draws that leave the user's stream as it was.

# The first entry of .Random.seed for R's default generators.
default_kinds <- 10403L

# Evaluates `code` on a private random stream, then puts the user's back.
# `stream` tells apart several streams of one seed. set.seed() is no use here: it
# would discard the deviate that the Box-Muller generator keeps in reserve.
with_private_seed <- function(seed, code, stream = 0L) {
  if (is.null(seed)) {
    return(code)
  }
  saved <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- if (is.null(saved)) RNGkind()
  on.exit(if (is.null(saved)) {
    suppressWarnings(RNGkind(kinds[1L], kinds[2L], kinds[3L]))
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", saved, envir = globalenv())
    RNGkind() # makes R read the restored kinds
  })
  # The offset keeps the shuffle apart from data simulated under the same seed.
  scrambled <- (seed * 48271 + stream * 69621 + 1103515245) %% (2^31 - 1)
  assign(".Random.seed", c(default_kinds, seed_state(scrambled)), envir = globalenv())
  code
}
