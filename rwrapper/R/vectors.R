# Any of R's columns as one of the five kinds that cross to Python: double, integer, logical, text or factor.

plain_vector <- function(x, what = "An argument") {
  check_convertible(x, what)
  if (is.factor(x)) {
    levels <- as_utf8(levels(x))
    factor(levels[as.integer(x)], levels = unique(levels[!is.na(levels)]), ordered = is.ordered(x))
  } else if (inherits(x, c("Date", "POSIXt", "integer64"))) {
    ordered_text(x, what)
  } else if (is.list(x)) {
    as_utf8(vapply(x, cell_text, "", USE.NAMES = FALSE))
  } else {
    values <- without_declared_missing(x)
    if (is.character(values)) as_utf8(values) else values
  }
}

check_convertible <- function(x, what) {
  if (inherits(x, c("difftime", "units", "Period", "Duration"))) {
    fail_data(what, " has units of its own. Make it plain numbers, as with as.numeric(x, units = \"secs\").")
  }
  if (is.data.frame(x) || length(x) != NROW(x)) {
    fail_data(what, " holds a table. Give one value for each row.")
  }
  if (!typeof(x) %in% c("logical", "integer", "double", "character", "list")) {
    fail_data(what, " must hold numbers, text or a factor, not ", class(x)[[1]], ".")
  }
}

ordered_text <- function(x, what) {
  if (inherits(x, "integer64")) {
    rlang::check_installed("bit64", "to read 64-bit integers.")
  }
  distinct <- sort(unique(x))
  levels <- as.character(distinct)
  if (anyDuplicated(levels)) {
    fail_data(what, " has different values that print alike. Make it text or a factor.")
  }
  factor(as.character(x), levels = levels)
}

# jsonlite reads a jsPsych export into a list column, with numbers on the slider's rows.
cell_text <- function(cell) {
  if (length(cell) == 0) {
    NA_character_
  } else if (!is.atomic(cell) || length(cell) > 1) {
    tryCatch(
      as.character(jsonlite::toJSON(cell, auto_unbox = TRUE, digits = NA, na = "null")),
      error = function(error) deparse(cell, nlines = 1)
    )
  } else if (is.double(cell) && is.finite(cell)) {
    short <- sprintf("%.15g", cell)
    if (as.numeric(short) == cell) short else sprintf("%.17g", cell)
  } else {
    as.character(cell)
  }
}

# haven keeps SPSS's user-defined missing values in the data, and lists them in attributes.
without_declared_missing <- function(x) {
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range", exact = TRUE)
  if (!is.null(range)) {
    values[which(values >= range[[1]] & values <= range[[2]])] <- NA
  }
  values[values %in% attr(x, "na_values", exact = TRUE)] <- NA
  values
}

as_utf8 <- function(text) {
  # In the C locale enc2utf8() would spell out the bytes of text that is UTF-8 already.
  locale <- l10n_info()
  if (!locale$MBCS && !locale$`Latin-1` && .Platform$OS.type == "unix") {
    unmarked <- Encoding(text) == "unknown" & validUTF8(text)
    text[unmarked] <- iconv(text[unmarked], "UTF-8", "UTF-8")
  }
  iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
}
