# The public data sets of the benchmarks, all from R packages.

packages <- c(
  "datasets", "MASS", "robustbase", "rrcov", "mlbench", "mclust", "cellWise", "psych", "kernlab",
  "survival", "boot", "cluster", "nlme", "carData", "AER", "modeldata", "RobStatTM", "lavaan",
  "lattice", "rpart", "vcd"
)
need(packages)

load_set <- function(name, package) {
  found <- new.env()
  data(list = name, package = package, envir = found)
  found[[name]]
}

# The complete rows of the numeric `columns`, and their classes from the column `by`.
# Factors among `columns` hold digits.
real_set <- function(name, package, columns = TRUE, by = NULL, known = NULL) {
  table <- as.data.frame(load_set(name, package))
  x <- sapply(table[columns], function(v) if (is.factor(v)) as.double(as.character(v)) else v)
  complete <- complete.cases(x)
  list(
    x = x[complete, ] + 0, class = if (!is.null(by)) factor(table[complete, by]),
    known = if (!is.null(known)) seq_len(sum(complete)) %in% known
  )
}

# Sets whose outliers are well known in the literature on robust statistics.
classic_sets <- list(
  hbk = real_set("hbk", "robustbase", 1:3, known = 1:14),
  wood = real_set("wood", "robustbase", 1:5, known = c(4, 6, 8, 19)),
  bushfire = real_set("bushfire", "robustbase", known = c(7:11, 31:38)),
  stackloss = real_set("stackloss", "datasets", known = c(1:4, 21)),
  starsCYG = real_set("starsCYG", "robustbase", known = c(11, 20, 30, 34)),
  salinity = real_set("salinity", "robustbase", known = c(5, 16, 23, 24)),
  telef = real_set("telef", "robustbase", known = 15:20),
  Animals2 = list(
    x = log(as.matrix(robustbase::Animals2)),
    known = rownames(robustbase::Animals2) %in% c("Dipliodocus", "Triceratops", "Brachiosaurus")
  ),
  octane = real_set("octane", "rrcov", -1, known = c(25, 26, 36:39)),
  philips = real_set("data_philips", "cellWise", known = 491:565)
)

class_sets <- list(
  iris = real_set("iris", "datasets", 1:4, "Species"),
  crabs = real_set("crabs", "MASS", 4:8, "sp"),
  Pima.te = real_set("Pima.te", "MASS", 1:7, "type"),
  biopsy = real_set("biopsy", "MASS", 2:10, "class"),
  banknote = real_set("banknote", "mclust", -1, "Status"),
  thyroid = real_set("thyroid", "mclust", -1, "Diagnosis"),
  wdbc = real_set("wdbc", "mclust", -(1:2), "Diagnosis"),
  Vehicle = real_set("Vehicle", "mlbench", 1:18, "Class"),
  Sonar = real_set("Sonar", "mlbench", 1:60, "Class"),
  Ionosphere = real_set("Ionosphere", "mlbench", 3:34, "Class"),
  Vowel = real_set("Vowel", "mlbench", 2:10, "Class"),
  hemophilia = real_set("hemophilia", "rrcov", 1:2, "gr"),
  diabetes = real_set("diabetes", "rrcov", 1:5, "group"),
  salmon = real_set("salmon", "rrcov", 2:3, "Origin")
)
class_sets$crabs$class <- with(MASS::crabs, interaction(sp, sex))

# One class, joined by a tenth as many rows from the others, evenly spaced.
with_strangers <- function(set, class) {
  own <- which(set$class == class)
  others <- which(set$class != class)
  rows <- c(own, others[round(seq(1, length(others), length.out = length(own) %/% 10))])
  list(x = set$x[rows, ], known = !rows %in% own)
}
joined <- c(
  biopsy = "benign", banknote = "genuine", thyroid = "Normal", wdbc = "B",
  Ionosphere = "good", Vehicle = "van"
)
stranger_sets <- Map(with_strangers, class_sets[names(joined)], joined)
names(stranger_sets) <- paste0(names(joined), ", ", joined)

# Skew, ties, dummies, mixed units and groups, with no list of outliers.
unlabelled_sets <- list(
  swiss = real_set("swiss", "datasets"),
  state.x77 = list(x = state.x77),
  mtcars = real_set("mtcars", "datasets"),
  quakes = real_set("quakes", "datasets"),
  faithful = real_set("faithful", "datasets"),
  airquality = real_set("airquality", "datasets", 1:4),
  USArrests = real_set("USArrests", "datasets"),
  longley = real_set("longley", "datasets"),
  EuStockMarkets = list(x = unclass(diff(log(EuStockMarkets)))[, ]),
  Boston = real_set("Boston", "MASS"),
  milk = real_set("milk", "robustbase"),
  bfi = real_set("bfi", "psych", 1:25),
  spam = real_set("spam", "kernlab", 1:57),
  Glass = real_set("Glass", "mlbench", 1:9)
)

# The complete rows of a table's numeric columns, as they come, with any codes and
# row numbers. NULL unless that makes 15 rows by 2 columns, and at most 400,000 values.
numeric_part <- function(table) {
  oblong <- is.matrix(table) && !inherits(table, c("table", "zoo")) && nrow(table) != ncol(table)
  if (!is.data.frame(table) && !oblong) {
    return(NULL)
  }
  usable <- function(v) is.numeric(v) && is.null(dim(v)) && mean(is.na(v)) < 0.3
  x <- do.call(cbind, lapply(Filter(usable, as.list(as.data.frame(table))), as.double))
  if (NCOL(x) < 2) {
    return(NULL)
  }
  x <- x[is.finite(rowSums(x)), , drop = FALSE]
  if (nrow(x) >= 15 && length(x) <= 4e5) x
}

# That part of every table in `packages`.
every_table <- function() {
  found <- new.env()
  tables <- lapply(packages, function(package) {
    items <- data(package = package)$results[, "Item"]
    data(list = unique(sub(".*[(](.*)[)]", "\\1", items)), package = package, envir = found)
    lapply(mget(sub(" .*", "", items), found, ifnotfound = list(NULL)), numeric_part)
  })
  unique(Filter(Negate(is.null), unlist(tables, recursive = FALSE)))
}
