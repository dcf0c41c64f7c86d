# The false discovery rate on the tables of voom, edgeR and DESeq2, from simulated counts that share
# two factors. With the R package installed: Rscript benchmarks/count_tables.R [REPLICATES]

genes <- 1500
changed <- 80
samples <- data.frame(group = gl(2, 12, labels = c("a", "b")), row.names = paste0("s", 1:24))
design <- model.matrix(~ group, samples)

simulated <- function(seed) {
  set.seed(seed)
  shared <- matrix(rnorm(genes * 2, sd = 0.3), genes) %*% matrix(rnorm(2 * 24), 2)
  effects <- rep_len(c(1.5, -1.5), genes) * (1:genes <= changed)
  means <- 2^(rnorm(genes, 8, 1.5) + shared + effects %o% design[, 2])
  matrix(as.integer(rnbinom(means, mu = means, size = 50)), genes, dimnames = list(paste0("g", 1:genes), rownames(samples)))
}

tables_of <- function(counts) {
  y <- edgeR::calcNormFactors(edgeR::DGEList(counts))
  dds <- suppressMessages(DESeq2::DESeqDataSetFromMatrix(counts, samples, ~ group))
  list(
    voom = limma::topTable(limma::eBayes(limma::lmFit(limma::voom(y, design), design)), 2, Inf, sort.by = "none"),
    edgeR = edgeR::glmQLFTest(edgeR::glmQLFit(edgeR::estimateDisp(y, design, tagwise = FALSE), design), 2),
    DESeq2 = DESeq2::results(suppressMessages(DESeq2::DESeq(dds, quiet = TRUE)))
  )
}

false_shares <- function(seed) {
  counts <- simulated(seed)
  sapply(tables_of(counts), function(table) {
    sapply(c("bh", "auto", "mrd-gbs"), function(method) {
      found <- suppressWarnings(classes = "depmt_warning", depmt::discover(
        table, method, expression = counts, samples = samples, group = "group", contrast = c("b", "a"), scale = "counts"
      ))$rejected
      sum(found[-(1:changed)]) / max(sum(found), 1)
    })
  })
}

replicates <- as.integer(c(commandArgs(TRUE), 30)[1])
shares <- sapply(seq_len(replicates), false_shares, simplify = "array")
print(list(fdr = apply(shares, 2:1, mean), standard_error = apply(shares, 2:1, sd) / sqrt(replicates)), digits = 2)
