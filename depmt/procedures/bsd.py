"""The Bayesian step-down (BSD) of Ghosh and Chakrabarti, for statistics of known correlation.

Equation and theorem numbers are those of their paper.
"""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from depmt.core.checks import check_alpha, check_positive, check_probability
from depmt.core.tails import check_alternative, evidence
from depmt.core.types import Floats
from depmt.correlation.base import Correlation, Score
from depmt.options.testing import Alternative
from depmt.procedures.slab import estimate_slab, strong_factors
from depmt.procedures.statistics import TREATED_AS_KNOWN, known_input
from depmt.procedures.step_down import stages, step_down
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result

GUARANTEE = (
    "none: BSD aims at few misclassified features, of either kind, and not at a false discovery "
    "rate. alpha applies only to the comparison with BH."
)


@dataclass(frozen=True)
class Prior:
    """A share `p` of the means is N(0, `v`), the rest 0; posterior odds above `delta` reject."""

    p: float
    v: float
    delta: float

    def log_odds(self, weighted: Floats, precision: Floats, alternative: str) -> Floats:
        """Return the log of S (Theorem 4.1). A one-sided test keeps one half of the slab."""
        widening = 1 + self.v * precision
        posterior_z = weighted * np.sqrt(self.v / widening)
        odds = np.log(self.p / (1 - self.p)) + (posterior_z**2 - np.log(widening)) / 2
        if alternative != "two-sided":
            odds = odds + np.log(2) + special.log_ndtr(evidence(posterior_z, alternative))
        return np.asarray(odds)

    def decision(
        self, log_odds: Floats, order: list[int], departures: Floats, guarantee: str = GUARANTEE
    ) -> Decision:
        """Return the Decision that rejects the features `order`."""
        stage = stages(order, len(log_odds))
        return Decision(
            method="bsd",
            guarantee=guarantee,
            statistic=log_odds,
            q_value=np.full(len(log_odds), np.nan),
            rejected=~np.isnan(stage),
            columns={"stage": stage, "adjusted_effect": departures, "log_odds": log_odds},
            notes=(f"BSD's prior: p = {self.p:.3g} and V = {self.v:.3g}.",),
            details=asdict(self),
        )


def bsd(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    p: float | None = None,
    v: float | None = None,
    delta: float = 1.0,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
) -> Result:
    """Classify the means of jointly normal statistics by the Bayesian step-down.

    Each stage finds, for every remaining feature, the posterior odds that it alone has changed
    against none having changed. It rejects and removes the largest if that exceeds `delta`.

    Parameters
    ----------
    z : array_like or Series
        Statistics with unit variance. A NaN is set aside and not counted.
    correlation : BlockCorrelation, FactorCorrelation or square array
        Their correlation, known rather than estimated.
    p, v : float, optional
        The prior share of changed features, and the variance of their means. Either is estimated
        by maximum likelihood, with the strong common factors removed, if it is not given.
    delta : float
        The odds needed to reject. At 1, a false discovery and a missed change cost the same.
    alpha : float
        Only for the comparison with BH in the summary.
    alternative : {"two-sided", "greater", "less"}

    Returns
    -------
    Result
        `statistic` and `log_odds` hold the log posterior odds at the stage that rejected the
        feature, or at the stage that stopped. `details` holds the `p` and `v` used.

    Notes
    -----
    BSD does not control the false discovery rate, and has no q-values.

    References
    ----------
    Ghosh and Chakrabarti. A new step-down procedure for simultaneous hypothesis testing under
    dependence.

    Examples
    --------
    Of 200 statistics with a correlation of 0.64, the first five are shifted:

    >>> rng = np.random.default_rng(0)
    >>> z = 0.8 * rng.normal() + 0.6 * rng.normal(size=200)
    >>> z[:5] += 4
    >>> correlation = depmt.FactorCorrelation(np.full(200, 0.8))
    >>> np.flatnonzero(depmt.bsd(z, correlation, p=0.025, v=16).rejected).tolist()
    [0, 1, 2, 3, 4]
    """
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    marginal, values, known = known_input(z, correlation, alternative)
    decision = decide_bsd(values, known, alternative, p=p, v=v, delta=delta)
    return assemble(marginal, decision, {"alpha": alpha, "alternative": alternative})


def choose_prior(
    x: Floats, noise: Floats | Correlation, alternative: str, p: object, v: object, delta: object
) -> Prior:
    """Check what is given, and estimate the rest. `noise` is a correlation, or x's variances."""
    share = None if p is None else check_probability("p", p)
    variance = None if v is None else check_positive("v", v)
    odds = check_positive("delta", delta)
    if share is None or variance is None:
        if isinstance(noise, Correlation):
            loadings, noise = strong_factors(noise)
        else:
            loadings = np.empty((len(x), 0))
        share, variance = estimate_slab(x, loadings, noise, alternative, share, variance)
    return Prior(share, variance, odds)


def decide_bsd(
    z: Floats,
    correlation: Correlation,
    alternative: str,
    *,
    p: object = None,
    v: object = None,
    delta: object = 1.0,
) -> Decision:
    """Run BSD on complete, checked input."""
    prior = choose_prior(z, correlation, alternative, p, v, delta)
    threshold = np.log(prior.delta)
    score: Score = partial(prior.log_odds, alternative=alternative)
    state = correlation.active_set(z, score)
    order = step_down(state, lambda y, b, _: bool(score(y, b) > threshold))
    weighted, precision = state.conditionals()
    guarantee = TREATED_AS_KNOWN if correlation.estimated else GUARANTEE
    return prior.decision(score(weighted, precision), order, weighted / precision, guarantee)
