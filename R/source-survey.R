# The first read of chunks: count the rows, fix the columns and draw the sample.
#
# Every observation gets a random key, and the sample is those whose keys lie
# below a threshold. Keys ignore the values, so it is uniform over all chunks.
# The threshold falls whenever a chunk or the driver runs out of room.

# The observations with the lowest `room` keys below `threshold`, and the lowest of
# every group: their positions `at`, by rising key, and the new `threshold`.
lowest_keys <- function(data, threshold, room) {
  keys <- data$key
  at <- which(keys < threshold | !is.null(data$group))
  at <- at[order(keys[at])]
  threshold <- min(keys[at[room + 1]], threshold, na.rm = TRUE)
  chosen <- keys[at] < threshold
  chosen[first_of_groups(data$group[at])] <- TRUE
  list(at = at[chosen], threshold = threshold)
}

# A sample (design-plan.R), with the evidence of `dependence` and, where the first
# fold only trains, the `training_key` below which its keys lie.
survey_chunks <- function(job, settings) {
  survey <- list(
    counts = 0, dependence = 0, threshold = Inf, sizes = numeric(length(job$chunks)),
    checksums = numeric(length(job$chunks)), given = numeric(length(job$chunks))
  )
  job$shared$threshold <- Inf
  each_wave(job, function(offers) {
    survey <<- add_offers(survey, offers, job, settings)
    job$shared$threshold <- survey$threshold
    8 * length(survey$data$x)
  })
  job$checksums <- survey$checksums
  n <- sum(survey$sizes)
  width <- settings$width
  check_enough_rows(width * n, settings, survey$counts)
  warn_about_labels(survey$labels)
  if (survey$grouped) say_grouped(survey$group_columns)
  keys <- survey$data$key
  if (settings$block) {
    survey$training_key <- c(keys, survey$threshold)[training_size(n, survey$d, settings) + 1]
    survey$training_key <- min(survey$training_key, survey$threshold, na.rm = TRUE)
    survey$data$fold <- 1L + (keys >= survey$training_key)
    training <- sum(keys < survey$training_key)
    survey$sizes <- c(training, n - training)
  } else {
    survey$sizes <- dealt_sizes(survey$sizes, settings$folds)
  }
  check_fold_sizes(survey$sizes, width)
  rows <- which(keys < survey$threshold)
  if (!is.null(survey$case_range)) {
    # As in memory, the heaviest weight becomes 1, so that no power of them underflows.
    job$shared$heaviest <- max(survey$case_range)
    survey$data$share <- survey$data$case <- survey$data$case / job$shared$heaviest
  }
  if (!is.null(survey$data$group)) {
    survey$data$group <- group_factor(survey$data$group)
    warn_about_spelling(levels(survey$data$group), "groups")
  }
  weighted <- length(unique(survey$case_range)) > 1L
  c(survey, list(
    rows = rows, whole = length(rows) == n, weighted = weighted,
    chunked = TRUE, ordered = survey$dependence[["ordered"]] > 0
  ))
}

# The fold that takes a chunk's first observation, from 0. The folds take turns,
# so that small chunks spread over them all. The turn is the sum of the digits of
# the chunk's position, in base `folds`: the position itself would give every
# chunk the same turn where, say, only every other chunk has rows.
first_fold <- function(index, folds) sum((index - 1) %/% folds^(0:30) %% folds) %% folds

# The folds' sizes, from the numbers of observations in the chunks.
dealt_sizes <- function(counts, folds) {
  spare <- lapply(which(counts %% folds > 0), function(index) {
    (first_fold(index, folds) + seq_len(counts[index] %% folds) - 1) %% folds + 1
  })
  sum(counts %/% folds) + tabulate(as.integer(unlist(spare)), folds)
}

add_offers <- function(survey, offers, job, settings) {
  for (offer in offers) {
    survey$checksums[offer$index] <- offer$checksum
    survey$given[offer$index] <- offer$counts[["given"]]
    survey$counts <- survey$counts + offer$counts
    if (is.null(offer$data)) next
    about <- c("columns", "group_columns", "grouped")
    if (is.null(survey$data)) survey[c(about, "d")] <- c(offer[about], ncol(offer$data$x))
    if (!identical(offer$group_columns, survey$group_columns)) {
      abort("chunk", chunk_label(job, offer$index), ": it is not grouped as the others are.")
    }
    matrices <- vapply(offer$data, is.matrix, NA)
    offer$data[matrices] <- lapply(offer$data[matrices], function(x) {
      colnames(x) <- offer$columns
      tryCatch(align_chunk(x, survey$columns, survey$d), clipcov_error = function(e) {
        abort("chunk", chunk_label(job, offer$index), ": ", conditionMessage(e))
      })
    })
    survey$data <- bind_observations(survey$data, offer$data)
    survey$sizes[offer$index] <- offer$size
    survey$dependence <- survey$dependence + offer$dependence
    survey$labels <- union(survey$labels, offer$labels)
    survey$case_range <- union(survey$case_range, offer$case_range)
    survey$threshold <- min(survey$threshold, offer$threshold)
    # Trimming after every offer would copy the sample too often.
    if (length(survey$data$key) > 2 * sample_size(sum(survey$sizes), survey$d, settings)) {
      survey <- trim_sample(survey, settings)
    }
  }
  if (is.null(survey$data)) survey else trim_sample(survey, settings)
}

bind_observations <- function(a, b) {
  if (is.null(a)) b else Map(function(a, b) if (is.matrix(a)) rbind(a, b) else c(a, b), a, b)
}

trim_sample <- function(survey, settings) {
  room <- sample_size(sum(survey$sizes), survey$d, settings)
  chosen <- lowest_keys(survey$data, survey$threshold, room)
  survey$data <- take_observations(survey$data, chosen$at)
  survey$threshold <- chosen$threshold
  survey
}
