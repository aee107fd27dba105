# R values as JSON nodes that point into a list of raw vectors. pybcdm/r_bridge/wire.py is the other end.
# reticulate converts nothing else, since how it does so depends on its version, NumPy's and pandas'.

# Results go by their key alone, unless `with_bytes`.
encode_request <- function(arguments, with_bytes) {
  blocks <- list()
  add_block <- function(bytes) {
    blocks[[length(blocks) + 1]] <<- bytes
    length(blocks) - 1L
  }
  encode <- function(x) {
    if (is.null(x)) {
      NULL
    } else if (inherits(x, "bcdm_stored")) {
      c(list(type = "stored", key = x$key), if (with_bytes) list(block = add_block(x$bytes)))
    } else if (inherits(x, "wire_frame")) {
      items <- lapply(unname(x$columns), encode)
      list(type = "frame", rows = x$rows, names = I(as_utf8(names(x$columns))), items = items)
    } else if (is.list(x)) {
      c(list(type = "list", items = lapply(unname(x), encode)), encode_names(names(x)))
    } else {
      encode_vector(plain_vector(x), add_block)
    }
  }
  header <- jsonlite::toJSON(encode(arguments), auto_unbox = TRUE, null = "null")
  c(list(charToRaw(as_utf8(as.character(header)))), blocks)
}

encode_names <- function(names) {
  if (anyNA(names) || any(names == "") || anyDuplicated(names)) {
    fail("Each entry of a list needs a name of its own, but the names are ", deparse1(names), ".")
  }
  if (!is.null(names)) list(names = I(as_utf8(names)))
}

encode_vector <- function(x, add_block) {
  node <- list(type = if (is.factor(x)) "factor" else typeof(x))
  if (is.character(x)) {
    x <- factor(x, levels = unique(x[!is.na(x)]))
  }
  if (is.factor(x)) {
    node <- c(node, list(levels = I(levels(x)), ordered = is.ordered(x)))
  }
  c(node, block = add_block(writeBin(if (is.double(x)) x else as.integer(x), raw(), endian = "little")))
}

# Only the `wanted` columns are converted; the others go by name.
wire_frame <- function(data, wanted = seq_along(data)) {
  columns <- stats::setNames(vector("list", length(data)), rlang::names2(data))
  columns[wanted] <- lapply(wanted, function(i) plain_vector(data[[i]], paste0("Column '", names(data)[i], "'")))
  structure(list(columns = columns, rows = nrow(data)), class = "wire_frame")
}

decode <- function(node, blocks) {
  if (is.null(node)) {
    return(NULL)
  }
  if (node$type %in% c("list", "frame")) {
    items <- stats::setNames(lapply(node$items, decode, blocks), unlist(node$names))
    return(if (node$type == "frame") list2DF(items) else items)
  }
  decode_vector(node, blocks[[node$block + 1]])
}

decode_vector <- function(node, bytes) {
  integers <- function() readBin(bytes, "integer", length(bytes) / 4, endian = "little")
  levels <- as.character(unlist(node$levels))
  switch(node$type,
    raw = bytes,
    double = structure(readBin(bytes, "double", length(bytes) / 8, endian = "little"), dim = unlist(node$dim)),
    integer = integers(),
    logical = as.logical(integers()),
    character = levels[integers()],
    factor = factor(levels[integers()], levels = unique(levels), ordered = node$ordered)
  )
}
