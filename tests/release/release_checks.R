# The R half of test_release_r.py: Rscript release_checks.R CHECK FOLDER

library(depmt)
options(warn = 2)
arguments <- commandArgs(trailingOnly = TRUE)
results <- c("result", "blocks", "repeated_ids", "known", "screen", "audit")
since_0_2 <- basename(arguments[2]) != "0.1.0"
if (since_0_2) results <- c(results, "sets", "comparison", "check")
unplotted <- if (since_0_2) c("enrichment", "reference")

released <- function(name) file.path(arguments[2], name)
saved <- function(name) readRDS(released(paste0(name, ".rds")))
insist <- function(holds, ...) if (!isTRUE(holds)) stop(..., call. = FALSE)

interface <- function() {
  was <- dget(released("r_interface.txt"))
  positional <- function(formals) names(formals)[cumsum(names(formals) == "...") == 0]
  for (name in names(was$formals)) {
    old <- was$formals[[name]]
    new <- vapply(formals(getExportedValue("depmt", name)), function(x) paste(deparse(x), collapse = ""), "")
    insist(all(names(old) %in% names(new)), name, " has lost an argument.")
    insist(all(positional(old) == positional(new)[seq_along(positional(old))]), name, " has another order of arguments.")
    insist(all(old == "" | old == new[names(old)]), name, " has another default.")
    insist(all(names(new)[new == ""] %in% c(names(old), "...")), name, " has a new required argument.")
  }
  for (method in strsplit(was$methods, " ")) {
    insist(is.function(getS3method(method[1], method[2], optional = TRUE)), "No method: ", toString(method))
  }
}

showing <- function() {
  shown <- function(x) paste(capture.output(print(x)), collapse = "\n")
  for (name in c(results, unplotted, "fit", "theta")) insist(nzchar(shown(saved(name))), name, " prints nothing.")
  for (name in c(results, unplotted)) insist(nzchar(shown(summary(saved(name)))), name, " has no summary.")
  for (name in results) {
    x <- saved(name)
    grDevices::pdf(NULL)
    grDevices::dev.control("enable")
    plot(x)
    insist(length(grDevices::recordPlot()[[1]]) > 0, name, " plots nothing.")
    grDevices::dev.off()
  }
  for (name in setdiff(c(results, unplotted, "fit"), c("screen", "comparison"))) {
    x <- saved(name)
    insist(identical(as.data.frame(x)[names(x$table)], x$table), name, " has lost part of its table.")
  }
  for (name in intersect(results, c("screen", "comparison"))) {
    stacked <- unlist(lapply(saved(name), function(one) one$table$q_value), use.names = FALSE)
    insist(identical(as.data.frame(saved(name))$q_value, stacked), name, " has lost part of its table.")
  }
}

writing <- function() {
  options(warn = 1)
  for (name in setdiff(results, c("repeated_ids", "known"))) write_report(saved(name), paste0(name, ".html"))
  for (name in setdiff(results, c("audit", "check"))) { # write_result takes neither
    x <- saved(name)
    write_result(x, paste0(name, ".tsv"))
    utils::write.csv(as.data.frame(x), paste(name, "as saved.csv"), row.names = FALSE)
  }
  write_result(saved("result"), "result.xlsx")
  write_result(saved("screen"), "screen.h5ad")
  fit <- saved("fit")
  again <- discover(fit, "decorrelated-bh", correlation = saved("theta"))
  insist(all.equal(again$table$t, fit$table$t), "A saved fit gives other statistics.")
  for (name in c("rejected", "table", "method", "guarantee", "notes", "details")) {
    insist(name %in% names(again), "A result has lost its ", name, ".")
  }
  if (since_0_2) {
    write_result(saved("enrichment"), "enrichment.tsv")
    insist(identical(utils::read.delim("enrichment.tsv")$set, c("changed", "unchanged")), "The sets are lost.")
    write_result(saved("reference"), "reference.npz")
    whole <- depmt::fit(released("../study.tsv"), released("../sheet.tsv"), group = "group", contrast = c("A", "B"))
    for (reference in list(saved("reference"), "reference.npz")) {
      found <- suppressWarnings(discover(whole, reference = reference)) # of the cohort's own samples
      insist(found$details$reference$samples == 18, "A saved reference is not used.")
    }
    ids <- rownames(saved("result")$table)
    insist(bound(whole, saved("result")) == bound(whole, ids[saved("result")$rejected]), "A saved result is no selection.")
  }
}

switch(arguments[1], interface = interface(), showing = showing(), writing = writing(), stop("Unknown check."))
