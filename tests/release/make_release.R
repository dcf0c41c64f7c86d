# Save results with the R package of a release. make_release.py runs this in files/VERSION.
# The data goes in as objects, because a result remembers the paths of its input files.

table <- read.delim("../study.tsv", row.names = 1, encoding = "UTF-8")
y <- as.matrix(table[-1])
sheet <- read.delim("../sheet.tsv", row.names = 1)
fit <- depmt::fit(y, sheet, group = "group", contrast = c("A", "B"))
few <- depmt::fit(y[1:40, ], sheet, group = "group", contrast = c("A", "B"))
repeated <- `rownames<-`(y[1:40, ], table$gene[1:40])
z <- read.delim("../scores.tsv")$z

saved <- list(
  result = depmt::discover(fit, "mrd-gbs"),
  blocks = depmt::discover(few, "decorrelated-bh-ks", blocks = table$gene[1:40]),
  repeated_ids = depmt::analyze(repeated, sheet, group = "group", contrast = c("A", "B"), method = "bh"),
  known = depmt::pfa(z, depmt::FactorCorrelation(rep(0.5, 40))),
  screen = depmt::screen(y[41:120, ], sheet, group = "subtype"),
  audit = depmt::audit(fit, signals = c("none", "random-10"), replicates = 3, jobs = 1),
  fit = few,
  theta = depmt::estimate_theta(few, table$gene[1:40])
)
if (utils::packageVersion("depmt") >= "0.2.0") {
  sets <- list(changed = rownames(y)[1:10], unchanged = rownames(y)[101:110])
  saved <- c(saved, list(
    sets = depmt::discover(fit, sets = sets),
    comparison = depmt::compare(y[41:120, ], sheet, group = "subtype", against = "X"),
    enrichment = depmt::enrich(fit, sets),
    check = depmt::check(y, sheet),
    reference = depmt::learn_reference(y, sheet, "group")
  ))
}
for (name in names(saved)) saveRDS(saved[[name]], paste0(name, ".rds"), compress = "xz")

exports <- sort(getNamespaceExports("depmt"), method = "radix")
methods <- getNamespaceInfo("depmt", "S3methods")
dput(
  list(
    formals = sapply(exports, function(name) vapply(formals(getExportedValue("depmt", name)), deparse, "")),
    methods = paste(methods[, 1], methods[, 2])
  ),
  "r_interface.txt"
)
