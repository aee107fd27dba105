# Choosing and starting Python, which happens on first use.

session <- new.env()

.onLoad <- function(libname, pkgname) {
  if (has_py_require()) {
    py_require <- getExportedValue("reticulate", "py_require")
    py_require(python_requirements(), python_version = if (on_windows()) ">=3.10,<3.14" else ">=3.10")
  }
}

has_py_require <- function() {
  "py_require" %in% getNamespaceExports("reticulate")
}

on_windows <- function() {
  .Platform$OS.type == "windows"
}

# Later versions of onnxruntime need a Visual C++ runtime that R on Windows may not have.
python_requirements <- function(windows = on_windows()) {
  if (windows) sub("^onnxruntime\\b.*", "onnxruntime==1.20.1", declared_requirements) else declared_requirements
}

# BCDM_SOURCES names a clone whose module to run, for work on the package itself.
startup_file <- function() {
  root <- Sys.getenv("BCDM_SOURCES")
  file.path(if (nzchar(root)) root else system.file("python", package = "bcdm"), "pybcdm/r_bridge/startup.py")
}

environment_python <- function(folder) {
  file.path(folder, if (on_windows()) "Scripts/python.exe" else "bin/python")
}

# The Python that will be used (NA where reticulate settles it), and why. This starts nothing.
python_choice <- function() {
  if (reticulate::py_available(initialize = FALSE)) {
    return(list(kind = "running", python = reticulate::py_config()$python, why = "running in this session"))
  }
  chosen <- user_choices()
  if (length(chosen) > 0 && chosen[[1]] != "managed") {
    list(kind = "chosen", python = chosen[[1]], why = paste("chosen by", names(chosen)[[1]]))
  } else if (length(chosen) == 0 && has_private_environment()) {
    list(kind = "private", python = environment_python(private_folder()), why = "made by bcdm_install()")
  } else if (has_py_require()) {
    list(kind = "managed", python = NA, why = "reticulate finds or fetches it on first use")
  } else {
    list(kind = "none", python = NA, why = "not set up yet")
  }
}

# In reticulate's order of precedence.
user_choices <- function() {
  in_environment <- function(name) {
    if (nzchar(name)) tryCatch(reticulate::virtualenv_python(name), error = function(error) name) else ""
  }
  # reticulate has no public way to tell whether use_python() or its kin were called.
  requests <- get0(".globals", asNamespace("reticulate"), inherits = FALSE)
  choices <- c(
    RETICULATE_PYTHON = Sys.getenv("RETICULATE_PYTHON"),
    RETICULATE_PYTHON_ENV = in_environment(Sys.getenv("RETICULATE_PYTHON_ENV")),
    "use_python()" = unname(c(requests$required_python_version, requests$use_python_versions, "")[[1]]),
    VIRTUAL_ENV = in_environment(Sys.getenv("VIRTUAL_ENV"))
  )
  choices[nzchar(choices)]
}

# Whether examples and the vignette can run without asking for anything.
python_is_ready <- function() {
  python_choice()$kind != "none"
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
    if (choice$kind == "private" || choice$why %in% c("chosen by VIRTUAL_ENV", "chosen by use_python()")) {
      reticulate::use_python(choice$python, required = TRUE)
    }
    reticulate::py_config()
  })
  if (numeric_version(as.character(config$version)) < "3.10") {
    fail_setup("bcdm needs Python 3.10 or later, and ", config$python, " is older. ", private_remedy())
  }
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
  to_install <- python_requirements()[declared_requirements %in% unmet]
  paste0(
    "The Python at ", python, " lacks ", toString(unmet), ". ", private_remedy(),
    " To keep this Python instead, run in a terminal:\n  ",
    paste(shQuote(python), "-m pip install", paste(shQuote(to_install), collapse = " "))
  )
}

private_remedy <- function() {
  choices <- if (reticulate::py_available(initialize = FALSE)) session$choices else user_choices()
  chosen <- names(Filter(function(python) !startsWith(python, private_folder()), choices))
  paste0(
    "Run bcdm_install() and restart R",
    if (length(chosen) > 0) paste0(", without choosing another Python by ", paste(chosen, collapse = " or ")),
    "."
  )
}
