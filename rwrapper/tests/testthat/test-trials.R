test_that("data frames, tibbles, data.tables and files give the same trials", {
  expected <- as.data.frame(trials)
  expect_named(expected, c("participant", "condition", "rt", "rating"))
  expect_identical(sort(expected$rt), sort(study$rt))
  expect_identical(as.data.frame(load_study(tibble::as_tibble(study))), expected)
  expect_identical(as.data.frame(load_study(data.table::as.data.table(study))), expected)
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv2(study, path)
  expected$condition <- as.character(expected$condition)
  expect_equal(as.data.frame(load_study(path, delimiter = ";", decimal = ",", encoding = "utf-8")), expected)
})

test_that("a folder gives one person for each file", {
  folder <- withr::local_tempdir()
  for (id in c("p01", "p02")) {
    saveRDS(study[study$participant == id, -1], file.path(folder, paste0(id, ".rds")), version = 2)
  }
  expect_equal(summary(bcdm_trials(folder, "rating", "rt", NULL, "condition", c(0, 100))), summary(trials))
})

test_that("an object is chosen from an .RData file", {
  path <- withr::local_tempfile(fileext = ".RData")
  other <- study[1:20, ]
  save(study, other, file = path, version = 2)
  expect_error(load_study(path), "object_name", class = "bcdm_data_error")
  expect_identical(nrow(as.data.frame(load_study(path, object_name = "other"))), 20L)
})

test_that("NA of every type is missing, and every row is accounted for", {
  data <- transform(study, rating = as.integer(rating), id = as.integer(factor(participant)), late = rt > 1.5)
  data$rating[1] <- NA
  data$rt[2:3] <- c(NA, NaN)
  data[4, c("participant", "id")] <- NA
  data[5, c("condition", "late")] <- NA
  for (columns in list(c("participant", "condition"), c("id", "late"))) {
    loaded <- quietly(bcdm_trials(data, "rating", "rt", columns[1], columns[2], c(0, 100)))
    left_out <- bcdm_exclusions(loaded)
    expect_identical(left_out$row, 1:5)
    expect_identical(left_out$reason, c("no rating", "no RT", "no RT", "no participant", "no condition"))
    expect_identical(left_out$participant, data[[columns[1]]][1:5])
    expect_identical(left_out$condition, data[[columns[2]]][1:5])
    expect_identical(nrow(as.data.frame(loaded)), nrow(data) - 5L)
  }
  expect_identical(nrow(bcdm_exclusions(trials)), 0L)
})

test_that("SPSS's user-defined missing values are missing", {
  data <- study
  data$rating <- haven::labelled_spss(replace(data$rating, 1:2, c(99L, -9L)), na_values = 99L, na_range = c(-9, -1))
  expect_identical(bcdm_exclusions(load_study(data))$row, which(unclass(data$rating) %in% c(99, -9)))
})

test_that("a factor of ratings is read by its labels, not its codes", {
  expect_identical(as.data.frame(load_study(transform(study, rating = factor(rating)))), as.data.frame(trials))
})

test_that("a raw export loads, with a list column and options", {
  data <- transform(study, rt = rt * 1000, type = "slider")
  data$rating <- as.list(data$rating)
  data$rating[1:2] <- list(list(age = 20), -999)
  data$type[1] <- "survey"
  data$unused <- matrix(0, nrow(data), 2)
  loaded <- load_study(data, rt_unit = "ms", where = c(type = "slider"), missing_values = -999, step = 1)
  expect_equal(sort(as.data.frame(loaded)$rt), sort(study$rt[-(1:2)]))
  expect_identical(bcdm_exclusions(loaded)$row, 1:2)
})

test_that("people who lose too many trials are dropped, with a warning", {
  data <- study
  data$rt[1:40] <- 20
  found <- capture_warnings(loaded <- load_study(data, max_loss = 0.1))
  expect_identical(unique(as.data.frame(loaded)$participant), "p02")
  expect_identical(found, loaded$notes)
  expect_s3_class(tryCatch(load_study(data, max_loss = 0.1), warning = identity), "bcdm_data_warning")
})

