"""Estimates BSD's prior: the share p of changed features, and the variance V of their means."""

import numpy as np
from scipy import special

from depmt.core.tails import evidence
from depmt.core.types import Floats
from depmt.correlation.algebra import leading_by_products
from depmt.correlation.base import Correlation
from depmt.correlation.factor import FactorCorrelation

_MOST_FACTORS = 10
# A factor is strong if it holds this share of all the variance, and that of this many features.
_STRONG_SHARE, _STRONG_EIGENVALUE = 0.02, 10
# A narrow slab cannot be told from the null, and with it any p would fit: even p near 1, at which
# BSD rejects everything. So V is at least this many times the typical variance of the noise.
_LEAST_SLAB = 4
# Features in one piece of the likelihood, so that its arrays stay in the cache.
_TILE = 2**14
# Beyond this many features, a factor model's own iteration is quicker than Lanczos's.
_MANY = 2000


def strong_factors(correlation: Correlation) -> tuple[Floats, Floats]:
    """Return the loadings of the strong principal factors, and the variances that they leave."""
    m = correlation.size
    k = min(_MOST_FACTORS, m // 20)
    least = max(_STRONG_SHARE * m, _STRONG_EIGENVALUE)
    if isinstance(correlation, FactorCorrelation) and m > _MANY:
        values, vectors = correlation.strong_eigenpairs(least)
    else:
        values, vectors = leading_by_products(correlation.multiply, m, k, tolerance=0.01)
    strong = np.flatnonzero(values >= least)[:k]
    loadings = vectors[:, strong] * np.sqrt(values[strong])
    return loadings, np.maximum(1 - np.sum(loadings**2, axis=1), 1e-3)


def estimate_slab(
    x: Floats, loadings: Floats, noise: Floats, alternative: str, p: float | None, v: float | None
) -> tuple[float, float]:
    """Maximise the likelihood of x = Lw + noise + mean, as if the noise were independent.

    The factors w are fitted along with p and V, of which one may be held fixed. The fit is
    two-sided; for a one-sided test, p then counts only the changes in that direction.
    """
    from scipy.optimize import minimize

    m = len(x)
    # In these coordinates the likelihood curves about as much along w as along p and V.
    rotation = np.linalg.inv(np.linalg.cholesky(loadings.T / noise @ loadings / m)).T
    basis = loadings @ rotation

    def parts(point: Floats, at: slice = slice(None)) -> tuple[Floats, Floats, Floats, Floats]:
        rest, wide = x[at] - basis[at] @ point[2:], noise[at] + np.exp(point[1])
        null = -(rest**2 / noise[at] + np.log(noise[at])) / 2
        odds = point[0] - (rest**2 / wide + np.log(wide)) / 2 - null
        return rest, wide, null, odds

    def sums(point: Floats, at: slice) -> list[float]:
        """Return some features' part in the log likelihood, and in its gradient."""
        rest, wide, null, odds = parts(point, at)
        changed = special.expit(odds)
        return [
            float(np.sum(null + np.logaddexp(0, odds))),
            np.sum(changed),
            np.sum(changed * (rest**2 / wide - 1) / wide) * np.exp(point[1]) / 2,
            *(rest * (changed / wide + (1 - changed) / noise[at])) @ basis[at],
        ]

    def loss(point: Floats) -> tuple[float, Floats]:
        means = np.sum([sums(point, slice(at, at + _TILE)) for at in range(0, m, _TILE)], 0) / m
        means[:2] -= np.logaddexp(0, point[0]), special.expit(point[0])
        return -float(means[0]), -means[1:]

    edge, narrowest = np.log(m + 1), np.log(_LEAST_SLAB * np.median(noise))
    widest = max(narrowest, np.log1p(np.max(x * x)) + 1)
    bounds = [
        (-edge, edge) if p is None else (special.logit(p),) * 2,
        (narrowest, widest) if v is None else (np.log(v),) * 2,
        *[(-np.inf, np.inf)] * basis.shape[1],
    ]
    start = np.clip([-2.0, narrowest + 1, *(x / noise) @ basis / m], *np.transpose(bounds))
    options = {"ftol": 1e-13, "gtol": 0.01 / m}
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    if p is None:
        p = float(special.expit(best[0]))
        if alternative != "two-sided":
            rest, _, _, odds = parts(best)
            sought = special.expit(odds) @ (evidence(rest, alternative) > 0)
            p = float(np.clip(sought / m, 1 / (m + 2), p))
    return p, float(np.exp(best[1])) if v is None else v
