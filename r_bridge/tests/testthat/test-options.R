test_that("proteins are subtracted from their sites", {
  need_python()
  set.seed(1)
  names <- paste0("s", 1:8)
  proteins <- matrix(rnorm(240, 20), 30, dimnames = list(paste0("P", 1:30), names))
  left <- matrix(rnorm(480), 60, dimnames = list(paste0("P", rep(1:30, 2), "_S", 1:60), names))
  left[1, 1:4] <- NA
  samples <- data.frame(group = rep(c("A", "B"), each = 4), row.names = names)
  run <- function(y, ...) analyze(y, samples, group = "group", contrast = c("B", "A"), method = "bh", ...)$table
  found <- run(left + rbind(proteins, proteins), proteins = proteins[30:1, 8:1])
  expect_equal(found$t, run(left)$t)
  expect_equal(found$protein_effect, rep(run(proteins)$effect, 2))
  expect_identical(found$only_in[1:2], c("B", ""))
})

test_that("the options of reading and of the scale reach Python, also behind a fit", {
  need_python()
  study <- simulated()
  y <- study$y + 20
  t_of <- function(data, ...) b_against_a(data, study$samples, method = "bh", ...)$table["t"]
  expected <- t_of(y)
  expect_equal(t_of(2^y - 1, offset = 1), expected)
  expect_equal(t_of(y, normalize = "quantile"), t_of(limma::normalizeQuantiles(y)))
  expect_equal(t_of(data.frame(y, gene = rownames(y), row.names = NULL), id_column = "gene"), expected)

  both <- SummarizedExperiment::SummarizedExperiment(list(raw = 2^y, log = y), colData = study$samples)
  fitted <- limma::eBayes(limma::lmFit(y, model.matrix(~ group, study$samples)))
  top <- limma::topTable(fitted, 2, Inf, sort.by = "none")
  expect_equal(discover(fitted, "bh", expression = both, coef = 2, layer = "log")$table["t"], expected)
  expect_equal(discover(top, "bh", expression = both, design = ~ group, coef = 2, layer = "log")$table["t"], expected)
  expect_error(discover(fitted, expression = both, coef = 2, layer = "none"), "raw, log", class = "depmt_input_error")
  expect_error(t_of(y, alpha = 0.1, alpha = 0.2), "alpha is given twice")
})

test_that("a warning is a condition, and is printed first", {
  need_python()
  study <- simulated()
  fitted <- limma::eBayes(limma::lmFit(study$y, model.matrix(~ group, study$samples)))
  expect_warning(result <- discover(fitted, coef = 1), "intercept", class = "depmt_warning")
  several <- structure(list(one = result, other = discover(fitted, coef = 2)), class = "depmt_comparison")
  for (shown in list(result, summary(result), several, summary(several))) {
    expect_match(capture.output(print(shown))[1], "^Warning: .*intercept")
  }
  expect_match(capture.output(print(several))[1], "(one)", fixed = TRUE)
  several$one$details$warnings <- NULL # as version 0.1 saved it
  expect_s3_class(summary(several), "data.frame", exact = TRUE)
})

test_that("a reference is a plain value, a file or a table", {
  need_python()
  study <- simulated(n = 66)
  own <- which(study$samples$group != "C")[1:6]
  cohort <- study$y[, -own]
  cohort[1:20, ] <- cohort[1:20, ] - 4 * (study$samples$group[-own] == "B")[col(cohort[1:20, ])]
  with_it <- function(reference) b_against_a(study$y[, own], study$samples[own, , drop = FALSE], reference = reference)
  learnt <- learn_reference(cohort)
  expect_output(print(learnt), "60 samples")
  expected <- with_it(learnt)
  expect_identical(expected$details$reference$used, "factors and variances")
  saveRDS(learnt, saved <- tempfile())
  for (reference in list(readRDS(saved), write_result(learnt, tempfile(fileext = ".npz")), cohort)) {
    expect_equal(with_it(reference)$table, expected$table, tolerance = 1e-4)
  }
})

test_that("controls are ids, even if there is only one", {
  need_python()
  study <- simulated()
  found <- b_against_a(study$y, study$samples, method = "deconfounded", controls = paste0("g", 101:200))
  expect_identical(found$method, "deconfounded")
  expect_gt(sum(found$rejected[1:20]), 14)
  expect_error(b_against_a(study$y, study$samples, method = "deconfounded", controls = "g200"), "1 of 1 matched", class = "depmt_input_error")
})

test_that("a check names a duplicated sample, and prints, plots and makes a report", {
  need_python()
  study <- simulated()
  study$y[, "s4"] <- study$y[, "s1"]
  checked <- suppressWarnings(check(study$y + 1:200 / 10, study$samples))
  expect_match(as.data.frame(checked)["s4", "flags"], "duplicate")
  expect_output(print(checked), "s4")
  expect_holds(drawn_text(plot(checked, color = "group")), "s4")
  expect_error(plot(checked, color = "grup"), "Unknown color")
  expect_holds(readLines(write_report(checked, tempfile(fileext = ".html")), warn = FALSE), "duplicate")
})

test_that("plots are labelled, and Python's are shown or saved", {
  need_python()
  study <- simulated()
  table <- data.frame(study$y, symbol = paste0("gene", 1:200))
  result <- b_against_a(table, study$samples)
  best <- result$table$symbol[order(result$table$q_value, result$table$p_value)[1]]
  expect_false(any(grepl("(gene", drawn_text(plot(result, label = "id")), fixed = TRUE)))
  expect_holds(drawn_text(plot(result)), best)
  plot(result, path = svg <- tempfile(fileext = ".svg"))
  expect_holds(readLines(svg), best)
  plot(result, kind = "feature", feature = "g1", path = pdf <- tempfile(fileext = ".pdf"))
  expect_identical(readChar(pdf, 4), "%PDF")
  expect_holds(drawn_text(plot(result, "histogram")), "/Subtype /Image")
  expect_error(plot(result, kind = "pie", path = svg), "Unknown plot", class = "depmt_input_error")
})

test_that("weights are those of lmFit, or else share out alpha", {
  need_python()
  study <- simulated()
  y <- study$y
  design <- model.matrix(~ group, study$samples)
  fitted <- function(...) limma::eBayes(limma::lmFit(y, design, ...))
  shares <- function(fit, weights) discover(fit, "bh", expression = y, coef = 2, weights = weights)$table$weight
  each <- rep(c(1.5, 0.5), each = 100)
  expect_equal(shares(fitted(), each), each)
  expect_equal(shares(fitted(), rev(setNames(each, rownames(y)))), each)
  expect_equal(b_against_a(y, study$samples, method = "bh", weights = each)$table$weight, each)
  expect_equal(discover(limma::topTable(fitted(), 2, Inf, sort.by = "none"), "bh", weights = each)$table$weight, each)
  expect_equal(mean(shares(fitted(), "auto")), 1)
  for (weights in list(each, 1:18, outer(each, 1:18))) expect_null(shares(fitted(weights = weights), weights))
})
