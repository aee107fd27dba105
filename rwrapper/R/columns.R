# Arguments that name columns, with or without quotes, or pick rows.

# A variable that holds names still counts, unless it is called like a column and holds something else.
column_names <- function(argument, role, data) {
  expression <- rlang::quo_get_expr(argument)
  if (rlang::is_call(expression, "c")) {
    parts <- lapply(as.list(expression)[-1], rlang::as_quosure, rlang::quo_get_env(argument))
    return(unlist(lapply(parts, column_names, role, data)))
  }
  value <- tryCatch(rlang::eval_tidy(argument), error = identity)
  if (is.symbol(expression) && !holds_names(value, role, as.character(expression), data)) {
    return(as.character(expression))
  }
  if (!holds_names(value, role)) {
    cause <- if (inherits(value, "error")) paste0(" (", conditionMessage(value), ")")
    fail_data("`", role, "` must be the name of a column, not `", rlang::as_label(expression), "`", cause, ".")
  }
  value
}

number_or_column <- function(argument, role, data) {
  value <- tryCatch(rlang::eval_tidy(argument), error = identity)
  is_column <- rlang::quo_is_symbol(argument) && rlang::as_name(argument) %in% names(data)
  if (is.numeric(value) && !is_column) value else column_names(argument, role, data)
}

# For the columns that a result has kept.
kept_names <- function(argument, role, result) {
  column_names(argument, role, stats::setNames(nm = contents_of(result)$predictors))
}

holds_names <- function(value, role, variable = "", data = NULL) {
  if (is.null(value) || (role == "order" && rlang::is_bool(value))) {
    return(TRUE)
  }
  loosely <- function(names) tolower(trimws(names))
  is.character(value) && (!variable %in% names(data) || all(loosely(value) %in% loosely(names(data))))
}

# A condition such as `block > 1` becomes a column of that name, so that the other rows count as exclusions.
row_selection <- function(choice, data, option) {
  value <- tryCatch(rlang::eval_tidy(choice), error = identity)
  if (!inherits(value, "error") && !(is.logical(value) && length(value) > 0 && is.null(names(value)))) {
    return(list(data = data, values = as_options(value), asked = value))
  }
  text <- deparse1(rlang::quo_squash(choice))
  if (!is.data.frame(data)) {
    fail_data("For a file, `", option, "` takes values, as in `list(block = c(2, 3))`, not `", text, "`.")
  }
  chosen <- rows_where(choice, data, paste0("`", option, " = ", text, "`"))
  # A row whose direction is not known stays NA, which gets a note.
  if (option == "where") chosen <- chosen %in% TRUE
  name <- utils::tail(make.unique(c(names(data), text)), 1)
  data <- list2DF(c(data, stats::setNames(list(chosen), name)))
  list(data = data, values = stats::setNames(list(TRUE), name), asked = rlang::quo_squash(choice))
}

rows_where <- function(choice, data, text) {
  columns <- as.list(data)[!duplicated(names(data)) & nzchar(rlang::names2(data))]
  chosen <- tryCatch(
    rlang::eval_tidy(choice, columns),
    error = function(error) fail_data(text, " cannot be worked out: ", conditionMessage(error), ".")
  )
  if (!is.logical(chosen) || length(chosen) != nrow(data) || !any(chosen, na.rm = TRUE)) {
    fail_data(text, " must be TRUE or FALSE for each row, and TRUE for some.")
  }
  as.vector(chosen)
}
