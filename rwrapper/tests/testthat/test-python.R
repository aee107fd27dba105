test_that("library() and bcdm_sitrep() start no Python", {
  found <- in_new_session(function() {
    library(bcdm)
    list(problems = bcdm_sitrep(), started = reticulate::py_available(initialize = FALSE))
  })
  expect_identical(found, list(problems = character(), started = FALSE))
})

test_that("the package's own module is the one imported, and has its networks", {
  found <- in_new_session(function() {
    trials <- bcdm::bcdm_trials(bcdm::bcdm_example[1:150, ], "rating", "rt", "participant", "condition", c(0, 100))
    list(
      people = nrow(summary(bcdm::bcdm_compare(trials))),
      module = as.character(reticulate::import("pybcdm", convert = FALSE)$`__file__`)
    )
  }, env = c(BCDM_SOURCES = ""))
  expect_identical(found$people, 1L)
  expect_identical(normalizePath(dirname(found$module)), normalizePath(system.file("python/pybcdm", package = "bcdm")))
})

test_that("the requirements are those of pyproject.toml, with caps on Windows and Intel Macs", {
  expect_match(python_requirements("linux"), "^[a-z0-9-]+>=[0-9.]+$")
  expect_true(all(c("numpy", "onnxruntime") %in% sub(">=.*", "", declared_requirements)))
  expect_identical(setdiff(python_requirements("windows"), declared_requirements), "onnxruntime==1.20.1")
  expect_identical(setdiff(python_requirements("intel mac"), declared_requirements), "numba<0.63")
})

test_that("a script with no Python is told what to do, and nothing is installed", {
  skip_if(has_py_require(), "reticulate would fetch a Python")
  home <- withr::local_tempdir()
  error <- in_new_session(function() {
    tryCatch(bcdm::bcdm_validate("hcdm"), error = identity)
  }, env = no_python_chosen(home))
  expect_s3_class(error, "bcdm_setup_error")
  expect_match(conditionMessage(error), "Run bcdm_install()", fixed = TRUE)
  expect_length(list.files(home), 0)
})

test_that("the user's Python comes before the private one, and one that lacks packages is named", {
  home <- withr::local_tempdir()
  bare <- file.path(home, "bare")
  python_entry()
  run_step(python_choice()$python, c("-m", "venv", "--without-pip", bare), toString)
  withr::local_envvar(R_USER_DATA_DIR = home)
  dir.create(dirname(environment_python(private_folder())), recursive = TRUE)
  file.create(environment_python(private_folder()), file.path(private_folder(), "complete"))
  found <- in_new_session(function(python) {
    Sys.unsetenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV", "PYTHONPATH"))
    before <- bcdm:::python_choice()$kind
    reticulate::use_python(python, required = TRUE)
    c(before, bcdm::bcdm_sitrep(), tryCatch(bcdm::bcdm_validate("hcdm"), bcdm_setup_error = conditionMessage))
  }, environment_python(bare), env = no_python_chosen(home))
  expect_identical(found[[1]], "private")
  expect_match(found[2:3], "bare.* lacks .*numpy.*use_python.*-m pip install")
})

test_that("a path that is no Python is refused before anything is made", {
  home <- withr::local_tempdir()
  withr::local_envvar(R_USER_DATA_DIR = home)
  expect_error(bcdm_install(file.path(home, "python")), "does not exist", class = "bcdm_setup_error")
  expect_length(list.files(home), 0)
})

test_that("a Python that is too new is named as the cause, and the network only when it failed", {
  python_entry()
  expect_match(python_fault(python_choice()$python, newest = 9), "exist only for 3.10 to 3.9")
  expect_match(installation_failure("ERROR: No matching distribution found for onnxruntime"), "no build for this")
  expect_match(installation_failure(c("WARNING: Retrying", "No matching distribution")), "internet connection")
})

test_that("an environment that reticulate comes across is used only if it has the packages", {
  python_entry()
  complete <- python_choice()$python
  withr::local_dir(withr::local_tempdir())
  withr::local_envvar(RETICULATE_PYTHON_FALLBACK = complete, RETICULATE_USE_MANAGED_VENV = NA, WORKON_HOME = getwd())
  expect_identical(left_to_reticulate(stray_pythons())$why, "found as RETICULATE_PYTHON_FALLBACK")
  run_step(complete, c("-m", "venv", "--without-pip", ".venv"), toString)
  expect_match(left_to_reticulate(stray_pythons())$why, "./.venv is passed over", fixed = TRUE)
  withr::local_envvar(RETICULATE_USE_MANAGED_VENV = "no")
  expect_match(examine_python(left_to_reticulate(stray_pythons()))$problems, "lacks .*numpy")
})
