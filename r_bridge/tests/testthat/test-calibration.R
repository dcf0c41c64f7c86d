test_that("the edges are R's partial correlations, in combn's order", {
  need_python()
  found <- dbh_edges(t(swiss))$table
  expect_equal(found$effect, -cov2cor(solve(cov(swiss)))[t(combn(6, 2))])
  expect_identical(rbind(found$first, found$second), combn(names(swiss), 2))
  expect_equal(found$p_value[1:5], unname(coef(summary(lm(Fertility ~ ., swiss)))[-1, 4]))
  expect_error(dbh_edges(swiss), "more samples than variables", class = "depmt_input_error")
})

test_that("arms have the p-values of fisher.test and wilcox.test", {
  need_python()
  x <- c(control = 20, a = 11, b = 24, c = 27)
  found <- dbh_binomial(x, c(200, 100, 100, 100), gamma = "safe")
  theirs <- vapply(x[-1], function(k) fisher.test(rbind(c(k, 100 - k), c(20, 180)))$p.value, 0)
  expect_equal(found$table$p_value, unname(theirs))
  expect_identical(found$rejected, c(a = FALSE, b = TRUE, c = TRUE))

  groups <- list(sin(1:9), cos(1:5) + 2, cos(6:9))
  found <- dbh_permutation(groups, alternative = "greater")
  theirs <- lapply(groups[-1], wilcox.test, groups[[1]], alternative = "greater", conf.int = TRUE)
  expect_equal(found$table$p_value, vapply(theirs, `[[`, 0, "p.value"))
  expect_equal(found$table$effect, vapply(theirs, `[[`, 0, "estimate"))
  expect_identical(found$rejected, c(`2` = TRUE, `3` = FALSE))
  expect_error(dbh_permutation(list(a = 1:3, b = 1:3, b = 4:6)), "Two groups are named 'b'")
})
