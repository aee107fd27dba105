# Results are lists of plain R values. Raise this when their fields change, and keep reading the old ones.
format_version <- 1L

new_result <- function(fields, class) {
  stamp <- list(format_version = format_version, bcdm_version = unname(getNamespaceVersion("bcdm")))
  structure(c(fields, stamp), class = class)
}

# Trials, fits and comparisons hold Python's saved form of themselves, in `bytes`.
new_stored <- function(fields, labels, class) {
  new_result(c(fields, list(labels = labels)), c(class, "bcdm_stored"))
}

fit_classes <- c("bcdm_fit", "bcdm_multilevel")

checked <- function(x, class, name = "x") {
  if (!inherits(x, class)) {
    makers <- sub("bcdm_comparison", "bcdm_compare", class)
    fail("`", name, "` must come from ", paste0(makers, "()", collapse = " or "), ", not be a ", class(x)[[1]], ".")
  }
  unreadable <- c("bcdm_format_error", "bcdm_input_error")
  if (isTRUE(x$format_version > format_version)) {
    fail("This object was made by bcdm ", x$bcdm_version, ", in a newer format. Upgrade bcdm.", class = unreadable)
  }
  has_content <- !inherits(x, "bcdm_stored") || (is.raw(x$bytes) && rlang::is_string(x$key))
  if (is.null(x$format_version) || !has_content) {
    fail("This object has lost some of its parts. Restore it, or make it again.", class = unreadable)
  }
  x
}

stored_table <- function(x, name, ...) {
  restore_labels(call_python("table", item = checked(x, "bcdm_stored"), name = name, ...), x$labels)
}

#' @export
print.bcdm_stored <- function(x, ...) {
  writeLines(call_python("describe", item = checked(x, "bcdm_stored")))
  invisible(x)
}

#' @export
print.bcdm_tables <- function(x, ...) {
  writeLines(checked(x, "bcdm_tables")$description)
  invisible(x)
}

#' @export
summary.bcdm_tables <- function(object, ...) {
  check_no_dots(...)
  checked(object, "bcdm_tables")$summary
}

#' @export
as.data.frame.bcdm_tables <- function(x, ...) {
  summary(x)
}
