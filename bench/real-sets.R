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

# The numeric `columns` of a table, and whether each row is a `known` outlier.
real_set <- function(name, package, columns = TRUE, known) {
  x <- as.matrix(as.data.frame(load_set(name, package))[columns])
  list(x = x, known = seq_len(nrow(x)) %in% known)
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
