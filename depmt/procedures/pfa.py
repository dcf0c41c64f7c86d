"""The principal factor approximation (PFA) of the false discovery proportion, and DAB-PFA.

Equation numbers are those of Cho et al., "Multiple testing of one-sided hypotheses under unknown
dependence". PFA is due to Fan, Han and Gu (2012) and Fan and Han (2017).
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from depmt.core.arrays import spread
from depmt.core.checks import (
    check_alpha,
    check_choice,
    check_count,
    check_df,
    check_positive,
    check_probability,
)
from depmt.core.errors import InputError, counted
from depmt.core.tails import check_alternative, evidence, t_to_z, z_p_value
from depmt.core.types import Floats
from depmt.correlation.base import Correlation
from depmt.correlation.factor import FactorCorrelation, below_unit_length, eigenvalue_ratio
from depmt.options.testing import Alternative, FactorFit
from depmt.procedures.adjustment import adjust
from depmt.procedures.fdp_curve import ACCURACY, evaluate_kinked, evaluate_rising
from depmt.procedures.statistics import known_input
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result

_GUARANTEE = (
    "asymptotic, in many features: the estimated false discovery proportion is at most alpha, if "
    "the factors are accurate and the correlation that they leave is weak."
)
_MOST_FACTORS = 10
# Discarding needs this many p-values between lambda and tau, and this share of them all.
_LEAST_KEPT, _LEAST_KEPT_SHARE = 5, 0.01
# The active set is what a step-down at this level leaves, whatever alpha is.
_ACTIVE_LEVEL, _MOST_REFITS = 0.1, 50


@dataclass(frozen=True)
class Discarding:
    """Only p-values in (lam, tau] count, and no denominator is below eps (Section 2.2)."""

    lam: float
    tau: float
    eps: float

    @classmethod
    def checked(cls, alternative: str, lam: object, tau: object, eps: object) -> "Discarding":
        """Check the user's options."""
        if alternative == "two-sided":
            raise InputError(
                'DAB-PFA is for one-sided tests, not two-sided ones: set alternative to "greater" '
                'or "less", or use pfa.'
            )
        low, high = check_probability("lam", lam), check_probability("tau", tau)
        if low >= high:
            raise InputError(f"lam (lambda) must be below tau; got {low:g} and {high:g}.")
        return cls(low, high, check_positive("eps", eps))


def pfa(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    k: int | None = None,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    df: float | None = None,
    factor_fit: FactorFit = "least-squares",
) -> Result:
    """Choose a p-value threshold by the false discovery proportion given the common factors.

    This is equation 2.6 of Cho et al., or 1.7 for a one-sided test. `dab_pfa` finds more when many
    features change or the null means are below zero.

    Parameters
    ----------
    z, correlation, k, alpha, alternative, df, factor_fit
        As in `dab_pfa`, but two-sided by default.

    Returns
    -------
    Result
        As that of `dab_pfa`.

    References
    ----------
    Fan and Han (2017). Estimation of the false discovery proportion with unknown dependence. J R
    Stat Soc B 79:1143-1164.

    Cho et al. Multiple testing of one-sided hypotheses under unknown dependence. Statistica Sinica,
    doi:10.5705/ss.202024.0022.

    Examples
    --------
    Of 200 statistics with a correlation of 0.64, the first five are shifted:

    >>> rng = np.random.default_rng(0)
    >>> z = 0.8 * rng.normal() + 0.6 * rng.normal(size=200)
    >>> z[:5] += 4
    >>> correlation = depmt.FactorCorrelation(np.full(200, 0.8))
    >>> np.flatnonzero(depmt.pfa(z, correlation).rejected).tolist()
    [0, 1, 2, 3, 4]
    """
    return _run(z, correlation, k, alpha, check_alternative(alternative), df, factor_fit, None)


