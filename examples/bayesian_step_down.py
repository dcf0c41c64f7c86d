"""BSD beside MRD and BH, on simulated statistics with a known correlation of 0.5."""

import numpy as np

import depmt

rng = np.random.default_rng(0)
m = 1000
changed = rng.random(m) < 0.2
z = changed * rng.normal(0, np.sqrt(10), m) + np.sqrt(0.5) * (rng.normal() + rng.normal(size=m))
correlation = depmt.BlockCorrelation(np.zeros(m), 0.5, form="equicorrelated")

estimated = depmt.bsd(z, correlation)
print(estimated.summary(), end="\n\n")

decisions = {
    "BSD, true p and V": depmt.bsd(z, correlation, p=0.2, v=10).rejected,
    "BSD, estimated": estimated.rejected,
    "MRD-GBS": depmt.mrd(z, correlation, alpha=0.1).rejected,
    "BH": estimated.table["bh_adjusted"].to_numpy() <= 0.1,
}
for name, rejected in decisions.items():
    print(
        f"{name:18} {np.sum(rejected & ~changed):3} false, {np.sum(changed & ~rejected):3} missed"
    )
