"""Estimates BSD's prior: the share p of changed features, and the variance V of their means."""

import numpy as np
from scipy import special

from depmt.core.tails import evidence
from depmt.core.types import Floats
from depmt.correlation.algebra import leading_by_products
from depmt.correlation.base import Correlation

_MOST_FACTORS = 10
# A factor is strong if it holds this share of all the variance, and that of this many features.
_STRONG_SHARE, _STRONG_EIGENVALUE = 0.02, 10
# A narrow slab cannot be told from the null, and with it any p would fit: even p near 1, at which
# BSD rejects everything. So V is at least this many times the typical variance of the noise.
_LEAST_SLAB = 4


def strong_factors(correlation: Correlation) -> tuple[Floats, Floats]:
    """Return the loadings of the strong principal factors, and the variances that they leave."""
    m = correlation.size
    k = min(_MOST_FACTORS, m // 20)
    values, vectors = leading_by_products(correlation.multiply, m, k, tolerance=0.01)
    strong = values >= max(_STRONG_SHARE * m, _STRONG_EIGENVALUE)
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

    def parts(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        rest, wide = x - basis @ point[2:], noise + np.exp(point[1])
        null = -(rest**2 / noise + np.log(noise)) / 2
        odds = point[0] - (rest**2 / wide + np.log(wide)) / 2 - null
        return rest, wide, null, odds

    def loss(point: Floats) -> tuple[float, Floats]:
        rest, wide, null, odds = parts(point)
        changed = special.expit(odds)
        gradient = [
            np.mean(changed) - special.expit(point[0]),
            np.mean(changed * (rest**2 / wide - 1) / wide) * np.exp(point[1]) / 2,
            *(rest * (changed / wide + (1 - changed) / noise)) @ basis / m,
        ]
        fit = np.mean(null + np.logaddexp(0, odds)) - np.logaddexp(0, point[0])
        return -float(fit), -np.array(gradient)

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
