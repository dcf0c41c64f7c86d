"""The paired block workflow on simulated data: t-statistics, theta, then two kinds of test."""

import numpy as np

import depmt

rng = np.random.default_rng(0)
pathways, genes, pairs = 30, 10, 60
blocks = np.repeat([f"pathway {number + 1}" for number in range(pathways)], genes)
root = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(range(genes), range(genes))))
before, after = (root @ rng.normal(size=(2, pathways, genes, pairs))).reshape(2, -1, pairs)
after[blocks == "pathway 1"] += 1.3  # one pathway changes as a whole,
after[25::20] += 0.5  # and so do single genes in others

fit = depmt.fit_paired(after, before)
model = depmt.estimate_theta(fit, blocks, form="exponential")
print(model, *model.notes, sep="\n", end="\n\n")

# Which pathways changed?
by_block = depmt.discover(fit, "decorrelated-bh-ks", correlation=model)
print(
    by_block.summary(), by_block.details["blocks"].nsmallest(3, "ks_p_value"), sep="\n", end="\n\n"
)

# Which genes stand out from their pathway?
print(depmt.discover(fit, "mrd-gbs", correlation=model).summary())
