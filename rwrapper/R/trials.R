#' Check a study's trials
#'
#' Takes one row for each trial, checks the rows, and keeps an account of those that it leaves out.
#' [bcdm_fit()], [bcdm_compare()] and [bcdm_report()] take the result, or call this function for you.
#'
#' Participants and conditions keep their type in every table: factors their levels and order, and
#' haven's columns their value labels. `NA` is missing, as are empty text and SPSS's user-defined missing
#' values.
#'
#' @param data A data frame, tibble or data.table. Or the path of a file (delimited text, JSON, .xlsx, .sav, .dta,
#'   .rds or .RData), a folder, a glob such as `"data/*.csv"`, several paths, or the root folder of a BIDS study.
#' @param rating,rt The columns of ratings and response times, which may be a `difftime`. Columns are named
#'   with or without quotes. `"response.liking"` reaches into nested values. For wide data give patterns, as in
#'   `rating = "{item}_Q1_1", rt = "{item}_T1_Page Submit"`: each item is then a trial, and `item` a covariate.
#' @param participant The column of ids; or several, as in `c(group, id)`, where the ids start anew in each group.
#'   Without it, the data frame or each file is one person, and in BIDS each subject.
#' @param condition The column of conditions, or several columns to cross. Without it there is one condition.
#' @param scale The slider's low and high ends, such as `c(0, 100)`, whether or not anybody used them.
#' @param rt_unit `"s"` or `"ms"`.
#' @param rt_range The response times to keep, always in seconds, ends included. The fit allows for this cut,
#'   so give the task's deadline, or any cut that the data have had already.
#' @param step The distance between scale points, or 0 for a continuous scale. By default it is read from
#'   the ratings.
#' @param where The value, or values, that a row must have in some columns, as in
#'   `list(trial_type = "html-slider-response")`. For a data frame also a condition, as in `block > 1`.
#' @param max_loss Drop people who lose more than this share of their trials to `rt_range`, such as 0.1.
#' @param missing_values Codes for no response among the ratings and response times, such as -999.
#' @param missing_labels What means missing among the participants and conditions. In a file, `NA` and the
#'   like are by default missing among numbers and labels among words; `character()` makes them labels.
#' @param delimiter,decimal,encoding Those of a text file. They are detected by default.
#' @param sheet The name or number of an Excel sheet.
#' @param object_name The data frame to take from an .RData file.
#' @param order The column of trial numbers or times; several, as in `c("block", "trial")`; or `TRUE` for the
#'   order of the rows. Blocks may have labels, such as ses-01 or first. `practice` needs it.
#' @param covariates Further columns to keep for [bcdm_multilevel()], of any type, and of people, items or
#'   trials. A missing value there sets no trial aside here. One whose values all have value labels is a factor.
#' @param start Where the handle stands as a trial begins, on the `scale`: a number, or a column. The mouse's `travel`
#'   is counted from it, and one that is the same on every trial becomes an anchor under `anchors = "auto"`.
#' @param reverse The rows whose scale ran the other way, chosen as in `where`: `list(high_end = "left")`, or for a
#'   data frame also `high_end == "left"`. Their ratings and `start` are mirrored.
#' @param from_path A pattern that takes columns from each file's path, as `"sub-{id}_*_run-{run}_*"`. They become
#'   covariates, the order runs over them, and one named like an id is the default `participant`.
#' @param join A table of people or items, or a list of them: data frames or files. Each is matched on the columns that
#'   it shares with the trials, and no trial is lost or doubled. Its other columns become covariates.
#' @return A `bcdm_trials` object. `as.data.frame()` gives the kept trials (`participant`, `condition`, `rt`
#'   in seconds, `rating`, and any `order`, `start` and `covariates`), sorted. `summary()` gives their
#'   number, mean rating and median response time for each participant and condition, and `plot()` shows them.
#' @seealso [bcdm_exclusions()] for the rows left out.
#' @examplesIf bcdm:::python_is_ready()
#' trials <- bcdm_trials(
#'   bcdm_example,
#'   rating = rating, rt = rt, participant = participant, condition = condition, scale = c(0, 100)
#' )
#' trials
#' head(summary(trials))
#' plot(trials)
#' @export
bcdm_trials <- function(data, rating, rt, participant = NULL, condition = NULL, scale,
                        rt_unit = "s", rt_range = c(0.1, 15), step = NULL, where = NULL, max_loss = NULL,
                        missing_values = NULL, missing_labels = NULL, delimiter = NULL, decimal = NULL,
                        encoding = NULL, sheet = NULL, object_name = NULL, order = NULL, covariates = NULL,
                        start = NULL, reverse = NULL, from_path = NULL, join = NULL) {
  if (missing(rating) || missing(rt)) {
    fail_data("Name the columns of ratings and response times, as in `rating = \"affect\", rt = \"rt\"`.")
  }
  if (missing(scale)) {
    fail_data("Give the slider's ends, as in `scale = c(0, 100)`. They are never guessed from the ratings.")
  }
  roles <- rlang::enquos(
    rating = rating, rt = rt, participant = participant, condition = condition, order = order, covariates = covariates
  )
  roles <- Map(column_names, roles, names(roles), list(data))
  roles <- c(roles, list(start = number_or_column(rlang::enquo(start), "start", data)))
  selection <- row_selection(rlang::enquo(where), data, "where")
  reversal <- row_selection(rlang::enquo(reverse), selection$data, "reverse")
  rows <- list(where = selection$values, reverse = reversal$values)
  tables <- joined_tables(join)
  options <- list(
    scale = scale, rt_unit = rt_unit, rt_range = rt_range, step = step, max_loss = max_loss,
    missing_values = missing_values, missing_labels = missing_labels, delimiter = delimiter, decimal = decimal,
    encoding = encoding, sheet = sheet, object_name = object_name, from_path = from_path
  )
  source <- prepare_source(reversal$data, roles, rows, tables$wired, rt_unit)
  source$labels$covariates <- utils::modifyList(tables$labels, as.list(source$labels$covariates))
  loaded <- rlang::exec(
    call_python, "load_trials",
    source = source$data, !!!roles, !!!options, !!!rows, join = tables$wired, value_labels = value_labels(source$labels)
  )
  for (role in names(loaded$crossed)) {
    source$labels[[role]] <- label_record(factor(loaded$crossed[[role]], levels = loaded$crossed[[role]]))
  }
  loading <- c(roles, options, list(where = selection$asked, reverse = reversal$asked, join = join))
  new_stored(c(loaded$trials, list(loading = loading)), source$labels, "bcdm_trials")
}

