"""What every setting shares: the choice of gamma, the candidates, and Steps 2 and 3."""

from dataclasses import dataclass

import numpy as np

from depmt.core.checks import check_choice, check_positive
from depmt.core.errors import InputError
from depmt.core.types import Flags, Floats, Indices
from depmt.results.decision import Decision

# Appendix C.2.2: only q-values up to this multiple of alpha are candidates.
CAP = 2
# Bounds that differ by less than this share are the exact value.
PRECISION = 1e-6
# Some statistic lies exactly on a threshold of the step-up at a q-value; this keeps it inside.
NUDGE = 1 + 1e-8
# The paper's gamma where 1 is not proved safe: pruning is then very rare.
CAUTIOUS_GAMMA = 0.9


@dataclass(frozen=True)
class Calibrated:
    """Bounds on each feature's contribution, NaN if it is no candidate; and the sets of Step 2.

    `estimates` holds each candidate's estimate of the number of rejections, and `limits` the most
    that it may contribute.
    """

    bounds: Floats
    accepted: Flags
    estimates: Indices
    limits: Floats

    @property
    def exact(self) -> Flags:
        """Whether the bounds meet."""
        return np.asarray(self.bounds[:, 0] >= self.bounds[:, 1] * (1 - 10 * PRECISION))


def harmonic(n_tests: int) -> float:
    """Return Benjamini and Yekutieli's correction, L_m."""
    return float(np.sum(1 / np.arange(1, n_tests + 1)))


def checked_gamma(gamma: object, alpha: float, default: float, always_safe: float) -> float:
    """Return the option `gamma` as a number."""
    if gamma is None:
        return default
    if isinstance(gamma, str):
        check_choice("gamma", gamma, ("safe",))
        return always_safe
    if (factor := check_positive("gamma", gamma)) * alpha > 1:
        raise InputError(f"gamma x alpha must be at most 1; got {factor:g} x {alpha:g}.")
    return factor


def worst_case(q: Floats, baselines: Floats | float) -> Floats:
    """Bound the contributions of valid p-values of weight 1, whatever their dependence.

    This is the proof of Theorem 3's third claim. It needs a q-value within the baseline's level.
    """
    return np.where(q <= baselines, q * harmonic(len(q)) / len(q), np.inf)


def estimated_rejections(q: Floats, baselines: Floats | float) -> Indices:
    """Count the baseline's rejections, with each feature in turn among them (Section 2.3)."""
    return np.asarray(np.searchsorted(np.sort(q[q <= 1]), baselines, "right") + (q > baselines))


def conclude(
    found: Calibrated,
    statistics: Floats,
    seed: int,
    *,
    method: str,
    guarantee: str,
    details: dict[str, object],
    own_limits: bool = False,
) -> Decision:
    """Prune if that is needed, and report. With `own_limits`, the limits get a column."""
    pruned = bool((found.estimates[found.accepted] > found.accepted.sum()).any())
    rejected = prune(found.accepted, found.estimates, seed) if pruned else found.accepted
    note = (
        f"Randomised pruning was needed, and kept {rejected.sum():,} of {found.accepted.sum():,} "
        'features, so the result depends on the seed. gamma="safe" (dBY) never prunes.'
    )
    contribution = np.where(found.accepted, found.bounds[:, 1], found.bounds[:, 0])
    columns = {
        "fdr_contribution": contribution,
        "contribution_is_bound": ~found.exact & ~np.isnan(contribution),
        "pruned": found.accepted & ~rejected,
    }
    if own_limits:
        columns["contribution_limit"] = np.where(np.isnan(contribution), np.nan, found.limits)
    return Decision(
        method=method,
        guarantee=guarantee,
        statistic=statistics,
        q_value=np.full(len(statistics), np.nan),
        rejected=rejected,
        columns=columns,
        notes=(note,) if pruned else (),
        details=details | {"pruned": pruned},
    )


def prune(accepted: Flags, estimates: Indices, seed: int) -> Flags:
    """Equation 9."""
    scores = np.where(
        accepted, np.random.default_rng(seed).random(len(accepted)) * estimates, np.inf
    )
    passing = np.flatnonzero(np.sort(scores) <= np.arange(1, len(scores) + 1))
    return np.asarray(scores <= (passing[-1] + 1 if len(passing) else -1))
