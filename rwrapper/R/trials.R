#' Check a study's trials
#'
#' Takes one row for each trial, checks the rows, and keeps an account of those that it leaves out.
#' [bcdm_fit()], [bcdm_compare()] and [bcdm_report()] take the result, or call this function for you.
#'
#' Participants and conditions keep their type in every table: factors their levels and order, and
#' haven's columns their value labels. `NA` is missing, as are empty text and SPSS's user-defined missing
#' values.
#'
#' @param data A data frame, tibble or data.table. Or the path of a file (delimited text, JSON, .xlsx, .sav,
#'   .rds or .RData), a folder, a glob such as `"data/*.csv"`, or several paths.
#' @param rating,rt The names, in quotes, of the columns of ratings and response times.
#' @param participant The column of ids. Without it, the data frame or each file is one person.
#' @param condition The column of conditions, or several columns to cross. Without it there is one condition.
#' @param scale The slider's low and high ends, such as `c(0, 100)`, whether or not anybody used them.
#' @param rt_unit `"s"` or `"ms"`.
#' @param rt_range The response times to keep, always in seconds, ends included. The fit allows for this cut,
#'   so give the task's deadline, or any cut that the data have had already.
#' @param step The distance between scale points, or 0 for a continuous scale. By default it is read from
#'   the ratings.
#' @param where The value, or values, that a row must have in some columns, as in
#'   `list(trial_type = "html-slider-response")`.
#' @param max_loss Drop people who lose more than this share of their trials to `rt_range`, such as 0.1.
#' @param missing_values Codes for no response among the ratings and response times, such as -999.
#' @param missing_labels What means missing among the participants and conditions. In a file, `NA` and the
#'   like are by default missing among numbers and labels among words; `character()` makes them labels.
#' @param delimiter,decimal,encoding Those of a text file. They are detected by default.
#' @param sheet The name or number of an Excel sheet.
#' @param object_name The data frame to take from an .RData file.
#' @param order The column of trial numbers or times; several, as in `c("block", "trial")`; or `TRUE` for the
#'   order of the rows. `practice` needs it.
#' @param covariates Further columns to keep for [bcdm_multilevel()], of any type, and of people, items or
#'   trials. A missing value there sets no trial aside here.
#' @return A `bcdm_trials` object. `as.data.frame()` gives the kept trials (`participant`, `condition`, `rt`
#'   in seconds, `rating`, and any `order` and `covariates`), sorted by those columns. `summary()` gives their number, mean rating and median
#'   response time for each participant and condition, and `plot()` shows them.
#' @seealso [bcdm_exclusions()] for the rows left out.
#' @examplesIf bcdm:::python_is_ready()
#' trials <- bcdm_trials(
#'   bcdm_example,
#'   rating = "rating", rt = "rt", participant = "participant", condition = "condition", scale = c(0, 100)
#' )
#' trials
#' head(summary(trials))
#' plot(trials)
#' @export
bcdm_trials <- function(data, rating, rt, participant = NULL, condition = NULL, scale,
                        rt_unit = "s", rt_range = c(0.1, 15), step = NULL, where = NULL, max_loss = NULL,
                        missing_values = NULL, missing_labels = NULL, delimiter = NULL, decimal = NULL,
                        encoding = NULL, sheet = NULL, object_name = NULL, order = NULL, covariates = NULL) {
  if (missing(rating) || missing(rt)) {
    fail_data("Name the columns of ratings and response times, as in `rating = \"affect\", rt = \"rt\"`.")
  }
  if (missing(scale)) {
    fail_data("Give the slider's ends, as in `scale = c(0, 100)`. They are never guessed from the ratings.")
  }
  roles <- tryCatch(
    list(
      rating = rating, rt = rt, participant = participant, condition = condition, order = order,
      covariates = covariates
    ),
    simpleError = function(error) fail_data("Name the columns in quotes: ", conditionMessage(error), ".")
  )
  if (rlang::is_bool(order)) roles$order <- NULL
  for (role in names(Filter(function(name) !is.null(name) && !is.character(name), roles))) {
    fail_data("`", role, "` must be the name of a column, in quotes.")
  }
  source <- prepare_source(data, roles, as_options(where))
  loaded <- call_python(
    "load_trials",
    source = source$data, rating = rating, rt = rt, participant = participant, condition = condition,
    scale = scale, rt_unit = rt_unit, rt_range = rt_range, step = step, where = as_options(where),
    max_loss = max_loss, missing_values = missing_values, missing_labels = missing_labels,
    delimiter = delimiter, decimal = decimal, encoding = encoding, sheet = sheet, object_name = object_name,
    order = order, covariates = covariates
  )
  if (!is.null(loaded$crossed)) {
    source$labels$condition <- label_record(factor(loaded$crossed, levels = loaded$crossed))
  }
  new_stored(loaded$trials, source$labels, "bcdm_trials")
}

prepare_source <- function(data, roles, where) {
  if (is.character(data) && is.null(dim(data))) {
    return(list(data = expanded(data), labels = list()))
  }
  if (!is.data.frame(data)) {
    fail_data("`data` must be a data frame, or the path of a file or folder, not a ", class(data)[[1]], ".")
  }
  found <- call_python("find_columns", header = rlang::names2(data), roles = roles, where = where)
  record <- function(i) if (!is.null(i)) label_record(data[[i]])
  labels <- c(lapply(found[c("participant", "condition")], record), list(covariates = lapply(found$others, record)))
  list(data = wire_frame(data, found$wanted), labels = labels)
}

as_trials <- function(data, ...) {
  if (!inherits(data, "bcdm_trials")) {
    unknown <- setdiff(...names(), c(names(formals(bcdm_trials)), "", NA))
    if (length(unknown) > 0) fail("There is no argument `", unknown[[1]], "`.")
    return(bcdm_trials(data, ...))
  }
  if (...length() > 0) {
    name <- c(setdiff(...names(), c("", NA)), "...")[[1]]
    fail("`", name, "` cannot be used: these trials are checked already. Give data options to bcdm_trials().")
  }
  checked(data, "bcdm_trials", "data")
}

#' The rows that were left out
#'
#' Kept trials plus exclusions equal the rows read. A fit or a comparison also lists what it set aside itself.
#'
#' @param x Trials, a fit or a comparison.
#' @return A data frame: `file`, `row`, `participant`, `condition`, `rt`, `rating` and `reason`. For a data
#'   frame, `row` is the position, not the row name.
#' @examplesIf bcdm:::python_is_ready()
#' trials <- bcdm_trials(bcdm_example, "rating", "rt", "participant", scale = c(0, 100), rt_range = c(0.1, 8))
#' head(bcdm_exclusions(trials))
#' @export
bcdm_exclusions <- function(x) {
  stored_table(checked(x, c("bcdm_trials", fit_classes, "bcdm_comparison")), "exclusions")
}

#' @export
as.data.frame.bcdm_trials <- function(x, ...) {
  stored_table(x, "trials")
}

#' @export
summary.bcdm_trials <- function(object, ...) {
  check_no_dots(...)
  stored_table(object, "cells")
}
