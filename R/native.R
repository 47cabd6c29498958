# The door to the C code. A `machine` says how to run, never what to compute.

new_machine <- function(threads = default_threads(), kernel = "auto") {
  list(threads = threads, kernel = kernel)
}

default_threads <- function() {
  check_count(getOption("clipcov.threads", 2L), "clipcov.threads")
}

# For calls that neither share out work nor multiply matrices.
simple_machine <- list(threads = 1L, kernel = "portable")

# Room outside R's heap for a copy of the data. Its maker must free it on exit.
new_store <- function() .Call(C_new_store, NULL, simple_machine)

free_store <- function(store) .Call(C_free_store, list(store = store), simple_machine)

available_kernels <- function() {
  names <- .Call(C_kernels, NULL, simple_machine)
  c(names[nzchar(names)], "blas")
}

# tcrossprod(x) on the package's kernel.
gram <- function(x, machine = new_machine()) {
  .Call(C_gram, list(x = x), machine)
}

# The largest eigenvalue of each d by d symmetric matrix in `x`, read from its
# upper triangle. With `verify` it errs upward; without, it is for display.
top_eigenvalue <- function(x, machine = new_machine(), d = nrow(x),
                           verify = TRUE) {
  .Call(C_top_eigenvalue, list(x = x, d = d, verify = verify), machine)
}

all_finite <- function(x, machine = new_machine()) {
  .Call(C_all_finite, list(x = x), machine)
}

.onUnload <- function(libpath) {
  library.dynam.unload("clipcov", libpath)
}
