# Simulated: 300 genes that share one factor, with the first 15 raised in group B.
set.seed(1)
y <- matrix(rnorm(300 * 24), 300) + outer(rnorm(300), rnorm(24))
dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:24))
samples <- data.frame(group = rep(c("A", "B"), 12), row.names = colnames(y))
y[1:15, samples$group == "B"] <- y[1:15, samples$group == "B"] + 2
