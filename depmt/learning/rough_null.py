"""A quick likeness of a pseudo-covariate's analysis, which takes the noise out of a calibration.

It works in sample space, fits w by least squares, fills a gap from the factors, and keeps the real
fit's variance prior. The calibration measures on a few draws how the true analysis differs from it,
so it need only follow that closely, and may be biased.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.principal import spectrum
from depmt.learning.studentised import FactorRegression

# The factors are learnt again within the span of this many times as many leading directions.
_SPAN_PER_FACTOR, _SPARE_DIRECTIONS = 2, 6


@dataclass(frozen=True)
class RoughNull:
    """`rows` are the residuals in units of each feature's own standard deviation.

    `total` is each row's sum of squares with the prior's added, on `df` degrees of freedom once the
    factors are taken out. `values` and `vectors` are the spectrum that the factors came from.
    """

    k: int
    rows: Floats
    gram: Floats
    total: Floats
    df: Floats
    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, factors: FactorRegression) -> "RoughNull":
        """Prepare from the real analysis."""
        model, k = factors.model, factors.k
        # With fewer values a feature has fewer df, and each value stands for more of its variance.
        fuller = len(model.columns) / model.observed.sum(axis=1)
        rows = model.residuals.copy()
        if len(partial := factors.regression.incomplete):
            left = factors.leftover()[partial] * np.sqrt(
                model.precision[partial] * fuller[partial, None]
            )
            basis = np.hstack([model.columns, factors.directions])
            rows[partial] = (
                left - left @ basis @ basis.T + factors.loadings[partial] @ factors.directions.T
            )
        rows /= np.sqrt(factors.moderated.variance)[:, None]
        values, vectors = spectrum(model)
        vectors = vectors[:, : len(values)]
        prior_df = min(factors.moderated.prior_df, 1e4)
        df = np.full(len(rows), model.design_df - k + prior_df)
        # The prior's part of the sum of squares is what the moderated variance has beyond the data.
        own = np.sum(rows * rows, axis=1)
        unique = own - np.sum((rows @ vectors[:, :k]) ** 2, axis=1)
        total = own + np.maximum(df - unique, 0)
        single = np.float32
        return cls(
            k,
            rows.astype(single),
            rows.T @ rows,
            single(total),
            single(np.maximum(df - 1, 1)),
            values,
            vectors,
        )

    def width(self, covariates: Floats) -> Floats:
        """Return, for each row of `covariates`, a number that rises with its z-scores' spread."""
        leading = self.vectors[:, : self.k]
        rest = covariates - covariates @ leading @ leading.T
        squares = np.sum(rest * rest, axis=1)
        return np.asarray(np.sum(rest @ self.gram * rest, axis=1) / np.maximum(squares, 1e-12))

    def z(self, covariates: Floats, features: Indices) -> Floats:
        """Return draws x features."""
        spans = self._spans(covariates)
        inner = spans.transpose(0, 2, 1) @ self.gram @ spans
        inner += 1e-9 * np.trace(self.gram) / len(self.gram) * np.eye(self.k + 1)
        best = np.linalg.inv(inner)[:, 0]
        best = (best / np.linalg.norm(best, axis=1, keepdims=True)).astype(np.float32)
        stacked = spans.transpose(0, 2, 1).reshape(-1, spans.shape[1]).astype(np.float32)
        parts = (stacked @ self.rows[features].T).reshape(len(spans), self.k + 1, -1)
        shift = (best[:, None] @ parts)[:, 0]
        total, df = self.total[features], self.df[features]
        left = np.maximum(total - np.einsum("bkm,bkm->bm", parts, parts), 1e-3 * df)
        # Wallace's approximation of the normal score of t = shift / sqrt(left / df).
        size = np.sqrt(df * np.log1p(shift * shift / left)) * ((8 * df + 1) / (8 * df + 3))
        return np.asarray(np.copysign(size, shift))

    def _spans(self, covariates: Floats) -> Floats:
        """Return draws x samples x (1 + k): each covariate, and the factors orthogonal to it."""
        if not self.k:
            return covariates[:, :, None]
        size = min(_SPAN_PER_FACTOR * self.k + _SPARE_DIRECTIONS, len(self.values) - 1)
        leading, values = self.vectors[:, :size], self.values
        along = covariates @ self.vectors
        rest = covariates - along[:, :size] @ leading.T
        length = np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-9)
        last = along[:, size:] ** 2 @ values[size:, None] / length**2
        diagonal = np.hstack([np.broadcast_to(values[:size], (len(last), size)), last])
        unit = np.hstack([along[:, :size], length])
        projection = np.eye(size + 1) - unit[:, :, None] * unit[:, None, :]
        found = np.linalg.eigh(projection * diagonal[:, None] @ projection)[1][:, :, -self.k :]
        factors = leading @ found[:, :size] + (rest / length)[:, :, None] * found[:, size:]
        return np.concatenate([covariates[:, :, None], factors], axis=2)
