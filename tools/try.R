# Installs clipcov, then runs the README's example: the skin folds and body mass
# indices of 200 women.

source("tools/setup.R")
need("MASS", "7.3")
message("Installing clipcov in ", writable_library())
install_clipcov(writable_library())

fit <- clipcov::clipcov(MASS::Pima.tr[c("skin", "bmi")])
print(fit)
cat("\n")
print(clipcov::correlations(fit))
cat("\n")
print(confint(fit, "correlations"))
pdf("Rplots.pdf", width = 9, height = 4)
plot(fit)
invisible(dev.off())
message("\nThe plot is in Rplots.pdf")
