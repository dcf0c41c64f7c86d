# The R half of test_release_r.py: Rscript release_checks.R CHECK FOLDER

library(depmt)
options(warn = 2)
arguments <- commandArgs(trailingOnly = TRUE)
results <- c("result", "blocks", "repeated_ids", "known", "screen", "audit")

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
  for (name in c(results, "fit", "theta")) insist(nzchar(shown(saved(name))), name, " prints nothing.")
  for (name in results) {
    x <- saved(name)
    insist(nzchar(shown(summary(x))), name, " has no summary.")
    grDevices::pdf(NULL)
    grDevices::dev.control("enable")
    plot(x)
    insist(length(grDevices::recordPlot()[[1]]) > 0, name, " plots nothing.")
    grDevices::dev.off()
  }
  for (name in setdiff(c(results, "fit"), "screen")) {
    x <- saved(name)
    insist(identical(as.data.frame(x)[names(x$table)], x$table), name, " has lost part of its table.")
  }
  screen <- saved("screen")
  stacked <- unlist(lapply(screen, function(level) level$table$q_value), use.names = FALSE)
  insist(identical(as.data.frame(screen)$q_value, stacked), "screen has lost part of its table.")
}

writing <- function() {
  options(warn = 1)
  for (name in c("result", "blocks", "screen", "audit")) write_report(saved(name), paste0(name, ".html"))
  for (name in setdiff(results, "audit")) { # write_result takes no audit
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
}

switch(arguments[1], interface = interface(), showing = showing(), writing = writing(), stop("Unknown check."))
