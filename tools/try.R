# Installs clipcov, then fits, prints and plots the daily returns of four stock
# indices.

source("tools/setup.R")
message("Installing clipcov in ", writable_library())
install_clipcov(writable_library())

fit <- clipcov::clipcov(diff(log(EuStockMarkets)))
print(fit)
png("clipcov-path.png", width = 840, height = 560, res = 110)
plot(fit)
invisible(dev.off())
message("\nThe plot is in clipcov-path.png")
