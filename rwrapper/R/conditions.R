fail <- function(..., class = "bcdm_input_error", python_traceback = NULL) {
  stop(errorCondition(paste0(...), python_traceback = python_traceback, class = c(class, "bcdm_error")))
}

fail_setup <- function(...) {
  fail(..., class = "bcdm_setup_error")
}

fail_data <- function(...) {
  fail(..., class = c("bcdm_data_error", "bcdm_input_error"))
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    fail("`", name, "` must be TRUE or FALSE.")
  }
  value
}

check_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    fail("`level` must be a probability between 0 and 1, such as 0.95.")
  }
  level
}

quoted <- function(values, most = 5) {
  shown <- utils::head(if (is.character(values)) sQuote(values, FALSE) else values, most)
  paste0(toString(shown), if (length(values) > most) paste(" and", length(values) - most, "more"))
}

# A misspelt option must not vanish into `...`.
check_no_dots <- function(...) {
  if (...length() > 0) {
    check_known(...names(), setdiff(names(formals(sys.function(sys.parent()))), "..."))
    fail("Name the arguments.")
  }
}

# What people who know brms or lme4 will try.
argument_hints <- c(
  iter = "Give the number of posterior draws as `draws`.",
  warmup = "The warm-up needs no setting.",
  cores = "All cores are used anyway.",
  threads = "All cores are used anyway.",
  chains = "Only bcdm_multilevel() takes it.",
  dpar = "Name what to give the means of as `parameter`.",
  nlpar = "Name what to give the means of as `parameter`.",
  family = "Name the `model`: \"hcdm\" or \"bddm\".",
  formula = "Give formulas to bcdm_multilevel(), without a name.",
  subset = "Select rows with `where`.",
  file = "Keep a result with saveRDS()."
)

# data.frame() and the like pass these to every method.
check_frame_dots <- function(...) {
  check_known(...names(), c("row.names", "optional", "stringsAsFactors", "check.names", "fix.empty.names", "col.names"))
}

check_known <- function(names, known) {
  for (name in setdiff(names, c(known, "", NA))) {
    distances <- c(utils::adist(name, known, ignore.case = TRUE)) / nchar(name)
    hint <- if (name %in% names(argument_hints)) {
      argument_hints[[name]]
    } else if (any(distances <= 0.34)) {
      paste0("Did you mean `", known[[which.min(distances)]], "`?")
    }
    fail(paste(c(paste0("There is no argument `", name, "`."), hint), collapse = " "))
  }
}

check_choice <- function(value, choices, name) {
  if (identical(value, choices)) {
    return(choices[[1]])
  }
  if (!rlang::is_string(value, choices)) {
    fail("`", name, "` must be one of ", toString(dQuote(choices, FALSE)), ".")
  }
  value
}
