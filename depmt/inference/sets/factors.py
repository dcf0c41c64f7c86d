"""The factors' scores in each sample, for each set from the features outside it.

The factors are the principal components of the values under the null hypothesis, with the contrast
left in. If nothing changed they are then covariates like any other, and a set's t-test is exact. A
set takes no part in its own covariates, or one that makes a factor would explain itself away.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats
from depmt.inference.sets.scores import Members, Standardised


@dataclass(frozen=True)
class SetFactors:
    """`scores` are samples x k: the features' `rows`, summed with their `weights`.

    `alignment_p_value` tests whether they differ across the contrast by more than chance. `excess`
    is the variance that they leave along the contrast, over that in any other direction.
    """

    rows: Floats
    weights: Floats
    scores: Floats
    alignment_p_value: float
    excess: float

    @classmethod
    def of(cls, features: Standardised, unchanged: Flags, k: int) -> "SetFactors":
        """Estimate k factors from the flagged features."""
        model = features.model
        others, contrast = model.columns[:, :-1], model.columns[:, -1]
        rows = features.values * np.sqrt(features.precision) * unchanged[:, None]
        rows -= rows @ others @ others.T
        values, vectors = np.linalg.eigh(rows.T @ rows)
        directions, df = vectors[:, : -k - 1 : -1], model.design_df - k
        weights = rows @ directions
        weights /= np.maximum(np.sum(weights**2, axis=0), 1e-100)
        left = (contrast @ vectors[:, :-k]) ** 2
        p_value = special.betainc((df + 1) / 2, k / 2, min(left.sum(), 1.0))
        along = left @ values[:-k] / max(left.sum(), 1e-100)
        excess = along * df / max(values[:-k].sum() - along, 1e-100)
        return cls(rows, weights, rows.T @ weights, float(p_value), float(excess))

    def outside(self, members: Members) -> Floats:
        """Return sets x samples x k."""
        found, weighted = np.empty((members.shape[0], *self.scores.shape)), members.copy()
        for at, weights in enumerate(self.weights.T):
            weighted.data = weights[members.indices]
            found[:, :, at] = self.scores[:, at] - weighted @ self.rows
        return found
