"""A limma fit of simulated data, made in R through rpy2, and the result as a data.frame."""

from rpy2 import robjects

import depmt

robjects.r("""
set.seed(1)
group <- rep(c("control", "treated"), 15)
y <- matrix(rnorm(2000 * 30), 2000) + matrix(rnorm(2000 * 3), 2000) %*% matrix(rnorm(3 * 30), 3)
rownames(y) <- paste0("gene", 1:2000)
y[1:60, group == "treated"] <- y[1:60, group == "treated"] + 2
fit <- limma::eBayes(limma::lmFit(y, model.matrix(~ group)))
""")

fit = depmt.from_limma(robjects.r["fit"], expression=robjects.r["y"], coef="grouptreated")
result = depmt.discover(fit)
print(result.summary())
print(robjects.r["head"](depmt.to_r(result), 3))