prepare_source <- function(data, roles, rows, join, rt_unit) {
  if (is.character(data) && is.null(dim(data))) {
    return(list(data = expanded(data), labels = list()))
  }
  if (!is.data.frame(data)) {
    fail_data("`data` must be a data frame, or the path of a file or folder, not a ", class(data)[[1]], ".")
  }
  data <- with_inner_columns(data)
  found <- rlang::exec(call_python, "find_columns", header = rlang::names2(data), roles = roles, !!!rows, join = join)
  record <- function(i) if (!is.null(i)) label_record(data[[i]])
  labels <- c(lapply(found[c("participant", "condition")], record), list(covariates = lapply(found$others, record)))
  for (i in Filter(function(i) inherits(data[[i]], "difftime"), found$rt)) {
    data[[i]] <- as.numeric(data[[i]], units = "secs") * if (identical(rt_unit, "ms")) 1000 else 1
  }
  list(data = wire_frame(data, union(found$wanted, plain_columns(data, found$telltales))), labels = labels)
}

plain_columns <- function(data, among = seq_along(data)) {
  Filter(function(i) typeof(data[[i]]) != "list" && !inherits(try(plain_vector(data[[i]]), TRUE), "try-error"), among)
}

# The tables as they go to Python, and the records that give their columns back their types.
joined_tables <- function(join) {
  tables <- if (is.data.frame(join)) list(join) else unname(as.list(join))
  is_frame <- vapply(tables, is.data.frame, TRUE)
  if (!all(is_frame | vapply(tables, rlang::is_string, TRUE))) {
    fail_data("`join` must be a data frame, the path of a file, or a list of them.")
  }
  frames <- lapply(tables[is_frame], function(each) list2DF(as.list(each)[plain_columns(each)], nrow(each)))
  tables[is_frame] <- lapply(frames, wire_frame)
  tables[!is_frame] <- lapply(tables[!is_frame], expanded)
  records <- as.list(unlist(lapply(frames, lapply, label_record), recursive = FALSE))
  list(wired = as_options(tables), labels = records[nzchar(names(records)) & !duplicated(names(records))])
}

# jsonlite reads nested values into a data frame within the data frame.
with_inner_columns <- function(data) {
  nested <- Filter(is.data.frame, as.list(data))
  if (length(nested) == 0) {
    return(data)
  }
  inner <- jsonlite::flatten(structure(nested, class = "data.frame", row.names = seq_len(nrow(data))))
  structure(c(data, inner[setdiff(names(inner), names(data))]), class = "data.frame", row.names = seq_len(nrow(data)))
}

# `options` are the quosures of a `caller`'s dots. The columns that `formulas` name are kept too.
as_trials <- function(data, options, caller, formulas = NULL) {
  if ("priors" %in% names(formals(caller))) options <- options[!is_habit(options)]
  check_known(names(options), c(names(formals(caller)), names(formals(bcdm_trials))))
  if (any(vapply(options[names(options) == ""], function(each) rlang::quo_is_call(each, "~"), TRUE))) {
    fail("Formulas go to bcdm_multilevel(), or to bcdm_report() as `formulas`.")
  }
  if (inherits(data, fit_classes)) {
    fail("`data` must be trials or a data frame, not a fit. To fit again with other options, use update().")
  }
  if (inherits(data, "bcdm_trials")) {
    for (name in names(options)) {
      if (name == "") fail("These trials are checked already, so they take no columns. Name the other arguments.")
      fail("`", name, "` cannot be used: these trials are checked already. Give data options to bcdm_trials().")
    }
    return(checked(data, "bcdm_trials", "data"))
  }
  if (length(formulas) > 0) {
    given <- if (!is.null(options$covariates)) column_names(options$covariates, "covariates", data)
    options$covariates <- rlang::new_quosure(c(given, call_python("formula_columns", formulas = formulas)), emptyenv())
  }
  rlang::eval_tidy(rlang::call2("bcdm_trials", quote(data), !!!options))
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
  kept_table(checked(x, c("bcdm_trials", fit_classes, "bcdm_comparison")), "exclusions")
}

#' @export
as.data.frame.bcdm_trials <- function(x, ...) {
  check_frame_dots(...)
  kept_table(x, "trials")
}

#' @export
summary.bcdm_trials <- function(object, ...) {
  check_no_dots(...)
  kept_table(object, "cells")
}
