# Starting Python, which happens on first use.

session <- new.env()

.onLoad <- function(libname, pkgname) {
  if (has_py_require()) {
    py_require <- getExportedValue("reticulate", "py_require")
    py_require(python_requirements(), python_version = paste0(">=3.10,<3.", newest_python() + 1))
  }
}

has_py_require <- function() {
  "py_require" %in% getNamespaceExports("reticulate")
}

# BCDM_SOURCES names a clone whose module to run, for work on the package itself.
startup_file <- function() {
  root <- Sys.getenv("BCDM_SOURCES")
  file.path(if (nzchar(root)) root else system.file("python", package = "bcdm"), "pybcdm/r_bridge/startup.py")
}

environment_python <- function(folder) {
  file.path(folder, if (this_system() == "windows") "Scripts/python.exe" else "bin/python")
}

python_entry <- function() {
  if (is.null(session$call)) {
    start_python()
    session$call <- load_module()
  }
  session$call
}

start_python <- function() {
  # Once Python runs, reticulate's own settings would pass for the user's.
  if (!reticulate::py_available(initialize = FALSE)) {
    session$choices <- user_choices()
  }
  if (python_choice()$kind == "none") {
    offer_installation()
  }
  choice <- python_choice()
  config <- as_setup_error("Python could not be started", {
    # Older versions of reticulate would not settle on these by themselves.
    if (choice$kind %in% c("private", "found") || grepl("by (VIRTUAL_ENV|use_python)", choice$why)) {
      reticulate::use_python(choice$python, required = TRUE)
    }
    withCallingHandlers(
      if (choice$kind == "managed") start_managed() else reticulate::py_config(),
      # reticulate takes any pyproject.toml, such as our clone's, for a project of Poetry's.
      warning = function(note) if (grepl("Poetry|pyproject", conditionMessage(note))) invokeRestart("muffleWarning")
    )
  })
  if (numeric_version(as.character(config$version)) < "3.10") {
    fail_setup("bcdm needs Python 3.10 or later, and ", config$python, " is older. ", private_remedy())
  }
}

# Left to itself, reticulate would take any environment that it comes across before the one that has the packages.
start_managed <- function() {
  before <- Sys.getenv("RETICULATE_PYTHON", NA)
  on.exit(if (is.na(before)) Sys.unsetenv("RETICULATE_PYTHON") else Sys.setenv(RETICULATE_PYTHON = before))
  Sys.setenv(RETICULATE_PYTHON = "managed")
  reticulate::py_config()
}

load_module <- function() {
  # Nothing is converted that need not be: see wire.R.
  run_path <- reticulate::import("runpy", convert = FALSE)$run_path
  startup <- as_setup_error("bcdm's Python module could not be read", run_path(startup_file()))
  run <- function(name, argument) reticulate::py_call(reticulate::py_get_item(startup, name), argument)
  unmet <- unlist(reticulate::py_to_r(run("unmet", as.list(declared_requirements))))
  if (length(unmet) > 0) {
    fail_setup(unmet_message(reticulate::py_config()$python, unmet))
  }
  call <- as_setup_error("bcdm's Python module could not be loaded", run("load", numba_cache()))
  function(operation, request, on_progress) {
    on_progress <- reticulate::r_to_py(on_progress, convert = TRUE)
    reticulate::py_to_r(reticulate::py_call(call, operation, request, on_progress))
  }
}

as_setup_error <- function(what, code) {
  tryCatch(code, error = function(error) {
    fail_setup(what, " (", sub("\n.*", "", trimws(conditionMessage(error))), "). Run bcdm_sitrep() for help.")
  })
}

# A library may be read-only, so compiled code goes to the user's cache, or failing that to this session's.
numba_cache <- function() {
  if (nzchar(Sys.getenv("BCDM_SOURCES"))) {
    return("")
  }
  folder <- file.path(tools::R_user_dir("bcdm", "cache"), paste0("numba-", compiled_digest))
  if (dir.create(folder, recursive = TRUE, showWarnings = FALSE) && interactive()) {
    message("The first fit and the first check each compile code, which can take up to a minute, once.")
  }
  if (file.access(folder, 2) == 0) folder else file.path(tempdir(), "bcdm-numba")
}

unmet_message <- function(python, unmet) {
  to_install <- python_requirements()[sub("[<>=].*", "", python_requirements()) %in% sub("[<>=].*", "", unmet)]
  paste0(
    "The Python at ", python, " lacks ", toString(unmet), ". ", private_remedy(),
    " To keep this Python instead, run in a terminal:\n  ",
    paste(dQuote(python, FALSE), "-m pip install", paste(dQuote(to_install, FALSE), collapse = " "))
  )
}

private_remedy <- function() {
  choices <- if (reticulate::py_available(initialize = FALSE)) session$choices else user_choices()
  chosen <- names(Filter(function(python) python != "managed" && !startsWith(python, private_folder()), choices))
  paste0(
    "Run bcdm_install() and restart R",
    if (length(chosen) > 0) paste0(", without choosing another Python by ", paste(chosen, collapse = " or ")),
    "."
  )
}