test_that("columns that could be misread are refused", {
  expect_error(load_study(transform(study, rating = as.difftime(rating, units = "mins"))), "units of its own")
  data <- study
  data$rt <- cbind(study$rt, study$rt)
  expect_error(load_study(data), "holds a table", class = "bcdm_data_error")
})

test_that("wide data and nested values come from a data frame too", {
  rows <- study[study$participant == "p01", ][1:12, ]
  expected <- sort(rows$rating)
  wide <- data.frame(id = 1:3, q = matrix(rows$rating, 3), time = matrix(rows$rt, 3))
  long <- as.data.frame(bcdm_trials(wide, "q.{item}", "time.{item}", id, scale = c(0, 100)))
  expect_equal(long$rating[order(long$item, long$participant)], rows$rating)
  for (response in list(data.frame(liking = rows$rating), lapply(rows$rating, function(each) list(liking = each)))) {
    rows$response <- response
    expect_equal(sort(as.data.frame(bcdm_trials(rows, "response.liking", rt, scale = c(0, 100)))$rating), expected)
  }
})

test_that("tables are joined with their types, scales reversed, and ids crossed", {
  study <- data.frame(
    group = factor(rep(c("patient", "control"), each = 12), c("patient", "control")), id = rep(1:2, each = 6),
    word = c("u", "v", "w"), trial = 1:6, side = c("left", "right"), rt = 1 + (1:24)^2 / 100, rating = 3 * (1:24) + 1
  )
  people <- data.frame(
    group = c("control", "control", "patient", "patient"), id = c(1, 2, 1, 2),
    dose = factor(c("low", "high", "high", "low"), c("low", "high")), born = as.Date("2000-01-01") + 0:3
  )
  people$notes <- as.list(1:4)
  norms <- withr::local_tempfile(fileext = ".csv", lines = c("word;norm", "u;1,5", "v;2,5", "w;3,5"))
  trials <- bcdm_trials(
    study, rating, rt, c(group, id),
    scale = c(0, 100), order = trial, start = 0, reverse = side == "left", join = list(people, norms)
  )
  found <- as.data.frame(trials)
  expected <- merge(study, people[1:4])
  expected <- expected[match(found$rt, expected$rt), ]
  expect_equal(levels(found$participant), c("patient / 1", "patient / 2", "control / 1", "control / 2"))
  expect_equal(found$rating, ifelse(expected$side == "left", 100 - expected$rating, expected$rating))
  expect_equal(found$start, 100 * (expected$side == "left"))
  expect_equal(found[c("group", "dose", "born")], expected[c("group", "dose", "born")], ignore_attr = "row.names")
  expect_equal(found$norm, match(expected$word, c("u", "v", "w")) + 0.5)
  expect_error(
    bcdm_trials(study, rating, rt, id, scale = c(0, 100), order = trial), "`participant` as c('group', 'id')",
    fixed = TRUE
  )
  expect_error(bcdm_trials(study, rating, rt, id, scale = c(0, 100), join = people[-1]), "The key 'id' repeats")
  expect_error(bcdm_trials(study, rating, rt, id, scale = c(0, 100), join = 3), "must be a data frame")
})

test_that("paths give columns", {
  folder <- withr::local_tempdir()
  for (name in c("p1_pre", "p1_post", "p2_pre", "p2_post")) {
    part <- data.frame(rt = nchar(name) / 4 + (1:3) / 10, rating = c(13, 58, 71))
    write.csv(part, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  found <- as.data.frame(bcdm_trials(folder, rating, rt, scale = c(0, 100), from_path = "{id}_{visit}", order = TRUE))
  expect_equal(found$participant, rep(c("p1", "p2"), each = 6))
  expect_equal(found$visit, ifelse(found$order > 3, "post", "pre"))
})
