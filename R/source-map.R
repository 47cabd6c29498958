# The driver's side of one read of all the chunks, through the user's `map`.

# A call of `map` may return this many bytes for each chunk of a full batch.
bytes_per_chunk <- 2^21

# Garbage is collected after a wave that leaves this many bytes, because R would
# otherwise let several waves' worth build up.
large_wave <- 2^24

# Calls receive() on the results of each wave of chunks, in order, which returns the
# bytes that it copied. A wave is as large as the driver can hold, judging by the
# results of the one before.
each_wave <- function(job, receive) {
  job$reads <- job$reads + 1L
  total <- length(job$chunks)
  done <- 0L
  bytes <- 8 * bytes_per_chunk
  while (done < total) {
    size <- min(job$batch, max((job$batch * bytes_per_chunk) %/% bytes, job$least_batch))
    wave <- seq.int(done + 1L, min(done + size, total))
    results <- run_wave(job, wave)
    bytes <- max(vapply(results, function(result) as.double(utils::object.size(result)), 0))
    copied <- receive(results)
    rm(results)
    if (bytes * size + copied > large_wave) gc()
    done <- max(wave)
    progress <- paste(format_count(done), "of", count_of(total, "chunk"))
    job$report(paste0("read ", job$reads, ", ", progress))
  }
}

chunk_label <- function(job, index) {
  chunk <- job$chunks[[index]]
  name <- names(job$chunks)[index]
  if (!isTRUE(nzchar(name))) {
    name <- if (is.character(chunk) && length(chunk) == 1L) chunk
  }
  paste0("Chunk ", index, sprintf(" (%s)", name))
}

# The results for the chunks `wave`, in order, or an error.
run_wave <- function(job, wave) {
  tasks <- lapply(wave, function(index) {
    list(index = index, chunk = job$chunks[[index]], checksum = job$checksums[index])
  })
  results <- tryCatch(
    as.list(job$map(tasks, new_worker(job$shared))),
    error = function(e) report_lost(job, wave, conditionMessage(e))
  )
  indices <- vapply(results, function(result) {
    if (inherits(result, "clipcov_chunk_result")) result$index else NA_integer_
  }, 0L)
  if (!all(wave %in% indices)) {
    report_lost(job, setdiff(wave, indices), describe_strays(results[is.na(indices)]))
  }
  results <- results[match(wave, indices)]
  for (result in results) {
    relay_warnings(job, result)
    if (!is.null(result$error)) {
      abort("chunk", chunk_label(job, result$index), ": ", result$error)
    }
  }
  results
}

# Each read of a chunk repeats its warnings, which are relayed once.
relay_warnings <- function(job, result) {
  messages <- sprintf("%s: %s", chunk_label(job, result$index), result$warnings)
  for (message in setdiff(messages, job$warnings)) warn("chunk", message)
  job$warnings <- union(job$warnings, messages)
}

# What `map` returned in place of results.
describe_strays <- function(strays) {
  stray <- Find(Negate(is.null), strays)
  if (inherits(stray, c("try-error", "error"))) {
    trimws(as.character(stray))
  } else if (is.null(stray)) {
    "it returned no result"
  } else {
    paste("it returned", describe(stray), "where lapply() would return the function's value")
  }
}

# Remedies, by a pattern in the cause.
map_hints <- c(
  "no result|connection|serialize|no longer alive|terminated" = " A worker may have died.",
  "no package called|namespace|could not find function" =
    " The workers may lack a package; they need clipcov.",
  "unused argument|is missing, with no default|is not a function|valid cluster" =
    " It is called as `map(X, FUN)`."
)

report_lost <- function(job, indices, cause) {
  hint <- map_hints[vapply(names(map_hints), grepl, NA, cause)]
  abort(
    "worker", "`map` failed on chunk", if (length(indices) > 1L) "s", " ",
    enumerate(indices), " of ", length(job$chunks), ": ", cause, ".", utils::head(hint, 1L)
  )
}
