# Random draws that leave the user's stream as it was.

# Evaluates `code`, then puts back the random stream and every kind of generator. A seed
# records them all, however many this R has, so a process with no seed is lent one.
keeping_stream <- function(code) {
  unseeded <- !exists(".Random.seed", globalenv(), inherits = FALSE)
  if (unseeded) set.seed(NULL)
  saved <- get(".Random.seed", globalenv())
  on.exit({
    assign(".Random.seed", saved, envir = globalenv())
    RNGkind() # makes R read the restored kinds
    if (unseeded) rm(".Random.seed", envir = globalenv())
  })
  code
}

# The first entry of .Random.seed for the private generators, asked of the R that installs us.
private_kinds <- keeping_stream({
  set.seed(1L, "Mersenne-Twister", "Inversion", "Rejection")
  get(".Random.seed", globalenv())[1L]
})

# Evaluates `code` on a private random stream, then puts the user's back.
# `stream` tells apart several streams of one seed. set.seed() is no use here: it
# would discard the deviate that the Box-Muller generator keeps in reserve.
with_private_seed <- function(seed, code, stream = 0L) {
  if (is.null(seed)) {
    return(code)
  }
  # The offset keeps the shuffle apart from data simulated under the same seed.
  scrambled <- (seed * 48271 + stream * 69621 + 1103515245) %% (2^31 - 1)
  keeping_stream({
    assign(".Random.seed", c(private_kinds, seed_state(scrambled)), envir = globalenv())
    code
  })
}
