# Why R cannot use this Python, or NULL. `newest` limits the x in its version 3.x.
python_fault <- function(python, newest = Inf) {
  code <- paste(
    "import os, sys, sysconfig; v = sysconfig.get_config_var; print('%d.%d' % sys.version_info[:2]);",
    "conda = os.path.isdir(os.path.join(sys.base_prefix, 'conda-meta'));",
    "print(bool(sys.platform == 'win32' or v('Py_ENABLE_SHARED') or v('PYTHONFRAMEWORK') or conda))"
  )
  answer <- run_python(python, c("-c", code))
  facts <- utils::tail(answer$output, 2)
  if (!answer$ok || length(facts) < 2 || !grepl("^[0-9]+[.][0-9]+$", facts[[1]])) {
    "does not exist or does not run"
  } else if (numeric_version(facts[[1]]) < "3.10") {
    paste0("is version ", facts[[1]], ", and bcdm needs 3.10 or later")
  } else if (as.numeric(sub(".*[.]", "", facts[[1]])) > newest) {
    paste0("is version ", facts[[1]], ", and on this system bcdm's packages exist only for 3.10 to 3.", newest)
  } else if (facts[[2]] != "True") {
    "was built without the shared library that R needs"
  }
}

# On Linux, R puts the system's libraries first. A Python from pyenv or the like would then load the system's
# libpython in place of its own, and lose modules such as ssl.
run_python <- function(python, arguments) {
  before <- Sys.getenv("LD_LIBRARY_PATH")
  if (nzchar(before)) {
    prefix <- run_command(python, c("-c", "import sys; print(sys.base_prefix)"))
    if (prefix$ok) {
      on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
      Sys.setenv(LD_LIBRARY_PATH = paste0(utils::tail(prefix$output, 1), "/lib:", before))
    }
  }
  run_command(python, arguments)
}

run_command <- function(command, arguments) {
  output <- tryCatch(
    suppressWarnings(system2(command, shQuote(arguments), stdout = TRUE, stderr = TRUE)),
    error = function(error) structure(conditionMessage(error), status = 127)
  )
  list(ok = is.null(attr(output, "status")), output = as.vector(output))
}

run_step <- function(python, arguments, failure) {
  answer <- run_python(python, arguments)
  if (!answer$ok) {
    fail_setup(failure(answer$output), ". Python said:\n", paste(utils::tail(answer$output, 10), collapse = "\n"))
  }
}
