# Run one of the operations of pybcdm/r_bridge/operations.py.
call_python <- function(operation, ...) {
  arguments <- list(...)
  reply <- exchange(operation, encode_request(arguments, with_bytes = FALSE))
  if (reply$status == "resend") {
    reply <- exchange(operation, encode_request(arguments, with_bytes = TRUE))
  }
  if (reply$status == "interrupted") {
    rlang::interrupt()
  }
  for (note in reply$warnings) {
    warning(warningCondition(note$message, class = c(if (note$about_data) "bcdm_data_warning", "bcdm_warning")))
  }
  if (reply$status != "done") {
    fail(reply$message, class = unlist(reply$classes), python_traceback = reply$traceback)
  }
  decode(reply$value, reply$blocks)
}

exchange <- function(operation, request) {
  force(request)
  call <- python_entry()
  progress <- progress_line()
  on.exit(progress$clear())
  # R or Python may be the first to notice an interrupt. R must not unwind through Python's frames, so it
  # carries on and tells Python to stop.
  interrupted <- FALSE
  note_interrupt <- function(condition) {
    interrupted <<- TRUE
    tryInvokeRestart("resume")
  }
  on_progress <- function(text) {
    progress$show(text)
    interrupted
  }
  blocks <- withCallingHandlers(call(operation, request, on_progress), interrupt = note_interrupt)
  if (interrupted) {
    return(list(status = "interrupted"))
  }
  c(jsonlite::parse_json(rawToChar(blocks[[1]])), list(blocks = blocks[-1]))
}

# One line that rewrites itself, once the work has taken `delay` seconds.
progress_line <- function(delay = 1) {
  wanted <- isTRUE(getOption("bcdm.progress", interactive()))
  due <- proc.time()[["elapsed"]] + delay
  width <- 0
  show <- function(text) {
    if (wanted && proc.time()[["elapsed"]] >= due) {
      due <<- proc.time()[["elapsed"]] + 0.2
      width <<- max(width, nchar(text))
      cat("\r", formatC(text, width = -width), sep = "", file = stderr())
    }
  }
  clear <- function() {
    if (width > 0) cat("\r", strrep(" ", width), "\r", sep = "", file = stderr())
  }
  list(show = show, clear = clear)
}

# Without a seed of the user's, R's own stream gives one, so that set.seed() fixes the result.
chosen_seed <- function(seed) {
  seed %||% sample.int(.Machine$integer.max, 1)
}

# On Windows, R and Python disagree on where ~ is.
expanded <- function(path) {
  if (is.character(path)) path.expand(path) else path
}

# A named vector will do for a list.
as_options <- function(x) {
  if (length(x) > 0) as.list(x)
}
