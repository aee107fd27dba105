with_ids <- function(ids, data = study) {
  data$participant <- ids[match(data$participant, c("p01", "p02"))]
  data
}

test_that("ids keep their type", {
  kinds <- list(
    c(3L, 10L), c(0.1 + 0.2, 1e15), c("007", "7"), c("NA", "\u4e2d \u00e9\"\\"), c(FALSE, TRUE),
    factor(c("z", "a"), levels = c("unused", "z", "a")), as.Date(c("2026-01-31", "2026-02-01")),
    haven::labelled(c(1, 2), c(first = 1), label = "Id"),
    bit64::as.integer64(c("9007199254740992", "9007199254740993"))
  )
  for (ids in kinds) {
    expect_identical(coef(quietly(quick_fit(with_ids(ids))))$participant, ids[rep(1:2, each = 3)])
  }
})

test_that("labels stay with their own trials, whatever their encoding", {
  ids <- c("\u00fc", iconv("\u00e9", "UTF-8", "latin1"))
  kept <- as.data.frame(load_study(with_ids(ids)))
  expect_identical(sort(kept$rt[kept$participant == ids[2]]), sort(study$rt[study$participant == "p02"]))
})

test_that("a factor's order is that of every table, and changes no number", {
  levels <- c("positive", "unused", "neutral", "negative")
  turned <- quick_fit(transform(study, condition = ordered(condition, levels)))
  expect_identical(coef(turned)$condition, ordered(rep(levels[-2], 2), levels))
  expect_identical(levels(summary(turned)$condition), levels)
  expect_identical(coef(turned)$l[c(3:1, 6:4)], coef(quick_fit())$l)
})

test_that("an id gives the same draws as a number, text or factor", {
  expected <- coef(quick_fit(with_ids(c(7L, 100000L))))$a
  for (ids in list(c(7, 1e5), factor(c("7", "100000"), c("7", "100000")))) {
    expect_identical(coef(quick_fit(with_ids(ids)))$a, expected)
  }
})

test_that("crossed conditions are a factor in the order of their columns", {
  data <- transform(study, block = factor(rep(c("pre", "post"), 150), c("pre", "post")))
  crossed <- summary(load_study(data, condition = c("block", "condition")))$condition
  expect_identical(levels(crossed)[c(1, 2, 4)], c("pre / negative", "pre / neutral", "post / negative"))
})

test_that("plots show value labels", {
  expect_identical(levels(label_factor(haven::labelled(c(2, 1, 3), c(loss = 1, gain = 2)))), c("loss", "gain", "3"))
})
