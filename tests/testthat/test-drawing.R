# What `code` drew, from the device's display list: for each graphics routine,
# the arguments of its calls.
drawn <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(item) as.list(item[[2]]))
  split(lapply(calls, `[`, -1), vapply(calls, function(call) c(call[[1]]$name, "")[1], ""))
}

drawn_text <- function(page) unlist(lapply(page$C_text, `[[`, 2))

# The arguments of the points or line at these horizontal positions.
drawn_at <- function(page, x) {
  Find(function(call) isTRUE(all.equal(sort(call[[1]]$x), sort(unname(x)))), page$C_plotXY)
}

x <- tidy_rows(400)
rownames(x) <- paste0("case", 1:400)
fit <- clipcov(x, gamma = 1 / 16)

test_that("the path is drawn with its legend", {
  page <- drawn(plot(fit, "path"))
  expect_equal(drawn_at(page, fit$path$gamma)[[1]]$y, fit$path$objective)
  expect_length(drawn_at(page, fit$gamma)[[1]]$y, 1)
  expect_true(all(c("sum", "envelope (noise)", "chosen: 0.062") %in% drawn_text(page)))
})

titles <- function(code) unlist(lapply(drawn(code)$C_title, `[[`, 1))

test_that("by default the data are drawn beside the path", {
  path <- "How much to clip"
  expect_identical(titles(shown <- plot(fit)), c("Robust distances", path))
  expect_identical(shown, fit$path)
  expect_identical(titles(plot(clipcov(x[, 1:2]))), c("95% ellipses", path))
  expect_identical(titles(plot(fit, columns = 2:3)), c("95% ellipses", path))
  expect_identical(titles(plot(clipcov_plain(x - 5), main = "Mine")), c("Mine", path))
  expect_identical(titles(plot(clipcov_chunked(list(x)))), path)
  expect_identical(titles(plot(fit, xlim = c(0.01, 0.5))), path)
})

test_that("inside the user's layout the path is drawn alone, and any settings are kept", {
  layouts <- alist(par(mfrow = 1:2), layout(matrix(1:2)), par(fig = c(0, 0.6, 0, 1)))
  for (set_up in layouts) {
    expect_identical(titles(list(eval(set_up), plot(fit))), "How much to clip")
  }
  withr::local_pdf(NULL)
  par(cex = 0.7, mar = c(3, 3, 3, 3))
  before <- par(c("mfrow", "cex", "mar", "mai", "fig"))
  plot(fit)
  expect_error(plot(fit, columns = c(1, 9)), class = "clipcov_error")
  expect_identical(par(names(before)), before)
})

test_that("the ellipse labels a far row that was kept", {
  skip_if_not_installed("MASS")
  expect_true("Knock Hill" %in% drawn_text(drawn(plot(clipcov(MASS::hills[c("dist", "time")])))))
})

test_that("every row is drawn, with a symbol for its status", {
  page <- drawn(shown <- plot(fit, "ellipse", labels = 0))
  expect_identical(shown, withr::with_pdf(NULL, plot(fit, "ellipse", data = x)))
  points <- drawn_at(page, x[, 1])
  expect_identical(sort(points[[1]]$y), sort(unname(x[, 2])))
  expect_setequal(points[[1]]$x[points[[3]] == 4], x[fit$outliers, 1])
  expect_setequal(points[[1]]$x[points[[3]] == 1], x[fit$weights == 1, 1])
  expect_equal(drawn_at(page, shown$clipped[, 1])[[1]]$y, shown$clipped[, 2], ignore_attr = TRUE)
  expect_length(drawn_at(page, shown$classical[, 1])[[1]]$y, 181)
  expect_setequal(drawn_text(page), c("kept", "clipped", "set aside", "cov()", "clipcov()"))
})

test_that("the farthest outliers are labelled, and the legend is above the panel", {
  farthest <- rownames(x)[order(-fit$rows$score)[1:2]]
  for (which in c("rows", "ellipse", "distance", "dd", "qq")) {
    page <- drawn({
      plot(fit, which, labels = 2)
      top <- grconvertY(1, "npc")
    })
    expect_setequal(sub(":.*", "", grep("case", drawn_text(page), value = TRUE)), farthest)
    legend <- Find(function(call) "kept" %in% call[[2]], page$C_text)
    expect_true(all(legend[[1]]$y > top))
    expect_no_match(drawn_text(drawn(plot(fit, which, labels = 0))), "case")
  }
})

test_that("the distance plots draw the distances that they name", {
  robust <- fit$rows$robust_distance
  page <- drawn(plot(fit, "distance"))
  points <- drawn_at(page, 1:400)[[1]]
  expect_equal(points$y[order(points$x)], robust)
  expect_identical(which(robust > page$C_abline[[1]][[3]]), outliers(fit, 0.975))
  classical <- unname(sqrt(mahalanobis(x, colMeans(x), cov(x))))
  points <- drawn_at(drawn(plot(fit, "dd")), classical)[[1]]
  expect_equal(points$y[order(points$x)], robust[order(classical)])
  page <- drawn(shown <- plot(clipcov(spiked_rows(2000, 3)), "qq"))
  expect_length(drawn_at(page, shown$expected)[[1]]$y, 2000)
  expect_equal(shown$expected, shown$robust_distance, tolerance = 0.05)
})

