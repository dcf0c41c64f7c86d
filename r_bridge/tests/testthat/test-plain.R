test_that("values come back from the plain format as they went in", {
  values <- list(
    c(1.5, NA, Inf), c(a = 1L, b = NA), c(TRUE, NA), c("\u00e9\u03b2", NA, "", "NA"), character(), NULL,
    matrix(1:6 / 2, 2), list(a = 1, b = list(c = "x")),
    data.frame(x = c(1, NA), y = c("a", NA), row.names = c("007", "\u00fc"))
  )
  for (value in values) expect_identical(from_plain(to_plain(value)), value)
})

test_that("repeated ids move to a column", {
  frame <- frame_with_ids(list(ID = 1:3), c("a", "a", NA), 3)
  expect_identical(rownames(frame), c("a", "a.1", "NA"))
  expect_identical(as.list(frame), list(ID.1 = c("a", "a", NA), ID = 1:3))
})

test_that("an older Python package is refused", {
  expect_error(check_version("0.0.9", protocol), "same source", class = "depmt_python_error")
  expect_error(check_version("9.0.0", protocol + 1L), "same source")
  expect_silent(check_version("9.1.0.dev2", protocol))
})

test_that("the installer takes a path or a URL, and nothing else", {
  expect_error(install_depmt(), "Give the source")
  expect_error(install_depmt("depmt"), "neither a path")
})
