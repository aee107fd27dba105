#' Set up Python for bcdm
#'
#' bcdm computes in Python, which it starts on first use. Most people never need these functions.
#'
#' `bcdm_install()` makes a virtual environment that only bcdm uses, in `tools::R_user_dir("bcdm")`, and
#' downloads the Python packages into it (about 750 MB on disk). It changes no other Python. Run it again to
#' mend or update that environment, and delete the folder to remove it.
#'
#' `bcdm_sitrep()` says which Python will be used, what is wrong, and how to mend it. It starts no Python
#' in your session.
#'
#' @section Which Python is used:
#' The first of these:
#' 1. The one that is running in the session already.
#' 2. One that you chose, by `RETICULATE_PYTHON`, `RETICULATE_PYTHON_ENV`, [reticulate::use_python()] and its
#'    kin, or an active virtual environment. bcdm never installs into it.
#' 3. The environment that `bcdm_install()` made.
#' 4. With reticulate 1.41 or later, one that reticulate fetches, through `py_require()`. A `.venv` in the working
#'    folder, `RETICULATE_PYTHON_FALLBACK` or the environment `r-reticulate` comes first only if it has the packages.
#'
#' Failing those, bcdm asks whether to run `bcdm_install()`. In a script it stops and says so.
#'
#' @param python The Python, 3.10 to 3.13 (on Linux 3.14), to make the environment from. By default one is looked for.
#' @return Invisibly: for `bcdm_install()`, the path of the environment's Python; for `bcdm_sitrep()`, the
#'   problems found, as text.
#' @examples
#' \dontrun{
#' bcdm_install()
#' }
#' bcdm_sitrep()
#' @export
bcdm_install <- function(python = NULL) {
  folder <- private_folder()
  if (!is.null(python) || !has_private_environment() || !is.null(python_fault(environment_python(folder)))) {
    base <- base_python(python)
    message("Making a Python environment in ", folder)
    run_step(base, c("-m", "venv", "--clear", folder), function(output) "The environment could not be made")
  }
  message("Downloading the Python packages. This takes a few minutes.")
  arguments <- c("-m", "pip", "install", "--only-binary", ":all:", python_requirements())
  run_step(environment_python(folder), arguments, installation_failure)
  file.create(file.path(folder, "complete"))
  choice <- python_choice()
  message(switch(choice$kind,
    private = "Done. bcdm is ready.",
    running = "Done. Restart R to use it.",
    paste0("Done, but it is not used while another Python is ", choice$why, ".")
  ))
  invisible(environment_python(folder))
}

installation_failure <- function(output) {
  says <- function(pattern) any(grepl(pattern, output))
  remedy <- if (says("ConnectionError|ProxyError|SSLError|[Tt]imed out|Retrying|Could not fetch")) {
    "Check the internet connection, and run bcdm_install() again"
  } else if (says("No matching distribution|ResolutionImpossible")) {
    "Some have no build for this Python or this system. Give an earlier Python, 3.10 or later, as `python`"
  } else {
    "Mend the cause below, and run bcdm_install() again"
  }
  paste("The packages could not be installed.", remedy)
}

private_folder <- function() {
  file.path(tools::R_user_dir("bcdm", "data"), "python")
}

# An installation that was cut short does not count.
has_private_environment <- function() {
  all(file.exists(file.path(private_folder(), "complete"), environment_python(private_folder())))
}

offer_installation <- function() {
  question <- paste0("bcdm needs some Python packages (about 750 MB). Install them in ", private_folder(), "?")
  if (!interactive() || !isTRUE(utils::askYesNo(question))) {
    fail_setup("bcdm's Python packages are not installed yet. Run bcdm_install() once.")
  }
  bcdm_install()
}

base_python <- function(python) {
  if (!is.null(python)) {
    fault <- if (rlang::is_string(python)) python_fault(path.expand(python), newest_python()) else "is not one path"
    if (!is.null(fault)) fail_setup("`python` ", fault, ".")
    return(path.expand(python))
  }
  names <- c("python3", "python", paste0("python3.", newest_python():10), "py")
  candidates <- c(Sys.which(names), "/usr/bin/python3", launcher_pythons())
  for (candidate in unique(candidates[nzchar(candidates)])) {
    if (is.null(python_fault(candidate, newest_python()))) {
      return(candidate)
    }
  }
  fail_setup(
    "No Python of 3.10 to 3.", newest_python(), " that R can use was found. ",
    "Install one from python.org (on Debian or Ubuntu: ",
    "apt install python3-venv python3-dev), or give its path as `python`. ",
    "Or update reticulate to 1.41 or later, which fetches its own."
  )
}

# On Windows, only the launcher knows of any but the newest Python.
launcher_pythons <- function() {
  listed <- if (this_system() == "windows") run_command("py", "--list-paths")$output else character()
  regmatches(listed, regexpr("[A-Za-z]:\\\\.*python[.]exe", listed))
}
