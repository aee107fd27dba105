# Record the installed release's exports, and the arguments of its functions and methods.
# Run it in the package's folder at a release. The tests hold all later code to the file.
namespace <- asNamespace("bcdm")
exports <- sort(union(getNamespaceExports("bcdm"), utils::data(package = "bcdm")$results[, "Item"]))
methods <- getNamespaceInfo("bcdm", "S3methods")
own <- sort(intersect(c(exports, methods[, 3]), ls(namespace)))
arguments <- lapply(mget(own, namespace), function(each) if (is.function(each)) lapply(formals(each), deparse1))
arguments <- Filter(Negate(is.null), arguments)

as_json <- function(value) jsonlite::toJSON(value, auto_unbox = TRUE)
entries <- paste0("  \"", names(arguments), "\": ", vapply(arguments, as_json, ""), collapse = ",\n")
path <- sprintf("tests/testthat/fixtures/interface-%s.json", utils::packageVersion("bcdm"))
stopifnot(!file.exists(path))
writeLines(c(
  "{",
  paste0(" \"exports\": ", as_json(exports), ","),
  paste0(" \"methods\": ", as_json(sort(paste(methods[, 1], methods[, 2]))), ","),
  " \"functions\": {", entries, " }", "}"
), path)
