"""Efron's (2004) local false discovery rate, with an empirical null by maximum likelihood.

The settings are the defaults of the R package locfdr, against which it is tested.
"""

import warnings

import numpy as np
from scipy import special

from depmt.core.errors import InputError
from depmt.core.splines import natural_spline_basis
from depmt.core.tails import evidence
from depmt.core.types import Floats
from depmt.results.decision import Decision

_BREAKS, _SPLINE_DF = 120, 7
_LEAST_FEATURES = 200
_GUARANTEE = (
    "asymptotic, in many features: each discovery's local false discovery rate is at most alpha, "
    "provided that nearly all features near the centre are unchanged and that their z-scores are "
    "normal. That is stricter than a false discovery rate of alpha."
)
_NO_NULL = "locfdr cannot fit a null: the z-scores' centre is not bell-shaped. Use method bh."


def decide_locfdr(z: Floats, alpha: float, alternative: str) -> Decision:
    """Going out from the centre, reject from the first z whose local fdr is at most alpha."""
    if len(z) < _LEAST_FEATURES:
        raise InputError(
            f"locfdr needs at least {_LEAST_FEATURES} tested features to estimate their density; "
            f"there are {len(z)}. Use method bh."
        )
    centre, scale, pi0 = _empirical_null(z)
    breaks = np.linspace(z.min(), z.max(), _BREAKS)
    x = (breaks[1:] + breaks[:-1]) / 2
    bins = np.clip(np.searchsorted(breaks, z) - 1, 0, len(x) - 1)
    density = _smooth_counts(x, np.bincount(bins, minlength=len(x)) * 1.0)
    null = special.softmax(-(((x - centre) / scale) ** 2) / 2) * density.sum()
    by_bin = np.minimum(pi0 * null / np.maximum(density, 1e-300), 1.0)
    # The centre is null by assumption: out to the furthest bins at which the ratio reaches 1.
    certain = np.append(x[by_bin == 1], centre)
    by_bin[((certain.min() <= x) & (x <= certain.max())) | (np.abs(x - centre) <= scale)] = 1.0
    local_fdr = np.interp(z, x, by_bin)

    q_value = np.ones(len(z))
    for side in ("greater", "less") if alternative == "two-sided" else (alternative,):
        distance = evidence(z - centre, side)
        outwards = np.argsort(distance)[np.sum(distance <= 0) :]
        q_value[outwards] = np.minimum.accumulate(local_fdr[outwards])
    return Decision(
        method="locfdr",
        guarantee=_GUARANTEE,
        statistic=(z - centre) / scale,
        q_value=q_value,
        rejected=q_value <= alpha,
        columns={"local_fdr": local_fdr},
        notes=(f"The empirical null has mean {centre:.3g} and standard deviation {scale:.3g}.",),
        details={"null_mean": centre, "null_sd": scale, "null_share": pi0},
    )


def _empirical_null(z: Floats) -> tuple[float, float, float]:
    """Fit a normal to a central window, then to a window set by that fit."""
    reach = 4.3 * np.exp(-0.26 * np.log10(len(z)))
    low, centre, high = np.quantile(z, [0.25, 0.5, 0.75])
    scale = (high - low) / (2 * special.ndtri(0.75))
    for _ in range(2):
        centre, scale, share = _truncated_normal(z, centre, reach * scale)
    return float(centre), float(scale), share


def _truncated_normal(z: Floats, middle: float, half: float) -> tuple[float, float, float]:
    """Maximise the likelihood of the z-scores within `half` of `middle`, by Newton's method.

    On the window the density is exp(a u + b u^2), an exponential family, so the fit is concave.
    """
    if not half > 0:
        raise InputError(_NO_NULL)
    inside = (z[np.abs(z - middle) <= half] - middle) / half
    nodes, weights = np.polynomial.legendre.leggauss(64)
    powers, observed = np.array([nodes, nodes**2]), np.array([inside.mean(), np.mean(inside**2)])
    natural = np.array([0.0, -1.0])
    for _ in range(25):
        chance = special.softmax(natural @ powers + np.log(weights))
        curvature = np.cov(powers, aweights=chance, ddof=0)
        natural += np.linalg.lstsq(curvature, observed - powers @ chance, rcond=None)[0]
    if not natural[1] < 0:
        raise InputError(_NO_NULL)
    sd = (-2 * natural[1]) ** -0.5
    mean = natural[0] * sd**2
    window = special.ndtr((1 - mean) / sd) - special.ndtr((-1 - mean) / sd)
    if not window > 0.01:
        raise InputError(_NO_NULL)
    return middle + half * mean, half * sd, float(len(inside) / len(z) / window)


def _smooth_counts(x: Floats, counts: Floats) -> Floats:
    """Fit a histogram by Poisson regression on a natural spline (Lindsey's method)."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    basis = natural_spline_basis(x, _SPLINE_DF + 1)
    # Empty stretches between outliers send fitted counts towards 0, which does no harm.
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(GLM(counts, basis, family=Poisson()).fit().fittedvalues)
