# Participants and conditions come back from Python as plain values. A record made from the user's column
# gives them back their type, levels and value labels, even where the package behind that type is not loaded.

label_record <- function(column) {
  if (is.null(column) || is.list(column)) {
    return(NULL)
  }
  keys <- as.vector(plain_vector(column))
  first <- !duplicated(keys) & !is.na(keys)
  kept <- attributes(column)
  kept[c("names", "dim", "dimnames")] <- NULL
  list(keys = keys[first], values = as.vector(unclass(column))[first], attributes = kept)
}

restore_labels <- function(table, records) {
  roles <- Filter(Negate(is.null), records[c("participant", "condition")])
  for (role in intersect(names(table), names(roles))) {
    table[[role]] <- restore_column(as.vector(table[[role]]), roles[[role]])
  }
  # A covariate may share its name with a column of the table's own, such as `group`, or be shown by its bins.
  for (name in setdiff(intersect(names(table), names(records$covariates)), names(roles))) {
    keys <- as.vector(table[[name]])
    record <- records$covariates[[name]]
    if (!is.null(record) && all(keys %in% c(record$keys, NA))) table[[name]] <- restore_column(keys, record)
  }
  table
}

restore_column <- function(keys, record) {
  positions <- match(keys, record$keys)
  if (any(is.na(positions) & !is.na(keys))) {
    fail("A label came back changed from Python. Please report this.", class = "bcdm_internal_error")
  }
  values <- record$values[positions]
  if ("integer64" %in% record$attributes$class) {
    values[is.na(positions)] <- unclass(bit64::NA_integer64_)
  }
  attributes(values) <- record$attributes
  values
}

value_labels <- function(records) {
  labels <- Filter(length, lapply(records$covariates, function(record) record$attributes[["labels"]]))
  as_options(lapply(labels, function(own) list(codes = as.vector(unname(own)), names = names(own))))
}

# For plots: a factor that shows value labels where there are any.
label_factor <- function(column) {
  plain <- plain_vector(column)
  if (is.factor(plain)) {
    return(factor(plain, ordered = FALSE))
  }
  levels <- sort(unique(plain), method = "radix")
  shown <- as.character(levels)
  value_labels <- attr(column, "labels", exact = TRUE)
  named <- match(levels, value_labels)
  shown[!is.na(named)] <- names(value_labels)[named[!is.na(named)]]
  structure(match(plain, levels), levels = make.unique(shown), class = "factor")
}
