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

# A misspelt option must not vanish into `...`.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- setdiff(...names(), c("", NA))
    fail(if (length(names)) paste0("There is no argument `", names[[1]], "`.") else "Name the arguments.")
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
