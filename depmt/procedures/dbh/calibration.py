"""Steps 1 and 2 of the method (Section 2.2): which candidates keep their contribution in bounds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numba
import numpy as np

from depmt.core.progress import listening, report
from depmt.core.tails import p_value
from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.base import Correlation
from depmt.procedures.dbh.contribution import PRECISION, bracket, bracket_each
from depmt.procedures.dbh.curves import stretch
from depmt.procedures.dbh.thresholds import Setting, quantile

# Appendix C.2.2: only q-values up to this multiple of alpha are candidates.
_CAP = 2
# Evaluations of a curve that may go into making settled contributions exact: about 30 ms.
_SPARE_EFFORT = 2e6
# Numbers in the correlation rows of one batch of candidates, and of all that are remembered.
_BATCH_SIZE, _CACHE_SIZE = 2**16, 2**23
# Section 4.2 evaluates the refined denominator at this many points on each side.
_GRID = 20
# Appendix C.2.5: an unsafe procedure does not refine a contribution below this share of the limit.
_CLEARLY_IN = 0.9


@dataclass(frozen=True)
class Calibrated:
    """Bounds on each feature's contribution, NaN if it is no candidate; and the sets of Step 2.

    `baseline` holds the rejections that the denominators estimate the size of.
    """

    bounds: Floats
    accepted: Flags
    baseline: Flags

    @property
    def exact(self) -> Flags:
        """Whether the bounds meet."""
        return np.asarray(self.bounds[:, 0] >= self.bounds[:, 1] * (1 - 10 * PRECISION))


@dataclass(frozen=True)
class Calibrator:
    """`safe` says that a theorem puts the baseline's rejections among the procedure's."""

    setting: Setting
    correlation: Correlation
    alpha: float
    gamma: float
    safe: bool
    pool: ThreadPoolExecutor = field(
        default_factory=lambda: ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    )
    _rows: dict[int, Floats] = field(default_factory=dict)

    @property
    def limit(self) -> float:
        """The most that a feature may contribute."""
        return self.alpha / self.setting.n_tests

    def q_values(self, x: Floats) -> Floats:
        """Return the step-up's q-values, or infinity where one is too large to matter."""
        setting = self.setting
        p = p_value(x, setting.df, "two-sided" if setting.sides == 2 else "greater")
        small = np.flatnonzero(p <= max(_CAP, self.gamma) * self.alpha)
        small = small[np.argsort(p[small])]
        ranks = np.arange(1, len(small) + 1)
        if setting.geometric:
            ranks = 2 ** (np.frexp(ranks)[1] - 1)
        q = np.full(len(x), np.inf)
        q[small] = np.minimum.accumulate((p[small] * len(x) / ranks)[::-1])[::-1]
        return q

    def first(self, x: Floats, reported: bool = True) -> Calibrated:
        """Calibrate against the step-up at gamma alpha. Unless `reported`, only decide."""
        q, level = self.q_values(x), self.gamma * self.alpha
        candidate, certain = q <= _CAP * self.alpha, (q <= level) & self.safe
        chosen = np.flatnonzero(candidate if reported else candidate & ~certain)
        bounds = np.full((len(x), 2), np.nan)
        effort = reported * _SPARE_EFFORT / max(len(chosen), 1)
        bounds[chosen] = self._brackets(x, q, chosen, level, effort)
        return Calibrated(bounds, certain | (bounds[:, 1] <= self.limit), q <= level)

    def refined(self, x: Floats) -> Calibrated:
        """Calibrate against the first calibration's own rejections (Section 2.5)."""
        first, q = self.first(x), self.q_values(x)
        bounds = first.bounds.copy()
        kept = first.accepted if self.safe else bounds[:, 1] <= _CLEARLY_IN * self.limit
        bounds[kept, 0] = 0
        # No calibration rejects more than the candidates, which bounds the new contribution.
        rest = np.flatnonzero((q <= _CAP * self.alpha) & ~kept)
        bounds[rest, 0] = self._brackets(x, q, rest, _CAP * self.alpha, 0.0)[:, 0]
        bounds[rest, 1] = np.inf
        open_cases = rest[bounds[rest, 0] <= self.limit]
        for done, own in enumerate(open_cases, start=1):
            with listening(None):
                bounds[own] = self._refined_contribution(x, own, q[own])
            report("Refinement", done, len(open_cases))
        return Calibrated(bounds, kept | (bounds[:, 1] <= self.limit), first.accepted)

    def _refined_contribution(self, x: Floats, own: int, q: float) -> float:
        """Integrate equation 36 at points that split the numerator's region into equal masses."""
        setting, row = self.setting, self._row(own)
        _, mass, region = bracket(setting, x, row, own, np.array([q, 0.0]), 0.0, np.inf)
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

    def _brackets(
        self, x: Floats, q: Floats, chosen: Indices, level: float, effort: float
    ) -> Floats:
        def batch(candidates: Indices) -> Floats:
            rows = np.array([self._row(own) for own in candidates]).reshape(-1, len(x))
            return bracket_each(self.setting, x, rows, candidates, q, level, self.limit, effort)

        step = max(1, _BATCH_SIZE // len(x))
        if len(chosen) <= step:
            return batch(chosen)
        found = []
        for bounds in self.pool.map(batch, np.split(chosen, range(step, len(chosen), step))):
            found.append(bounds)
            report("Candidates", min(len(found) * step, len(chosen)), len(chosen))
        return np.concatenate(found)

    def _row(self, feature: int) -> Floats:
        row = self._rows.get(feature)
        if row is None:
            row = self.correlation.row(feature)
            if (len(self._rows) + 1) * len(row) <= _CACHE_SIZE:
                self._rows[feature] = row
        return row
