"""dBH and dBY on simulated data: correlated z-statistics, then a regression's coefficients."""

import numpy as np

import depmt

rng = np.random.default_rng(0)
m, theta = 1000, 0.8
z = rng.normal(size=m)
for j in range(1, m):
    z[j] = theta * z[j - 1] + np.sqrt(1 - theta**2) * z[j]
z[::40] += 3.3
correlation = depmt.BlockCorrelation(np.zeros(m), theta)  # one block is AR(1)

result = depmt.dbh(z, correlation)
print(result.summary(), end="\n\n")
print("BY  ", np.sum(depmt.adjust(result.table["p_value"], "by") <= 0.05))
print("dBY ", depmt.dbh(z, correlation, gamma="safe").rejected.sum())
print("dBY²", depmt.dbh(z, correlation, gamma="safe", refine=True).rejected.sum(), end="\n\n")

x = rng.normal(size=(200, 30)) + rng.normal(size=(200, 1))
y = x[:, :5] @ np.full(5, 0.3) + rng.normal(size=200)
regression = depmt.dbh_lm(y, x)
print(regression.table.loc[regression.rejected, ["effect", "t", "fdr_contribution"]])