def dab_pfa(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    k: int | None = None,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "greater",
    df: float | None = None,
    lam: float = 0.1,
    tau: float = 0.5,
    eps: float = 0.01,
    factor_fit: FactorFit = "least-squares",
) -> Result:
    """Test one-sided hypotheses by discarding adaptively with bounding on PFA (equation 2.12).

    Parameters
    ----------
    z : array_like or Series
        Statistics with unit variance, or t-statistics. A NaN is set aside and not counted.
    correlation : BlockCorrelation, FactorCorrelation or square array
    k : int, optional
        How many of its principal factors to use. By default, as many as a factor model has; for
        any other correlation, the eigenvalue ratio chooses from 1 to 10.
    alpha : float
    alternative : {"greater", "less"}
    df : float, optional
        The degrees of freedom of t-statistics (equation 2.14).
    lam, tau, eps : float
        The p-values in (lam, tau] stand for the nulls, with weights of at most 1 / eps. If hardly
        any lie there, PFA runs instead, with a note.
    factor_fit : {"least-squares", "active"}
        Fit the factors to all the statistics, as the paper does, or to those that a step-down
        leaves. Least squares absorbs part of a dense signal into the factors.

    Returns
    -------
    Result
        `details["threshold"]` is the largest p-value, up to `tau`, whose estimated false discovery
        proportion is at most alpha, or 0. `details["fdp_curve"]` has the estimate at every
        p-value; the table has it as `fdp`.

    References
    ----------
    Cho et al. Multiple testing of one-sided hypotheses under unknown dependence. Statistica Sinica,
    doi:10.5705/ss.202024.0022.

    Examples
    --------
    Of 200 statistics with a correlation of 0.64, the first five are shifted:

    >>> rng = np.random.default_rng(0)
    >>> z = 0.8 * rng.normal() + 0.6 * rng.normal(size=200)
    >>> z[:5] += 4
    >>> correlation = depmt.FactorCorrelation(np.full(200, 0.8))
    >>> np.flatnonzero(depmt.dab_pfa(z, correlation).rejected).tolist()
    [0, 1, 2, 3, 4]
    """
    alternative = check_alternative(alternative)
    discarding = Discarding.checked(alternative, lam, tau, eps)
    return _run(z, correlation, k, alpha, alternative, df, factor_fit, discarding)


def _run(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    k: object,
    alpha: object,
    alternative: str,
    df: object,
    factor_fit: object,
    discarding: Discarding | None,
) -> Result:
    level, degrees = check_alpha(alpha), check_df(df)
    marginal, values, known = known_input(z, correlation, alternative, degrees)
    loadings = principal_loadings(known, k)
    decision = decide_pfa(values, loadings, level, alternative, factor_fit, discarding, degrees)
    return assemble(marginal, decision, {"alpha": level, "alternative": alternative})


