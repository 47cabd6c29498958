# Labels of groups and clusters. They are matched by value, so that 100000L, 1e5 and
# factor(1e5) are one label, and two 16-digit numbers are two.

# A factor whose levels are label_text(). A data frame gives its columns' combinations.
as_labels <- function(x) {
  if (is.data.frame(x) && length(x) > 0L) {
    return(interaction(lapply(x, as_labels), drop = TRUE, sep = ":"))
  }
  if (is.factor(x)) {
    # addNA() makes "missing" a label like any other.
    levels(x) <- replace(label_text(levels(x)), is.na(levels(x)), "<NA>")
    return(x)
  }
  if (is.character(x)) x <- label_text(unique(x))[match(x, unique(x))]
  distinct <- sort(unique(x), method = "radix")
  text <- label_text(distinct)
  # match() would read the bits of a 64-bit integer as those of a double.
  factor(if (is.object(x)) label_text(x) else text[match(x, distinct)], unique(text))
}

# Text that differs wherever the values do.
label_text <- function(values) {
  text <- utf8_text(as.character(values))
  if (is.double(values) && !is.object(values)) {
    numbers <- values
  } else {
    # R writes some whole numbers as "1e+05" when it makes them a factor's levels.
    numbers <- as.double(ifelse(grepl("^-?[0-9.]+e[+][0-9]+$", text), text, NA))
  }
  blurred <- which(numbers == trunc(numbers) | numbers != suppressWarnings(as.double(text)))
  replace(text, blurred, sprintf("%.17g", numbers[blurred] + 0))
}

# Labels from several chunks as a factor. Numbers keep their numeric order.
group_factor <- function(labels) {
  if (is.factor(labels)) {
    return(droplevels(labels))
  }
  distinct <- unique(labels)
  factor(labels, distinct[order(suppressWarnings(as.double(distinct)), distinct, method = "radix")])
}

warn_about_spelling <- function(labels, argument) {
  plain <- gsub("[[:space:]]", "", tolower(printable(labels, Inf)))
  second <- anyDuplicated(plain)
  if (second > 0L) {
    warn(
      "label", backtick(argument), ' has both "', printable(labels[match(plain[second], plain)]),
      '" and "', printable(labels[second]), '", which differ only by case or spaces. ',
      "They are taken as different labels."
    )
  }
}

own_groups <- function(x) setdiff(names(attr(x, "groups")), ".rows")

# Whether `x` is a grouped tibble whose groups serve. Other `groups` must include them, or
# its grouping columns would be fitted as measurements.
uses_own_groups <- function(x, groups, name) {
  if (!inherits(x, "grouped_df")) {
    return(FALSE)
  }
  own <- own_groups(x)
  included <- is.null(groups) || is.character(groups) && all(own %in% groups) ||
    name == "data" && identical(groups, x[[own[1L]]]) && length(own) == 1L
  if (!included) {
    abort(
      "combination", backtick(name), " is grouped by ", enumerate(backtick(own)), ", and other ",
      "`groups` are given. Ungroup it, or name all the grouping columns in `groups`."
    )
  }
  is.null(groups)
}

say_grouped <- function(columns) {
  message(
    "The data are grouped by ", enumerate(backtick(columns)), ", so this is the pooled ",
    "covariance within those groups. Ungroup them for the overall covariance."
  )
}

# The labels of `count` new rows of a grouped fit, or NULL if it has no groups.
new_groups <- function(fit, newdata, groups, count) {
  known <- rownames(fit$centers)
  if (is.null(known)) {
    if (!is.null(groups)) abort("argument", "`groups` is for a fit that has groups.")
    return(NULL)
  }
  if (is.null(groups)) groups <- groups_in(newdata, fit)
  if (is.data.frame(groups)) groups <- as_labels(groups)
  if (!is.atomic(groups) || !length(groups) %in% c(1L, count) || is.null(groups)) {
    reject("groups", "the group of each new row, or one for them all", groups)
  }
  groups <- rep_len(as.character(as_labels(groups)), count)
  unknown <- setdiff(groups, c(label_text(known), NA))
  if (length(unknown) > 0L) {
    abort("argument", "The fit has no group ", enumerate(backtick(unknown)), ".")
  }
  known[match(groups, label_text(known))]
}

# The groups that `newdata` holds, found as the fit found its own; or NULL.
groups_in <- function(newdata, fit) {
  columns <- fit$settings$group_columns
  newdata <- settle_columns(newdata)
  rule <- if (!is.null(fit$terms)) fit$call$groups
  if (length(columns) > 0L && all(columns %in% colnames(newdata))) {
    design_columns(newdata, columns, "groups", "newdata")
  } else if (is.call(rule) && all(all.vars(rule) %in% colnames(newdata))) {
    eval(rule, as.data.frame(newdata), environment(fit$terms))
  }
}
