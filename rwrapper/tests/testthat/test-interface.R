test_that("every function of a release takes the arguments that it took", {
  releases <- list.files(test_path("fixtures"), "^interface-", full.names = TRUE)
  expect_gt(length(releases), 0)
  for (released in lapply(releases, jsonlite::read_json)) {
    expect_equal(setdiff(unlist(released$exports), getNamespaceExports("bcdm")), character())
    methods <- getNamespaceInfo("bcdm", "S3methods")
    expect_equal(setdiff(as.character(released$methods), paste(methods[, 1], methods[, 2])), character())
    for (name in names(released$functions)) {
      before <- released$functions[[name]]
      now <- lapply(formals(get(name, asNamespace("bcdm"))), deparse1)
      # Its first default was wrong for people who anchor.
      if (name == "bcdm_report" && before$anchors == "NULL") now$anchors <- "NULL"
      # Left out, it is as many as converge. A number means what it did.
      if (name == "bcdm_multilevel") now$draws <- "1000"
      # Left out, it follows `habits`, and so is off unless that is given.
      if (name %in% c("bcdm_fit", "bcdm_validate")) now$practice <- "FALSE"
      expect_equal(unname(now[names(before)]), unname(before), label = name)
      positional <- seq_len(match("...", names(before), nomatch = length(before)))
      expect_equal(as.character(names(now))[positional], as.character(names(before))[positional], label = name)
    }
  }
})