test_that("groups and formulas are drawn within their groups", {
  grouped <- clipcov(~ log(Sepal.Length) + Petal.Width, iris, groups = Species)
  withr::local_pdf(NULL)
  shown <- plot(grouped, "ellipse")
  expect_identical(plot(grouped, "ellipse", data = iris), shown)
  expect_equal(shown$points$y, iris$Petal.Width - unname(grouped$centers[iris$Species, 2]))
  within <- residuals(lm(cbind(log(Sepal.Length), Petal.Width) ~ Species, iris))
  classical <- sqrt(mahalanobis(within, 0:1 * 0, crossprod(within) / 147))
  expect_equal(plot(grouped, "dd")$classical, unname(classical))
  expect_match(drawn_text(drawn(screeplot(grouped))), "95% band", all = FALSE)
})

test_that("the scree plot draws the bands and names their population", {
  pca <- prcomp(fit)
  page <- drawn(screeplot(pca))
  expect_equal(page$C_rect[[1]][[2]], pca$eigenvalues$lower)
  expect_equal(page$C_rect[[1]][[4]], pca$eigenvalues$upper)
  expect_equal(drawn_at(page, c(1, 2, 3))[[1]]$y, pca$sdev^2)
  expect_true("95% band, clipped covariance of rows that pass the screen" %in% drawn_text(page))
  expect_null(page$C_polygon)
  apart <- clipcov(withr::with_seed(1, simulate_rows(5000, diag(c(9, 3, 1)))))
  expect_identical(drawn(screeplot(apart))$C_abline[[1]][[4]], c(1.5, 2.5))
})

test_that("a band with no upper limit ends in an arrow", {
  page <- drawn(plot(certificate(fit, kurtosis = 1e4), npcs = 2))
  expect_length(page$C_polygon, 2)
  expect_true("no upper limit" %in% drawn_text(page))
})

test_that("a fit has a scree plot and a biplot of its own", {
  withr::local_pdf(NULL)
  expect_identical(
    screeplot(fit, kurtosis = 9, main = "Mine"), prcomp(fit, kurtosis = 9)$eigenvalues
  )
  page <- drawn(pca <- biplot(fit, scale. = TRUE))
  expect_equal(pca$x, prcomp(fit, x, scale. = TRUE)$x[-fit$outliers, ])
  expect_setequal(drawn_text(page), c("o", "", colnames(x)))
  page <- drawn(biplot(fit, xlabs = rownames(pca$x), ylabs = c("A", "B", "C"), scale. = TRUE))
  expect_setequal(drawn_text(page), c(rownames(x)[-fit$outliers], "A", "B", "C"))
  expect_error(biplot(certificate(fit)), "on the fit")
  expect_error(biplot(clipcov(x[, 1])), "at least 2 components")
})

test_that("a biplot has the coordinates of R's own, and of many arrows only the longest", {
  pca <- prcomp(clipcov(USArrests), USArrests, scale. = TRUE)
  for (arguments in list(list(), list(choices = 2:3, scale = 0.5), list(pc.biplot = TRUE))) {
    ours <- drawn(do.call(biplot, c(list(pca), arguments)))
    theirs <- drawn(do.call(biplot, c(list(`class<-`(pca, "prcomp")), arguments)))
    expect_equal(ours$C_text[[1]][[1]][1:2], theirs$C_text[[1]][[1]][1:2])
    tips <- function(page) sort(unname(page$C_arrows[[1]][[3]]))
    expect_equal(tips(ours), tips(theirs))
    expect_identical(ours$C_text[[1]][[2]], rownames(USArrests))
  }
  expect_length(drawn(biplot(clipcov(spiked_rows(100, 40))))$C_arrows[[1]][[3]], 25)
})

test_that("a biplot draws scores that end at 0, and refuses those beyond any axis", {
  pca <- prcomp(clipcov(USArrests), USArrests, scale. = TRUE)
  for (side in c(-1, 1)) {
    one_sided <- replace(pca, "x", list(side * pmax(pca$x, 0)))
    page <- drawn(biplot(one_sided))
    expect_identical(page$C_text[[1]][[2]], c(rownames(USArrests), ""))
    expect_length(page$C_arrows[[1]][[3]], 4)
  }
  far <- cbind(c(USArrests$Assault, 100) * 1e90, c(USArrests$UrbanPop, 1e300))
  expect_error(drawn(biplot(prcomp(clipcov(far), far))), "too far out")
  expect_error(drawn(biplot(replace(pca, "x", list(0 * pca$x)))), "scores are 0")
})

air <- clipcov(airquality[1:4], na.action = na.pass)

