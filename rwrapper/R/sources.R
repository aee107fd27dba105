# The repository holds one copy of the Python module, the networks and the example data, outside this
# package. The code at this file's top level runs during installation and takes them in. A configure script
# could too, but on Windows it would need Rtools.

find_sources <- function() {
  roots <- c("tools/linked", "..", "tools/copied")
  roots <- roots[file.exists(file.path(roots, "pybcdm", "r_bridge", "startup.py"))]
  if (length(roots) == 0) {
    stop(
      "This copy of bcdm lacks its Python module: it was built from a clone without symbolic links. ",
      "Install from the clone's rwrapper folder, or give remotes `build = FALSE`, ",
      "or run `Rscript bootstrap.R` in that folder before building.",
      call. = FALSE
    )
  }
  roots[[1]]
}

copy_sources <- function(from, to) {
  folders <- c("pybcdm", "onnx_models")
  files <- lapply(folders, function(name) file.path(name, list.files(file.path(from, name), recursive = TRUE)))
  files <- c(grep("__pycache__", unlist(files), value = TRUE, invert = TRUE), "pyproject.toml")
  files <- c(files, "data/example.csv", "data/pictures.csv")
  for (folder in unique(dirname(file.path(to, files)))) {
    dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  }
  copied <- file.copy(file.path(from, files), file.path(to, files), overwrite = TRUE, copy.date = TRUE)
  if (!all(copied)) {
    stop("Cannot copy ", files[!copied][[1]], " to ", to, ".", call. = FALSE)
  }
}

read_requirements <- function(root) {
  text <- paste(readLines(file.path(root, "pyproject.toml"), encoding = "UTF-8"), collapse = "\n")
  block <- regmatches(text, regexpr("(?s)\ndependencies = \\[.*?\n\\]", text, perl = TRUE))
  gsub('"', "", regmatches(block, gregexpr('"[^"]+"', block))[[1]])
}

# numba notices a change to a function's own file only, so its cache is named after all that it compiles.
digest_compiled_code <- function(root) {
  folders <- file.path(root, "pybcdm", c("compiling", "models", "networks", "likelihood", "sampling", "population"))
  files <- list.files(folders, "[.]py$", recursive = TRUE, full.names = TRUE)
  listing <- tempfile()
  on.exit(unlink(listing))
  writeLines(sort(unname(tools::md5sum(files)), method = "radix"), listing)
  substr(unname(tools::md5sum(listing)), 1, 12)
}

declared_requirements <- grep(";", read_requirements(find_sources()), value = TRUE, invert = TRUE)
intel_mac_requirements <- sub(";.*", "", grep("darwin.*x86_64", read_requirements(find_sources()), value = TRUE))
compiled_digest <- digest_compiled_code(find_sources())

#' A simulated rating study
#'
#' Twenty simulated people rate negative, neutral and positive pictures, 50 of each, on a slider from 0 to
#' 100. `p01` to `p12` follow the HCDM and the others the BDDM. `p19` and `p20` also put a third of their
#' ratings on the slider's ends or middle.
#'
#' @format A data frame with 3,000 rows, one for each trial:
#' \describe{
#'   \item{participant}{`"p01"` to `"p20"`.}
#'   \item{condition}{A factor: negative, neutral or positive.}
#'   \item{rt}{The response time, in seconds.}
#'   \item{rating}{A whole number from 0 to 100.}
#' }
#' @source `data/make_example.py` in the package's repository, which also holds the true parameters.
#' @examples
#' aggregate(cbind(rating, rt) ~ condition, bcdm_example, mean)
#' @export
bcdm_example <- utils::read.csv(
  file.path(find_sources(), "data", "example.csv"),
  colClasses = c(condition = "factor")
)

#' A simulated study of two groups
#'
#' Sixteen simulated patients and sixteen controls rate 24 negative and 24 positive pictures each. They follow the
#' HCDM and speed up with practice. The patients are more cautious, find positive pictures less positive, and more
#' often leave the slider in the middle. Evidence comes more slowly the higher a person's anhedonia.
#'
#' @format A data frame with 1,536 rows, one for each trial:
#' \describe{
#'   \item{id}{`"s01"` to `"s32"`.}
#'   \item{group}{A factor: control or patient.}
#'   \item{anhedonia}{A questionnaire's score, one for each person.}
#'   \item{trial}{From 1 to 48.}
#'   \item{valence}{A factor: negative or positive.}
#'   \item{rt}{The response time, in seconds.}
#'   \item{rating}{A whole number from 0 (unpleasant) to 100 (pleasant).}
#' }
#' @source `data/make_pictures.py` in the package's repository.
#' @examples
#' aggregate(cbind(rating, rt) ~ valence + group, bcdm_pictures, mean)
#' @export
bcdm_pictures <- utils::read.csv(
  file.path(find_sources(), "data", "pictures.csv"),
  colClasses = c(group = "factor", valence = "factor")
)

if (Sys.getenv("R_PACKAGE_NAME") == "bcdm") {
  copy_sources(find_sources(), file.path(Sys.getenv("R_PACKAGE_DIR"), "python"))
}
