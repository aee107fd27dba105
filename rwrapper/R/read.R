#' Open a saved result
#'
#' Reads the `.bcdm` files in a report's folder, or that Python saved. That needs Python. To pass the result to
#' someone who has none, write it with [saveRDS()].
#'
#' It also takes an `.rds` file of trials, a fit or a comparison. One from an earlier release is brought up to date,
#' after which it needs no Python either.
#'
#' @param path The file.
#' @return What [bcdm_fit()], [bcdm_multilevel()] or [bcdm_compare()] returns. From a `.bcdm` file, labels are plain
#'   numbers, text or factors.
#' @examples
#' \dontrun{
#' fit <- bcdm_read("results/hcdm.bcdm")
#' }
#' @export
bcdm_read <- function(path) {
  if (!rlang::is_string(path) || !file.exists(path) || dir.exists(path)) {
    inside <- if (rlang::is_string(path)) list.files(path, "[.]bcdm$")
    hint <- if (length(inside) > 0) paste0(" That folder has ", quoted(inside), ".")
    fail("`path` must name a file that exists.", hint)
  }
  if (tolower(tools::file_ext(path)) == "rds") {
    result <- checked(readRDS(path), c("bcdm_trials", fit_classes, "bcdm_comparison"), "path")
    result[c("contents", "format_version")] <- list(contents_of(result), format_version)
    return(result)
  }
  found <- call_python("read", path = expanded(path))
  new_stored(found$fields, list(), paste0("bcdm_", found$kind))
}