test_that("incomplete rows are drawn, or counted", {
  lacking <- is.na(airquality$Ozone) + is.na(airquality$Solar.R)
  page <- drawn(shown <- plot(air, "ellipse"))
  expect_identical(shown$points$row, which(lacking == 0))
  expect_true(all(c("40 with one value", "2 rows omitted or empty here") %in% drawn_text(page)))
  ticks <- lapply(utils::tail(page$C_axis, 2), `[[`, 2)
  expect_equal(ticks[[2]], airquality$Solar.R[lacking == 1 & is.na(airquality$Ozone)])
  expect_true("44 missing cells not drawn" %in% drawn_text(drawn(plot(air, "pairs"))))
  tiles <- drawn(plot(air, "cells"))$C_rect[[1]]
  expect_equal(
    cbind(tiles[[1]] + tiles[[3]], tiles[[2]] + tiles[[4]]) / 2,
    which(is.na(airquality[1:4]), arr.ind = TRUE),
    ignore_attr = TRUE
  )
  drawn(pca <- biplot(air))
  expect_equal(nrow(pca$x), nobs(air))
  omitting <- prcomp(clipcov(airquality[1:4], na.action = na.omit), airquality)
  expect_length(drawn(biplot(omitting))$C_text[[1]][[2]], sum(lacking == 0))
})

test_that("the plot of rows names the column that makes a row far", {
  wild <- x
  wild[7, "b"] <- 500
  page <- drawn(shown <- plot(other <- clipcov(wild), "rows"))
  expect_named(shown, c("row", "norm", "score", "status", "column", "deviation"))
  expect_equal(shown$deviation[7], (500 - other$center[["b"]]) / sqrt(other$cov[2, 2]))
  expect_true("case7: b" %in% drawn_text(page))
  other$data <- NULL
  drawn(expect_identical(plot(other, "rows"), shown[1:4]))
  drawn(expect_identical(plot(other, "rows", data = wild), shown))
})

test_that("groups get their colours, and in pairs their own ellipses", {
  flowers <- iris
  flowers$Petal.Length[100] <- 41
  grouped <- clipcov(flowers, groups = "Species")
  page <- drawn(shown <- plot(grouped, "ellipse"))
  points <- drawn_at(page, shown$points$x)
  colours <- replace(group_colours[iris$Species], grouped$outliers, inks$vermillion)
  expect_identical(points[[5]], colours[order(shown$points$status)])
  page <- drawn(plot(grouped, "pairs", columns = c(1, 3)))
  expect_true(all(c(levels(iris$Species), "set aside", "Petal.Length") %in% drawn_text(page)))
  expect_true(decimals(cov2cor(grouped$cov)[1, 3]) %in% drawn_text(page))
  expect_length(Filter(function(call) length(call[[1]]$x) == 181, page$C_plotXY), 3)
  points <- Find(function(call) length(call[[1]]$x) == 150, page$C_plotXY)
  expect_equal(max(points[[1]]$y[points[[3]] == 4]), 0.975)
  expect_gt(diff(range(points[[1]]$y[points[[3]] == 1])), 0.6)
})

test_that("the heatmap marks what is significant, and names 60 columns", {
  wide <- clipcov(spiked_rows(100, 60))
  page <- drawn(table <- plot(wide, "correlations", adjust = "BH", level = 0.9))
  expect_identical(table$p.value, correlations(wide, adjust = "BH")$p.value)
  marks <- utils::tail(page$C_plotXY, 1)[[1]][[1]]
  p <- as.matrix(table, "p.value")
  expect_setequal(marks$x + 60 * (marks$y - 1), which(p < 0.1 & row(p) != col(p)))
  expect_identical(page$C_axis[[2]][[3]], paste0("V", 1:60))
  page <- drawn(plot(fit, "correlations", columns = c("c", "a")))
  expect_identical(page$C_axis[[1]][[3]], c("c", "a"))
  expect_true(decimals(cov2cor(fit$cov)[1, 3]) %in% drawn_text(page))
  expect_error(plot(clipcov(x[, 1]), "correlations"), "two or more columns")
})

test_that("long names are kept while they fit, and then lose their middle", {
  names <- c("Conscientiousness_item_1", paste0(strrep("Conscientiousness ", 5), 2:3))
  long <- clipcov(`colnames<-`(replace(x, 1, NA), names), na.action = na.pass)
  shown <- utils::tail(drawn(plot(long, "cells"))$C_axis, 1)[[1]][[3]]
  expect_identical(shown[1], names[1])
  expect_match(shown[3], "^Conscientiousness.*[.][.].*ness 3$")
})

test_that("counted rows are drawn as their copies would be", {
  at <- rep(1:100, rep(1:4, 25))
  whole <- clipcov(unname(x[at, ]))
  first <- !duplicated(at)
  counted <- whole
  counted$data[c("x", "count")] <- list(whole$data$x[first, ], tabulate(at))
  counted[c("weights", "rows")] <- list(whole$weights[first], whole$rows[first, ])
  withr::local_pdf(NULL)
  expect_equal(plot(counted, "ellipse")$classical, plot(whole, "ellipse")$classical)
  expect_equal(plot(counted, "dd")$classical, plot(whole, "dd")$classical[first])
  middle <- as.vector(tapply(plot(whole, "qq")$expected, at, median))
  expect_equal(plot(counted, "qq")$expected, middle, tolerance = 0.002)
})
