test_that("bound takes ids, flags, a result and a list of them", {
  need_python()
  set.seed(1)
  values <- matrix(rnorm(200 * 16), 200, dimnames = list(paste0("g", 1:200), paste0("s", 1:16)))
  values[1:20, 1:8] <- values[1:20, 1:8] + 5
  sheet <- data.frame(group = rep(c("a", "b"), each = 8), row.names = colnames(values))
  fitted <- fit(values, sheet, group = "group", contrast = c("a", "b"))
  expect_identical(bound(fitted, "g1"), 1L)
  lists <- list(ids = paste0("g", 1:20), flags = c(rep(TRUE, 10), rep(NA, 190)), none = character())
  expect_identical(bound(fitted, lists), c(ids = 20L, flags = 10L, none = 0L))
  expect_gte(bound(fitted, discover(fitted, "bh")), 20)
  result <- discover(fitted, "bh")
  page <- readLines(write_report(result, tempfile(fileext = ".html")), warn = FALSE)
  expect_holds(page, sprintf("at least %d of the %d discoveries", bound(fitted, result), sum(result$rejected)))
  rownames(values) <- NULL
  unnamed <- fit(values, sheet, group = "group", contrast = c("a", "b"))
  expect_error(bound(unnamed, 1:20), "no row names")
  expect_identical(bound(unnamed, 1:200 <= 20), 20L)
})
