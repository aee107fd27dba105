# See bcdm_example.R.
bcdm_pictures <- get0("bcdm_pictures", asNamespace("bcdm"), inherits = FALSE)
