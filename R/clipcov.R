#' @export
clipcov <- function(x, center = TRUE, scale = FALSE, screen = TRUE,
                    select = c("minupper", "lepski"), gamma = NULL,
                    delta = 0.05,
                    na.action = na.fail, # nolint: object_name_linter.
                    control = clipcov_control(), shrink = FALSE) {
  settings <- new_settings(
    center, scale, screen, select, gamma, delta, na.action, control, shrink
  )
  fit_in_memory(x, settings, match.call())
}

#' @export
clipcov_plain <- function(x, select = c("minupper", "lepski"), folds = 2,
                          delta = 0.05, rho = 2, c_bias = 1, ..., gamma = NULL,
                          na.action = na.fail) { # nolint: object_name_linter.
  check_number(c_bias, "c_bias", c_bias >= 1, "a number of at least 1")
  check_dots(list(...), c("seed", "threads", "kernel"))
  settings <- new_settings(
    center = FALSE, scale = FALSE, screen = FALSE, select, gamma, delta,
    na.action, clipcov_control(folds, rho, ..., c_bias = c_bias),
    shrink = FALSE, plain = TRUE
  )
  fit_in_memory(x, settings, match.call())
}
