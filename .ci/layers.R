# Checks that each part of the source keeps to its layer.

# What each folder of src may include. Each list holds the lists of its members,
# so a file that passes cannot reach further through another header.
may_include <- list(
  core = "core",
  model = c("core", "model"),
  pilot = c("core", "model", "pilot"),
  sums = c("core", "model", "sums"),
  bridge = c("core", "model", "pilot", "sums", "bridge")
)
# R CMD check wants a C file in src itself. It may hand over to the bridge.
may_include[["."]] <- may_include$bridge
c_files <- list.files("src", "\\.[ch]$", recursive = TRUE)

matches <- function(pattern, text) {
  unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE)))
}

c_faults <- function(file) {
  layer <- dirname(file)
  if (!layer %in% names(may_include)) {
    return(sprintf("src/%s is in no layer", file))
  }
  code <- paste(readLines(file.path("src", file)), collapse = "\n")
  code <- gsub("(?s)/\\*.*?\\*/|//[^\n]*", "", code, perl = TRUE)
  includes <- matches("#\\s*include\\s*\\K\\S+", code)
  headers <- gsub('["<>]', "", includes)
  own <- !startsWith(includes, "<") | file.exists(file.path("src", headers))
  barred <- headers[own & !dirname(headers) %in% may_include[[layer]]]
  internals <- if (layer != "bridge") unique(matches("SEXP|Rinternals|Rdefines", code))
  c(
    sprintf(
      "src/%s includes %s, but may include only from %s", file, barred,
      toString(paste0(may_include[[layer]], "/"))
    ),
    sprintf("src/%s uses %s, which belongs in src/bridge", file, internals)
  )
}

r_faults <- function(file) {
  tokens <- getParseData(parse(file, keep.source = TRUE))
  lines <- tokens$line1[gsub("[\"'`]", "", tokens$text) == ".Call"]
  sprintf("%s:%d uses .Call, which belongs in R/native.R", file, lines)
}

# A file in R/ may use what its own layer and those after it define, and what is exported.
r_layers <- c(
  "api", "show", "cert", "source", "engine", "cross", "bound", "step", "design", "input",
  "metric", "native", "base"
)

r_layer_faults <- function(files) {
  layer <- match(sub("[-.].*", "", basename(files)), r_layers)
  code <- lapply(files, function(file) Filter(is.call, as.list(parse(file))))
  defined <- lapply(code, function(calls) vapply(calls, function(call) format(call[[2]])[1], ""))
  home <- stats::setNames(rep(seq_along(files), lengths(defined)), unlist(defined))
  exported <- matches("(?<=^export\\()[^)]+", readLines("NAMESPACE"))
  faults <- lapply(which(!is.na(layer)), function(k) {
    used <- unlist(lapply(code[[k]], function(call) {
      codetools::findGlobals(as.function(list(call[[length(call)]])))
    }))
    used <- setdiff(intersect(used, names(home)), exported)
    used <- used[layer[home[used]] < layer[k]]
    sprintf("%s uses %s, from the higher layer of %s", files[k], used, files[home[used]])
  })
  c(unlist(faults), sprintf("%s is in no layer", files[is.na(layer)]))
}

makevars_faults <- function() {
  text <- gsub("\\\\\n", " ", paste(readLines("src/Makevars"), collapse = "\n"))
  listed <- matches("\\S+", matches("(?m)^OBJECTS *=\\K.*", text))
  wanted <- sub("c$", "o", grep("\\.c$", c_files, value = TRUE))
  c(
    sprintf("OBJECTS in src/Makevars lacks %s", setdiff(wanted, listed)),
    sprintf("OBJECTS in src/Makevars has %s, with no C file", setdiff(listed, wanted)),
    sprintf("OBJECTS in src/Makevars repeats %s", listed[duplicated(listed)])
  )
}

faults <- c(
  unlist(lapply(c_files, c_faults)),
  unlist(lapply(setdiff(Sys.glob("R/*.R"), "R/native.R"), r_faults)),
  r_layer_faults(setdiff(Sys.glob("R/*.R"), "R/clipcov-package.R")),
  makevars_faults()
)
writeLines(faults)
quit(status = as.integer(length(faults) > 0))
