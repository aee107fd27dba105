#' @rdname bcdm_install
#' @export
bcdm_sitrep <- function() {
  choice <- python_choice()
  found <- examine_python(choice)
  versions <- unlist(found$versions)
  networks <- unlist(found$networks)
  writeLines(c(
    sprintf(
      "bcdm %s, reticulate %s, R %s on %s",
      getNamespaceVersion("bcdm"), getNamespaceVersion("reticulate"), getRversion(), R.version$platform
    ),
    paste0("Python: ", if (is.na(choice$python)) choice$why else paste0(choice$python, " (", choice$why, ")")),
    listing("Packages:", sub("[<>=].*", "", names(versions)), versions),
    listing("Networks:", names(networks), substr(networks, 1, 12)),
    if (length(found$problems) > 0) paste("Problem:", found$problems) else "No problems found."
  ))
  invisible(as.character(found$problems))
}

listing <- function(title, names, values) {
  if (length(values) > 0) strwrap(paste(title, toString(paste(names, values))), exdent = 2)
}

# In a process of its own, so that the session stays free to take another Python.
examine_python <- function(choice) {
  if (!file.exists(startup_file())) {
    return(list(problems = "The Python module that bcdm carries is missing. Install bcdm again."))
  }
  if (is.na(choice$python)) {
    return(list(problems = if (choice$kind == "none") "No Python is set up. Run bcdm_install()."))
  }
  python <- path.expand(choice$python)
  fault <- python_fault(python)
  if (!is.null(fault)) {
    return(list(problems = paste0("This Python ", fault, ". ", private_remedy())))
  }
  answer <- run_python(python, c(startup_file(), declared_requirements))
  if (!answer$ok) {
    said <- utils::tail(c("no message", answer$output), 1)
    return(list(problems = paste0("This Python crashes on loading bcdm (", said, "). ", private_remedy())))
  }
  found <- jsonlite::parse_json(utils::tail(grep("^[{]", answer$output, value = TRUE), 1))
  found$problems <- c(
    if (length(found$unmet) > 0) unmet_message(python, unlist(found$unmet)),
    sprintf("Loading failed (%s). Install bcdm again. Failing that: %s", unlist(found$faults), private_remedy())
  )
  found
}
