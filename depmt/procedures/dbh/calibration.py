"""Steps 1 and 2 of the method (Section 2.2): which candidates keep their contribution in bounds."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numba
import numpy as np

from depmt.core.progress import listening, report
from depmt.core.tails import p_value
from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.procedures.dbh.contribution import LEAST_LEVEL, bracket, bracket_each
from depmt.procedures.dbh.counting import Counter
from depmt.procedures.dbh.curves import stretch
from depmt.procedures.dbh.decision import CAP, Calibrated, estimated_rejections, worst_case
from depmt.procedures.dbh.null_share import expected_count
from depmt.procedures.dbh.thresholds import Setting, Weights, quantile

# The estimate of pi0 raises no level beyond this.
_MOST_ADAPTED = 0.5
# Evaluations of a curve that may go into making settled contributions exact: about 30 ms.
_SPARE_EFFORT = 2e6
# From this many candidates on, that effort makes next to none exact, and loose bounds go first.
_MANY = 1000
# The loose bounds take their rows in batches of this many numbers.
_COUNTED_AT_ONCE = 2**20
# Numbers in the correlation rows of one batch of candidates, and of all that are remembered.
_BATCH_SIZE, _CACHE_SIZE = 2**16, 2**23
# Section 4.2 evaluates the refined denominator at this many points on each side.
_GRID = 20
# Appendix C.2.5: an unsafe procedure does not refine a contribution below this share of the limit.
_CLEARLY_IN = 0.9


def highest_level(alpha: float, gamma: float, adaptive: bool) -> float:
    """Return the highest level at which a step-up can be run."""
    return max(CAP, gamma) * (max(alpha, _MOST_ADAPTED) if adaptive else alpha)


@dataclass(frozen=True)
class Calibrator:
    """`safe` says that a theorem puts the baseline's rejections among the procedure's.

    `allowance` is added to the estimated number of nulls. If it is None, all count as null.
    """

    setting: Setting
    weights: Weights
    correlation: Correlation
    alpha: float
    gamma: float
    safe: bool
    allowance: float | None = None
    pool: ThreadPoolExecutor = field(
        default_factory=lambda: ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    )
    _rows: dict[int, Floats] = field(default_factory=dict)

    def null_share(self, x: Floats) -> float:
        """Return the estimate from the statistics as they are."""
        if self.allowance is None:
            return 1.0
        return float(2 * self.weights.values @ (self._p(x) > 0.5) + self.allowance) / len(x)

    def q_values(self, x: Floats) -> Floats:
        """Return the step-up's q-values, or infinity where one is too large to matter."""
        setting, weights, p = self.setting, self.weights.values, self._p(x)
        if setting.weighted:
            p = np.divide(p, weights, out=np.full(len(x), np.inf), where=weights > 0)
        small = np.flatnonzero(
            p <= highest_level(self.alpha, self.gamma, self.allowance is not None)
        )
        small = small[np.argsort(p[small])]
        ranks = np.arange(1, len(small) + 1)
        if setting.geometric:
            ranks = 2 ** (np.frexp(ranks)[1] - 1)
        q = np.full(len(x), np.inf)
        q[small] = np.minimum.accumulate((p[small] * len(x) / ranks)[::-1])[::-1]
        return q

    def first(self, x: Floats, reported: bool = True, loose: bool = True) -> Calibrated:
        """Calibrate against the step-up at gamma alpha. Unless `reported`, only decide.

        Without `loose`, every bound comes from the integral.
        """
        q = self.q_values(x)
        candidate = q <= self._cap(x)
        levels = self._levels(x, np.flatnonzero(candidate))
        baselines = np.minimum(self.gamma * levels, 1)
        limits = levels * self.weights.values / len(x)  # Remark 2.1
        certain = (q <= baselines) & self.safe
        chosen = np.flatnonzero(candidate if reported else candidate & ~certain)
        bounds = np.full((len(x), 2), np.nan)
        effort = reported * _SPARE_EFFORT / max(len(chosen), 1)
        if loose and len(chosen) >= _MANY:
            bounds[chosen] = self._loose_bounds(x, q, chosen, baselines, limits)
            chosen = chosen[np.isnan(bounds[chosen, 0])]
        bounds[chosen] = self._brackets(x, q, chosen, baselines, limits, effort)
        accepted = certain | (bounds[:, 1] <= limits)
        return Calibrated(bounds, accepted, estimated_rejections(q, baselines), limits)

    def refined(self, x: Floats) -> Calibrated:
        """Calibrate against the first calibration's own rejections (Section 2.5)."""
        first, q, cap = self.first(x, loose=self.safe), self.q_values(x), self._cap(x)
        bounds, limits = first.bounds.copy(), first.limits
        kept = first.accepted if self.safe else bounds[:, 1] <= _CLEARLY_IN * limits
        bounds[kept, 0] = 0
        # No calibration rejects more than the candidates, which bounds the new contribution.
        rest = np.flatnonzero((q <= cap) & ~kept)
        bounds[rest, 0] = self._brackets(x, q, rest, np.full(len(x), cap), limits, 0.0)[:, 0]
        bounds[rest, 1] = np.inf
        open_cases = rest[bounds[rest, 0] <= limits[rest]]
        for done, own in enumerate(open_cases, start=1):
            with listening(None):
                bounds[own] = self._refined_contribution(x, own, q[own])
            report("Refinement", done, len(open_cases))
        estimates = first.accepted.sum() + ~first.accepted
        return Calibrated(bounds, kept | (bounds[:, 1] <= limits), estimates, limits)

    def _p(self, x: Floats) -> Floats:
        return p_value(x, self.setting.df, "two-sided" if self.setting.sides == 2 else "greater")

    def _cap(self, x: Floats) -> float:
        cap = CAP * float(self._adapted(self.null_share(x)))
        return min(cap, 1.0) if self.setting.weighted else cap

    def _adapted(self, share: Floats | float) -> Floats:
        return np.asarray(np.minimum(self.alpha / share, max(self.alpha, _MOST_ADAPTED)))

    def _levels(self, x: Floats, candidates: Indices) -> Floats:
        """A candidate's level depends only on its conditioning statistic."""
        levels, weights = np.full(len(x), self.alpha), self.weights.values
        if self.allowance is None:
            return levels

        def counts(some: Indices) -> Floats:
            return np.array(
                [expected_count(self.setting, weights, x, self._row(own), own) for own in some]
            )

        nulls = self._in_batches("Null share", counts, candidates) + self.allowance
        levels[candidates] = self._adapted(nulls / len(x))
        return levels

    def _refined_contribution(self, x: Floats, own: int, q: float) -> float:
        """Integrate equation 36 at points that split the numerator's region into equal masses."""
        setting, row = self.setting, self._row(own)
        _, mass, region = bracket(
            setting, self.weights, x, row, own, np.array([q, 0.0]), 0.0, np.inf
        )
        sides, above, beyond = np.array(sorted(region)).T
        reached, n_points = np.cumsum(above - beyond), _GRID * setting.sides
        targets = (np.arange(n_points) + 0.5) / n_points * reached[-1]
        offset = (x - row * x[own]) / stretch(setting.df, x[own])
        total = 0.0
        for target, at in zip(targets, np.searchsorted(reached, targets), strict=True):
            t = sides[at] * quantile(setting.table, above[at] - (reached[at] - target))
            accepted = self.first(offset * stretch(setting.df, t) + row * t, False).accepted
            total += 1 / (accepted.sum() + (not accepted[own]))
        return mass * total / n_points

    def _loose_bounds(
        self, x: Floats, q: Floats, chosen: Indices, baselines: Floats, limits: Floats
    ) -> Floats:
        """Return bounds that settle a case, or NaN. Counting cannot allow for weights."""
        worst = worst_case(q, baselines)[chosen] * self.weights.values[chosen]
        settled = worst <= limits[chosen]
        bounds = np.where(settled[:, None], np.column_stack([np.zeros(len(worst)), worst]), np.nan)
        rest = ~settled & (q[chosen] >= LEAST_LEVEL)
        if rest.any() and not self.setting.weighted:
            counter = Counter(self.setting, x, self.correlation, q)
            batch = partial(counter.bounds, baselines=baselines, limits=limits)
            bounds[rest] = self._in_batches("Bounds", batch, chosen[rest], _COUNTED_AT_ONCE)
        return bounds

    def _brackets(
        self,
        x: Floats,
        q: Floats,
        chosen: Indices,
        baselines: Floats,
        limits: Floats,
        effort: float,
    ) -> Floats:
        def batch(candidates: Indices) -> Floats:
            rows = np.array([self._row(own) for own in candidates]).reshape(-1, len(x))
            return bracket_each(
                self.setting, self.weights, x, rows, candidates, q, baselines, limits, effort
            )

        return self._in_batches("Candidates", batch, chosen)

    def _in_batches(
        self,
        name: str,
        batch: Callable[[Indices], Floats],
        chosen: Indices,
        size: int = _BATCH_SIZE,
    ) -> Floats:
        step = max(1, size // self.setting.n_tests)
        if len(chosen) <= step:
            return batch(chosen)
        found = []
        for bounds in self.pool.map(batch, np.split(chosen, range(step, len(chosen), step))):
            found.append(bounds)
            report(name, min(len(found) * step, len(chosen)), len(chosen))
        return np.concatenate(found)

    def _row(self, feature: int) -> Floats:
        row = self._rows.get(feature)
        if row is None:
            row = self.correlation.row(feature)
            if (len(self._rows) + 1) * len(row) <= _CACHE_SIZE:
                self._rows[feature] = row
        return row
