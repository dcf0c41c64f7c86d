# testthat has a compare of its own.
test_that("several contrasts are each what analyze gives, in one table and one report", {
  need_python()
  study <- simulated()
  found <- depmt::compare(study$y, study$samples, group = "group", contrasts = list(c("B", "A"), c("C", "A")))
  expect_named(found, c("B vs A", "C vs A"))
  expect_equal(found[[1]]$table, b_against_a(study$y, study$samples)$table)
  table <- as.data.frame(found)
  expect_identical(table[1:2], data.frame(contrast = rep(names(found), each = 200), ID = rownames(study$y)))
  expect_identical(summary(found)$discoveries, as.vector(tapply(table$rejected, table$contrast, sum)))
  expect_output(print(found), "held for each")
  expect_identical(found[[2]]$measurements$values, unname(study$y))

  for (results in list(found, found[2:1])) {
    written <- read.delim(write_result(results, tempfile(fileext = ".tsv")))
    expect_identical(unique(written$contrast), names(results))
  }
  page <- readLines(write_report(found, tempfile(fileext = ".html")), warn = FALSE)
  expect_holds(page, "C vs A")
  expect_holds(page, "depmt::compare(")
  grDevices::pdf(NULL)
  expect_identical(plot(found), found)
  grDevices::dev.off()
})

test_that("contrasts can be written in each of R's ways", {
  need_python()
  study <- simulated()
  t_of <- function(...) lapply(depmt::compare(study$y, study$samples, method = "bh", ...), function(one) one$table$t)
  expected <- t_of(group = "group", against = "A")
  expect_equal(t_of(group = "group", contrasts = "all-pairs")[1:2], expected)
  expect_equal(t_of(group = "group", contrasts = c("B", "A")), expected[1])
  expect_equal(t_of(group = "group", contrasts = c("B vs A" = "B - A", "C vs A" = "C - A")), expected)
  matrix <- limma::makeContrasts(groupB - groupA, groupC - groupA, levels = c("groupA", "groupB", "groupC"))
  expect_equal(t_of(design = ~ 0 + group, coef = matrix), setNames(expected, colnames(matrix)))
  for (coef in list(2:3, c("groupB", "groupC"), list(2, c(groupC = 1)))) {
    expect_equal(unname(t_of(design = ~ group, coef = coef)), unname(expected))
  }
  expect_error(t_of(design = ~ group, coef = 3:4), "from 1 to 3")
  expect_error(t_of(group = "group", contrasts = list(one = "B - A", "C - A")), "a name of its own")
  expect_error(t_of(group = "group", contrasts = "B - D"), "'D'", class = "depmt_input_error")
})

test_that("subjects, weights and a least effect are limma's", {
  need_python()
  study <- simulated()
  y <- study$y
  samples <- transform(study$samples, mouse = rep(1:9, 2), age = (1:18)^2, batch = rep(c("x", "y"), each = 9))
  design <- model.matrix(~ group, samples)
  ours <- function(...) b_against_a(y, samples, method = "bh", ...)$table
  theirs <- function(...) limma::topTable(limma::eBayes(limma::lmFit(y, ...)), 2, Inf, sort.by = "none", confint = TRUE)

  adjusted <- theirs(model.matrix(~ group + age + batch, samples))
  table <- ours(covariates = c("age", "batch"))
  expect_equal(table[c("t", "ci_low", "ci_high")], adjusted[c("t", "CI.L", "CI.R")], ignore_attr = TRUE)
  expect_equal(table$mean_B, unname(rowMeans(y[, samples$group == "B"])))
  expect_identical(table$n_A, rep(6L, 200))

  treated <- limma::treat(limma::lmFit(y, design), lfc = 1)
  expect_equal(ours(min_effect = 1)$p_value, unname(treated$p.value[, 2]))
  expect_equal(discover(treated, coef = 2)$table$p_value, unname(treated$p.value[, 2]))

  mice <- b_against_a(y, samples, method = "bh", subject = "mouse")
  rho <- mice$details$fit_options$consensus_correlation
  blocked <- limma::eBayes(limma::lmFit(y, design, block = samples$mouse, correlation = rho))
  expect_equal(mice$table$t, unname(blocked$t[, 2]))
  expect_equal(discover(blocked, "bh", expression = y, coef = 2)$table$p_value, mice$table$p_value)

  weights <- limma::arrayWeights(y, design, var.group = samples$group)
  expect_equal(ours(variance = "by-group")$t, theirs(design, weights = weights)$t, tolerance = 0.01)
})

test_that("each level of by is its subset, with its annotations", {
  need_python()
  study <- simulated()
  study$samples$site[order(study$samples$group)] <- rep_len(c("north", "south"), nrow(study$samples))
  genes <- data.frame(id = rev(rownames(study$y)), symbol = paste0("S", 200:1))
  found <- compare(study$y, study$samples, group = "group", contrasts = c("B", "A"), by = "site",
                   annotations = genes, method = "bh")
  alone <- b_against_a(study$y, study$samples, subset = list(site = "north"), method = "bh")
  table <- as.data.frame(found)
  expect_equal(table$t[table$site == "north"], alone$table$t)
  expect_identical(table$symbol, rep(paste0("S", 1:200), 2))
})
