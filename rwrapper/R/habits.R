# A habit without an argument of its own is asked for through a function's dots, by its kind.
is_habit <- function(dots) {
  unknown <- setdiff(names(dots), c("", names(formals(bcdm_trials))))
  rlang::names2(dots) %in% if (length(unknown) > 0) call_python("habit_arguments")
}

habit_options <- function(dots) {
  lapply(dots[is_habit(dots)], rlang::eval_tidy)
}

# For a `caller` whose dots take nothing else.
only_habits <- function(dots, caller) {
  others <- rlang::names2(dots)[!is_habit(dots)]
  check_known(others, names(formals(caller)))
  if (length(others) > 0) fail("Name the arguments.")
  habit_options(dots)
}
