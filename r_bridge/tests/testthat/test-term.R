test_that("several coefficients are limma's F-test, however they are named", {
  need_python()
  skip_if_not_installed("limma")
  study <- simulated()
  design <- stats::model.matrix(~group, study$samples)
  theirs <- limma::eBayes(limma::lmFit(study$y, design), trend = TRUE)
  top <- limma::topTable(theirs, 2:3, number = Inf, sort.by = "none")
  run <- function(...) analyze(study$y, study$samples, ..., trend = TRUE, method = "bh")
  means <- stats::model.matrix(~ 0 + group, study$samples)
  found <- list(
    discover(theirs, "bh", expression = study$y, coef = 2:3),
    discover(theirs, "bh", coef = c("groupB", "groupC")),
    run(term = "group"),
    run(design = ~group, term = "group"),
    run(design = ~ 0 + group, term = "group"),
    run(design = design, coef = 2:3),
    run(design = means, coef = limma::makeContrasts(groupB - groupA, groupC - groupA, levels = means))
  )
  for (one in found) {
    expect_equal(one$table$f, top$F, tolerance = 1e-6)
    expect_equal(one$table$q_value, top$adj.P.Val, tolerance = 1e-6)
    expect_equal(unname(one$table[startsWith(names(one$table), "effect_")]), unname(top[1:2]), tolerance = 1e-6)
  }
  expect_true("t" %in% names(suppressWarnings(run(design = design, coef = 1:3))$table))
  write_report(found[[1]], page <- tempfile(fileext = ".html"))
  expect_holds(readLines(page, warn = FALSE), "F-test")
  expect_error(run(design = design, coef = 3:4), "position from 1 to 3")
})
