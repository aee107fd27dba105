# Which Python to use.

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
    left_to_reticulate(if (length(chosen) == 0) stray_pythons())
  } else {
    list(kind = "none", python = NA, why = "not set up yet")
  }
}

# The one that reticulate would prefer is used if it has the packages, or if the user forbids fetching another.
left_to_reticulate <- function(strays) {
  if (managed_setting() %in% c("false", "0", "no") && !is.null(strays)) {
    python <- c(strays, PATH = Sys.which(c("python3", "python")))
    python <- python[nzchar(python)]
    if (length(python) == 0) {
      return(list(kind = "none", python = NA, why = "not set up yet"))
    }
    return(list(kind = "found", python = python[[1]], why = "found, as RETICULATE_USE_MANAGED_VENV forbids fetching"))
  }
  if (length(strays) > 0 && run_python(strays[[1]], c(startup_file(), "--suffices", declared_requirements))$ok) {
    return(list(kind = "found", python = strays[[1]], why = paste("found as", names(strays)[[1]])))
  }
  passed <- if (length(strays) > 0) paste0("; ", names(strays)[[1]], " is passed over, as it lacks bcdm's packages")
  list(kind = "managed", python = NA, why = paste0("reticulate fetches it on first use", passed))
}

# Those that reticulate takes unasked, in its order.
stray_pythons <- function() {
  folders <- c("./venv", "./virtualenv", "./.venv", "./.virtualenv")
  pythons <- c(
    stats::setNames(environment_python(file.path(getwd(), basename(folders))), folders),
    RETICULATE_PYTHON_FALLBACK = Sys.getenv("RETICULATE_PYTHON_FALLBACK"),
    "the environment r-reticulate" = environment_python(file.path(reticulate::virtualenv_root(), "r-reticulate"))
  )
  pythons[file.exists(pythons)]
}

managed_setting <- function() {
  tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV"))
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
    RETICULATE_USE_MANAGED_VENV = if (has_py_require() && managed_setting() %in% c("true", "1", "yes")) "managed",
    VIRTUAL_ENV = in_environment(Sys.getenv("VIRTUAL_ENV"))
  )
  choices[nzchar(choices)]
}

# Whether examples and the vignette can run without asking for anything.
python_is_ready <- function() {
  python_choice()$kind != "none"
}
