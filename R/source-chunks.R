# The source of rows for data in chunks. Every step reads and judges them anew.
#
# A job has the `chunks`, the user's `map` and `batch`, a progress `report`, the
# number of `reads` begun, the chunks' `checksums` and the `warnings` relayed so
# far, and what is `shared` with the workers: `read`, the `settings`, and what the
# present read needs. It is an environment, because reads update it.

chunk_source <- function(job, settings) {
  survey <- NULL
  list(
    sample = function() survey <<- survey_chunks(job, settings),
    judge = function(judge, pilot, plan) {
      job$shared[c("judge", "pilot", "plan")] <- list(judge, pilot, plan)
      job$shared$training_key <- survey$training_key
      function(step, ...) sum_over_chunks(job, step, list(...))
    },
    describe = function(fit, rows) {
      job$report("finished", last = TRUE)
      outliers <- lapply(rows, `[[`, "outliers")
      fit$outliers <- data.frame(
        chunk = rep(seq_along(rows), lengths(outliers)), row = as.integer(unlist(outliers))
      )
      if (!is.null(fit$filling) && is.null(survey$data$cluster)) {
        fit$filling$rows <- refit_rows(survey$data, sample_members(survey))
      }
      if (settings$cells) {
        fit$cells <- bind_cells(lapply(rows, `[[`, "cells"))
        fit$chunk_rows <- survey$given
      }
      fit$dependence <- survey$dependence
      fit
    }
  )
}

# Merging in the chunks' order makes the rounding independent of the workers. Of
# single rows, only the positions of those set aside and the bad cells come back.
sum_over_chunks <- function(job, step, arguments) {
  merged <- list(sums = NULL, rows = vector("list", length(job$chunks)))
  job$shared[c("step", "arguments")] <- list(step, arguments)
  each_wave(job, function(results) {
    for (result in results) {
      merged$sums <<- merge_sums(merged$sums, result$sums)
      merged$rows[result$index] <<- list(result$rows)
    }
    0
  })
  merged
}

# Adds a chunk's `sums` to the `total`, which starts as NULL. It is a copy that no
# one else holds, and is overwritten, so that wide sums are never held three times.
merge_sums <- function(total, sums) {
  if (is.null(sums)) {
    total
  } else if (is.list(sums)) {
    totals <- if (is.null(total)) vector("list", length(sums)) else total
    Map(function(part, total) merge_sums(total, part), sums, totals)
  } else {
    if (is.null(total)) sums + 0 else add_to(total, sums)
  }
}

# One table from the chunks' own, which are NULL where a chunk is empty.
bind_cells <- function(tables) {
  chunk <- rep(seq_along(tables), vapply(tables, NROW, 0L))
  list2DF(c(list(chunk = chunk), do.call(Map, c(list(c), Filter(Negate(is.null), tables)))))
}
