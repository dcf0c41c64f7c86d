test_that("modules come with their members", {
  need_python()
  study <- simulated()
  found <- modules(fit(study$y, study$samples, group = "group", contrast = c("B", "A")), sets = list(first = paste0("g", 1:20)))
  expect_identical(names(found$membership), rownames(study$y))
  expect_equal(as.vector(table(found$membership)[rownames(found$table)]), as.data.frame(found)$size)
  expect_true(found$table$rejected[found$table$sets == "first"])
  expect_output(print(summary(found)), "modules changed")
})
