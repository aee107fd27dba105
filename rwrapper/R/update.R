#' Fit again with changes
#'
#' Everything else stays as it was, the seed too.
#'
#' @param object A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param ... Arguments of the function that made it. For a multilevel fit also formulas: each replaces the one for
#'   its parameter, and `.` stands for what that had, as in `caution ~ . + age`. With no parameter on the left, the
#'   first formula is meant.
#' @param newdata Other trials, or a data frame with the same columns. A formula with a new column needs it.
#' @return A fit of the same kind.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' update(fit, model = "bddm", draws = 200)
#' @export
update.bcdm_fit <- function(object, ..., newdata = NULL) {
  if (any(rlang::names2(list(...)) == "")) {
    fail("Name the arguments. Formulas need bcdm_multilevel().")
  }
  fit_again(bcdm_fit, object, list(...), newdata, parent.frame())
}

#' @rdname update.bcdm_fit
#' @export
update.bcdm_multilevel <- function(object, ..., newdata = NULL) {
  changes <- list(...)
  is_formula <- rlang::names2(changes) %in% c("", "formula.", "formulas")
  roles <- contents_of(object)$roles
  formulas <- Reduce(
    function(old, new) with_formula(old, new, roles), formula_texts(changes[is_formula]),
    origin_of(object)$options$formulas
  )
  fit_again(bcdm_multilevel, object, c(changes[!is_formula], list(formulas = formulas)), newdata, parent.frame())
}

origin_of <- function(fit) {
  checked(fit, fit_classes, "object")$made_from %||%
    fail("This fit does not record its options: it is from a report, a file or an early release. Fit the trials anew.")
}

fit_again <- function(fitter, fit, changes, newdata, caller) {
  origin <- origin_of(fit)
  options <- origin$options
  options[names(changes)] <- changes
  if (!is.null(newdata) && !inherits(newdata, "bcdm_trials")) {
    loading <- origin$trials$loading %||% fail("Give `newdata` from bcdm_trials().")
    options <- c(options, loading[setdiff(names(loading), names(options))])
  }
  do.call(fitter, c(list(newdata %||% origin$trials), options), envir = caller)
}

with_formula <- function(texts, text, roles) {
  old <- lapply(texts, as_formula)
  new <- as_formula(text)
  subject <- function(formula) {
    name <- deparse1(rlang::f_lhs(formula))
    roles[[name]] %||% name
  }
  place <- if (subject(new) %in% c(".", "NULL")) seq_along(old)[1] else match(subject(new), vapply(old, subject, ""))
  if (!is.na(place)) {
    return(replace(texts, place, deparse1(stats::update.formula(old[[place]], new))))
  }
  if ("." %in% all.vars(new)) {
    fail("`", text, "` has no earlier formula for `.` to stand for. Write it out.")
  }
  c(texts, text)
}

as_formula <- function(text) {
  parsed <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!rlang::is_call(parsed, "~")) {
    fail("`", text, "` is not a formula such as `caution ~ group`.")
  }
  rlang::new_formula(rlang::f_lhs(parsed), rlang::f_rhs(parsed), baseenv())
}
