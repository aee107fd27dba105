# Results are lists of plain R values. Raise this when their fields change, and keep reading the old ones.
format_version <- 3L

new_result <- function(fields, class) {
  stamp <- list(format_version = format_version, bcdm_version = unname(getNamespaceVersion("bcdm")))
  structure(c(fields, stamp), class = class)
}

# Trials, fits and comparisons hold Python's saved form of themselves, in `bytes`, and in `contents` what it takes
# to print, summarise and plot them without Python.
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

# Objects of format 1 have no `contents`, and need Python for them.
contents_of <- function(x) {
  kept <- checked(x, "bcdm_stored")[["contents"]]
  if (is.null(kept)) call_python("contents", item = x) else if (is_outdated(x)) renewed_contents(x) else kept
}

# Format 2 kept wrong means for nested factors and empty cells, and left a site's effect out of its people's estimates.
is_outdated <- function(x) {
  if (!inherits(x, "bcdm_multilevel") || x$format_version > 2) {
    return(FALSE)
  }
  columns <- setdiff(unlist(strsplit(unique(x$contents$summary$group), ":", fixed = TRUE)), "participant")
  any(grepl("^Some combinations of", x$notes)) || any(columns %in% names(x$contents$people))
}

renewed <- new.env()

renewed_contents <- function(x) {
  as_stored <- function() {
    message <- "This fit is from bcdm 0.2.0, whose estimates of people and figures of effects may be wrong for such a"
    warning(warningCondition(paste(message, "design. Correcting them needs Python."), class = "bcdm_warning"))
    x$contents
  }
  if (is.null(renewed[[x$key]])) {
    renewed[[x$key]] <- tryCatch(call_python("contents", item = x), bcdm_setup_error = function(error) NULL)
  }
  renewed[[x$key]] %||% as_stored()
}

# One of the tables that the object carries.
kept_table <- function(x, name, participant = NULL) {
  table <- contents_of(x)[[name]]
  restore_labels(take_rows(table, rows_of(table, participant)), x$labels)
}

# One that Python computes.
stored_table <- function(x, name, ...) {
  restore_labels(call_python("table", item = checked(x, "bcdm_stored"), name = name, ...), x$labels)
}

take_rows <- function(table, rows) {
  list2DF(lapply(table, `[`, rows))
}

rows_of <- function(table, participant) {
  if (is.null(participant)) {
    return(seq_len(nrow(table)))
  }
  ids <- as.vector(table$participant)
  wanted <- as.vector(plain_vector(participant, "`participant`"))
  if (length(wanted) == 0 || !all(wanted %in% ids)) {
    fail(
      "There is no `participant` ", if (length(wanted) > 0) quoted(setdiff(wanted, ids)) else "named",
      "; there are ", quoted(unique(ids)), "."
    )
  }
  which(ids %in% wanted)
}

#' @export
print.bcdm_stored <- function(x, ...) {
  writeLines(contents_of(x)$description)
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
  check_frame_dots(...)
  summary(x)
}
