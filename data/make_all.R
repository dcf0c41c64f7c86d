# Makes the real example from Bioconductor's ALL package (Debian: r-bioc-all).
# Run from the repository's root: Rscript data/make_all.R

suppressPackageStartupMessages(library(ALL))
data(ALL)

chosen <- startsWith(as.character(ALL$BT), "B") & ALL$mol.biol %in% c("BCR/ABL", "NEG")
study <- ALL[, chosen]
values <- exprs(study)

# The filter does not look at the groups, so it cannot bias the tests.
expressed <- rank(-rowMeans(values), ties.method = "first") <= nrow(values) / 2
values <- round(values[expressed, ], 3)

write_tsv <- function(frame, destination) {
  write.table(frame, destination, sep = "\t", quote = FALSE, row.names = FALSE)
}
packed <- gzfile("data/all_bcr_abl.tsv.gz", "w", compression = 9)
write_tsv(data.frame(probe = rownames(values), values, check.names = FALSE), packed)
close(packed)
write_tsv(
  data.frame(sample = sampleNames(study), group = study$mol.biol, sex = study$sex, age = study$age),
  "data/all_bcr_abl_samples.tsv"
)