def principal_loadings(correlation: Correlation, k: object = None) -> Floats:
    """Return B of equation 1.3: the leading eigenvectors, each times the root of its eigenvalue."""
    most = correlation.size - 1
    if k is None and isinstance(correlation, FactorCorrelation):
        k = min(correlation.loadings.shape[1], most)
    if k is None:
        values, vectors = correlation.leading_eigenpairs(min(_MOST_FACTORS, most // 2) + 1)
        count = eigenvalue_ratio(values)
    elif (count := check_count("k", k)) > most:
        features = counted(correlation.size, "feature")
        raise InputError(f"k = {count} is too many factors for {features}; use at most {most}.")
    else:
        values, vectors = correlation.leading_eigenpairs(count)
    return below_unit_length(vectors[:, :count] * np.sqrt(np.maximum(values[:count], 0)))


def decide_pfa(
    statistics: Floats,
    loadings: Floats,
    alpha: float,
    alternative: str,
    factor_fit: object,
    discarding: Discarding | None,
    df: float = np.inf,
    weights: Floats | None = None,
) -> Decision:
    """Run PFA, or DAB-PFA if there is `discarding`, on complete, checked input.

    With `weights`, a feature's threshold is the common one times its weight, up to tau or 1.
    """
    m = len(statistics)
    z = statistics if df == np.inf else t_to_z(statistics, np.full(m, df))
    p = z_p_value(z, alternative)
    a = 1 / np.sqrt(1 - np.sum(loadings**2, axis=1))
    active = check_choice("factor_fit", factor_fit, ("least-squares", "active")) == "active"
    eta = _common_part(statistics, loadings, a, alternative, active)
    eta = -eta if alternative == "less" else eta

    notes: tuple[str, ...] = ()
    kept, stands_for, limit = np.ones(m, dtype=bool), np.ones(m), 1.0
    if discarding is not None:
        between = (discarding.lam < p) & (p <= discarding.tau)
        if between.sum() < max(_LEAST_KEPT, _LEAST_KEPT_SHARE * m):
            notes = (
                f"Too few p-values ({between.sum():,}) lie between lambda = {discarding.lam:g} and "
                f"tau = {discarding.tau:g} to estimate the FDP by discarding, so PFA was used.",
            )
            discarding = None
        else:
            kept, a, eta, limit = between, a[between], eta[between], discarding.tau
            low, high = (
                special.ndtr(a * (special.ndtri(t) + eta)) for t in (discarding.lam, limit)
            )
            stands_for = 1 / np.maximum(high - low, discarding.eps)
    shifts = (eta, -eta) if alternative == "two-sided" else (eta,)

    def false_rejections(z_t: Floats | float) -> float:
        """Take z_t, or z_t/2 if two-sided: one for all the features, or one for each."""
        return sum(float(stands_for @ special.ndtr(a * (z_t + shift))) for shift in shifts)

    # Taken from z, since p can underflow.
    scores, allowed, cut = -evidence(z, alternative), p <= limit, p
    count: Callable[[float], float] = false_rejections
    smooth_below = np.inf
    if weights is not None:
        allowed &= weights > 0
        with np.errstate(divide="ignore"):
            logs, top = np.log(weights), np.log(limit / len(shifts))
        scores = special.log_ndtr(scores) - logs
        cut, smooth_below = len(shifts) * np.exp(scores), top - logs.max() - 0.5
        distinct, own = np.unique(logs[kept], return_inverse=True)

        def count(score: float) -> float:
            return false_rejections(special.ndtri_exp(np.minimum(score + distinct, top))[own])

    points, first, which, ties = np.unique(
        scores[allowed], return_index=True, return_inverse=True, return_counts=True
    )
    rejections, smooth = np.cumsum(ties), points < smooth_below
    counts = evaluate_rising(count, points[smooth]), evaluate_kinked(count, points[~smooth])
    fdp = np.concatenate(counts) / rejections
    for at in np.flatnonzero(np.abs(fdp / alpha - 1) < 100 * ACCURACY):
        fdp[at] = count(points[at]) / rejections[at]

    q_value = np.fmin(spread(np.minimum.accumulate(fdp[::-1])[::-1][which], allowed), 1.0)
    rejected = q_value <= alpha
    curve = {"threshold": cut[allowed][first], "rejections": rejections, "fdp": fdp}
    details = {
        "factors": loadings.shape[1],
        "factor_fit": factor_fit,
        "threshold": float(cut[rejected].max(initial=0)),
        "fdp_curve": pd.DataFrame(curve),
    }
    return Decision(
        method="pfa" if discarding is None else "dab-pfa",
        guarantee=_GUARANTEE,
        statistic=statistics,
        q_value=q_value,
        rejected=rejected,
        columns={"fdp": spread(fdp[which], allowed)},
        notes=notes,
        details=details | ({} if discarding is None else asdict(discarding)),
    )


def _common_part(x: Floats, loadings: Floats, a: Floats, alternative: str, active: bool) -> Floats:
    """Return eta = BW, with W by least squares on all features, or on the active ones.

    The active set is a fixed point: what the GBS step-down leaves of its own fit's residuals.
    """
    kept = np.ones(len(x), dtype=bool)
    for _ in range(_MOST_REFITS):
        chosen = loadings.T * kept
        eta: Floats = loadings @ np.linalg.lstsq(chosen @ loadings, chosen @ x, rcond=None)[0]
        if not active:
            break
        previous, kept = kept, adjust(z_p_value(a * (x - eta), alternative), "gbs") > _ACTIVE_LEVEL
        if np.array_equal(kept, previous):
            break
    return eta
