test_that("a result is plain R, and works after saveRDS", {
  need_python()
  study <- simulated()
  study$y[5, ] <- NA
  result <- b_against_a(study$y, study$samples, method = "mrd-gbs")
  table <- as.data.frame(result)
  expect_identical(rownames(table), rownames(study$y))
  expect_identical(result$rejected, setNames(table$rejected, rownames(study$y)))
  expect_identical(table["g5", "t"], NA_real_)
  expect_gt(sum(result$rejected[1:20]), 14)
  expect_equal(min(table$stage, na.rm = TRUE), 1)
  expect_true(all(rapply(result, is.atomic)))

  path <- tempfile()
  saveRDS(result, path)
  expect_identical(readRDS(path), result)
  expect_output(print(summary(readRDS(path))), "Discoveries")
  grDevices::pdf(NULL)
  expect_identical(plot(result), result)
  grDevices::dev.off()
  expect_false(reticulate::py_eval("'rpy2' in __import__('sys').modules"))
})

test_that("every container and design gives the same result", {
  need_python()
  study <- simulated()
  y <- study$y
  samples <- study$samples
  expected <- b_against_a(y, samples)$table$q_value
  results <- list(
    b_against_a(as.data.frame(y), samples[18:1, , drop = FALSE]),
    b_against_a(unname(y), samples),
    b_against_a(`colnames<-`(y, NULL), data.frame(group = factor(samples$group))),
    b_against_a(Biobase::ExpressionSet(y, Biobase::AnnotatedDataFrame(samples))),
    b_against_a(SummarizedExperiment::SummarizedExperiment(list(raw = 2^y, log = y), colData = samples), layer = "log"),
    analyze(y, samples, design = ~ group, coef = "groupB"),
    analyze(y, design = model.matrix(~ samples$group), coef = 2),
    discover(fit(y, samples, design = ~ 0 + group, coef = c(groupB = 1, groupA = -1)))
  )
  for (result in results) expect_equal(result$table$q_value, expected)
})

test_that("counts go in as a DGEList or as another program's table", {
  need_python()
  study <- simulated()
  counts <- edgeR::DGEList(matrix(rpois(3600, 200 * 2^(study$y / 3)), 200, dimnames = dimnames(study$y)), group = study$samples$group)
  design <- model.matrix(~ group, study$samples)
  weighted <- limma::voom(edgeR::calcNormFactors(counts), design)
  through_limma <- discover(limma::eBayes(limma::lmFit(weighted, design)), expression = weighted, coef = 2)
  expect_equal(b_against_a(counts)$table$q_value, through_limma$table$q_value, tolerance = 1e-6)

  test <- edgeR::glmLRT(edgeR::glmFit(edgeR::estimateDisp(counts, design), design), coef = 2)
  top <- edgeR::topTags(test, n = Inf)
  expect_equal(discover(top)$table$bh_adjusted, top$table$FDR)
  expect_warning(named <- discover(top, "mrd-gbs", expression = counts, design = design, coef = 2), "come from edgeR")
  expect_identical(named$method, "mrd-gbs")
  expect_warning(discover(edgeR::topTags(test)), "top rows", class = "depmt_warning")
})

test_that("errors arrive as conditions", {
  need_python()
  study <- simulated()
  expect_error(b_against_a(study$y, study$samples, alpha = 2), "alpha", class = "depmt_input_error")
  expect_error(b_against_a(study$y, study$samples, 0.1), "by name")
  expect_error(mrd(1, diag(1), nonsense = 1), "nonsense", class = "depmt_python_error")
  fitted <- limma::eBayes(limma::lmFit(study$y, model.matrix(~ group, study$samples)))
  expect_error(discover(fitted, coef = 4), "from 1 to 3")
  expect_error(discover(fitted, "mrd-gbs", coef = 2), "needs the expression matrix")
})

test_that("an estimate of theta is never taken as known", {
  need_python()
  study <- simulated()
  fitted <- fit(study$y, study$samples, group = "group", contrast = c("B", "A"))
  blocks <- factor(rep(1:40, each = 5))
  expect_warning(model <- estimate_theta(fitted, blocks), "between blocks")
  found <- discover(fitted, "mrd-gbs", correlation = model)
  expect_identical(found$table, discover(fitted, "mrd-gbs", blocks = blocks)$table)
  expect_identical(found$details$theta, model$theta)
  expect_match(mrd(fitted$table$t, model)$guarantee, "^none")
  expect_output(print(model), "exponential")
})

test_that("screens and audits print, plot and make reports", {
  need_python()
  study <- simulated()
  rownames(study$y)[1:2] <- "twice"
  screened <- screen(study$y, study$samples, group = "group")
  expect_identical(as.data.frame(screened)$ID, rep(rownames(study$y), 3))
  expect_gt(summary(screened)["B", "discoveries"], 14)
  fitted <- fit(study$y, study$samples, group = "group", contrast = c("B", "A"))
  audited <- audit(fitted, "bh", replicates = 20, signals = "random-10", jobs = 2)
  expect_identical(audited$verdicts, c(bh = "holds"))

  grDevices::pdf(NULL)
  for (result in list(screened, audited, discover(fitted), discover(fitted, blocks = rep(1:40, 5)))) {
    expect_output(print(result))
    plot(result)
    page <- readLines(write_report(result, tempfile(fileext = ".html")), warn = FALSE)
    expect_holds(page, "Methods, for a paper")
  }
  grDevices::dev.off()
  written <- read.delim(write_result(screened$B, tempfile(fileext = ".tsv")))
  expect_identical(written$id, rownames(study$y))
})

test_that("the procedures take each kind of correlation", {
  need_python()
  z <- c(a = 5, b = 0.1, c = NA, d = -0.3, e = 0.2, f = 0.4)
  matrix <- 0.5 + diag(0.5, 6)
  for (correlation in list(matrix, BlockCorrelation(rep("x", 6), c(x = 0.5), "equicorrelated"), FactorCorrelation(rep(sqrt(0.5), 6)))) {
    for (result in list(mrd(z, correlation), bsd(z, correlation, 0.1, 10), pfa(z, correlation, 1), dab_pfa(z, correlation, 1))) {
      expect_identical(which(result$rejected), c(a = 1L))
    }
    expect_equal(decorrelate(z, correlation), decorrelate(z, matrix))
  }
  expect_identical(which(dbh(z, matrix, df = 30)$rejected), c(a = 1L))
  expect_true(mrd(4, diag(1))$rejected)
  expect_equal(adjust(c(x = 0.01, y = NA, z = 0.04)), p.adjust(c(x = 0.01, y = NA, z = 0.04), "BH"))

  found <- dbh_lm(mtcars$mpg, mtcars[c("wt", "hp", "drat")], coef = 1:2)$table
  expect_equal(found$t[1:2], unname(coef(summary(lm(mpg ~ wt + hp + drat, mtcars)))[2:3, 3]))
  expect_identical(found$status[3], "not asked for")
})
