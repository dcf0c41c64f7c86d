# One more line in a limma script, on the leukaemia data of Chiaretti et al. (2004).
library(limma)
data("ALL", package = "ALL")
suppressMessages(library(Biobase))
b_cells <- ALL[, startsWith(as.character(ALL$BT), "B") & ALL$mol.biol %in% c("BCR/ABL", "NEG")]
fusion <- b_cells$mol.biol == "BCR/ABL"
fit <- eBayes(lmFit(b_cells, model.matrix(~ fusion)))

result <- depmt::discover(fit, expression = b_cells, coef = 2)
summary(result)
