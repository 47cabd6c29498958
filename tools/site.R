# Builds the pkgdown site in _site. An argument is the address at which it will be published.

source("tools/setup.R")
need("pkgdown", "2.0.7")
use_temporary_clipcov()
address <- commandArgs(trailingOnly = TRUE)
# A preview does not ask CRAN about the package, so it builds offline.
options(pkgdown.internet = length(address) > 0)
pkgdown::build_site(
  override = if (length(address) > 0) list(url = address) else list(),
  install = FALSE, new_process = FALSE, preview = FALSE
)
