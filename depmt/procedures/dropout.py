"""One test from a feature's values and from which of them are missing.

Given how many units of each stratum have a value, chance says how many of those are on the tested
side. A change multiplies the odds of detection there, which gives a Bayes factor. Its product with
that of the values' z-score is the statistic. The models only order the features: a p-value is the
share of all features that chance would take as far, which holds whatever makes values go missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices

Strata = Sequence[tuple[Indices, Indices]]

# A changed feature's z-score has this standard deviation. Log Bayes factors are rounded to a step.
_CHANGED_SD, _STEP = 5.0, 0.1
_CURVATURE, _LOG_FACTOR_AT_0 = (1 - _CHANGED_SD**-2) / 2, np.log(2 / _CHANGED_SD)
# Equally likely sizes of a change, from a half-normal distribution.
_SIZES = special.ndtri(0.5 + (np.arange(8) + 0.5) / 16)
_KNOTS = 300


@dataclass(frozen=True)
class Detection:
    """What the gaps say. Arrays are patterns x counts, of which each feature has one entry.

    A pattern is the number of values in each stratum, and a count those on the tested side.

    Attributes
    ----------
    chance : the count's probability if nothing changed.
    up, down : the log Bayes factors of a rise and of a fall.
    one_sided : whether the count leaves one side with no value.
    shift : the expected change in the log odds of detection, if there is one.
    """

    pattern: Indices
    count: Indices
    chance: Floats
    up: Floats
    down: Floats
    one_sided: Flags
    shift: Floats

    @classmethod
    def of(
        cls, seen: Flags, strata: Strata, depths: Floats, dispersion: float, scale: float
    ) -> "Detection":
        """Weigh features x units.

        `depths` are the units' log odds of detection, up to a constant in each stratum. Units that
        go missing together count `dispersion` times less. A change moves the log odds by about
        `scale`.
        """
        margins = np.column_stack([seen[:, np.concatenate(one)].sum(axis=1) for one in strata])
        patterns, pattern = np.unique(margins, axis=0, return_inverse=True)
        count = seen[:, np.concatenate([tested for tested, _ in strata])].sum(axis=1)
        chance = _chances(patterns, strata, depths) ** (1 / dispersion)
        chance /= chance.sum(axis=1, keepdims=True)
        counts, possible = np.arange(chance.shape[1]), chance > 0
        logs = np.log(chance, out=np.full(chance.shape, -np.inf), where=possible)
        factors, moment = np.zeros((2, *chance.shape)), np.zeros(chance.shape)
        for side, sign in zip(factors, (1, -1), strict=True):
            for shift in sign * scale * _SIZES:
                tilt = shift * counts / dispersion
                ratio = tilt - special.logsumexp(logs + tilt, axis=1, keepdims=True)
                ratio = np.exp(np.clip(ratio, -600, 600)) / len(_SIZES)
                side += ratio
                moment += shift * ratio
        up, down = _rounded(np.log(factors)) * possible
        one_sided = (counts == 0) | (counts == patterns.sum(axis=1, keepdims=True))
        return cls(
            pattern.ravel(), count, chance, up, down, one_sided, moment / factors.sum(axis=0)
        )

    def own(self, table: np.ndarray) -> np.ndarray:
        """Return each feature's entry of an array."""
        return np.asarray(table[self.pattern, self.count])

    def log_factors(self, z: Floats) -> tuple[Floats, Floats]:
        """Return each feature's evidence of a rise and of a fall. Its z is NaN if it has none."""
        return self.own(self.up) + _of_values(z), self.own(self.down) + _of_values(-z)

    def joint_z(self, z: Floats) -> Floats:
        """Return the z-scores that would be as much evidence, in a feature with no gap."""
        up, down = self.log_factors(z)
        return np.asarray(_z_for(np.maximum(up, down)).clip(0) * np.sign(up - down))

    def p_values(self, z: Floats, tested: Flags, alternative: str, odds: Floats) -> Floats:
        """Return the p-values of the `tested` features, which have these prior odds of a change."""
        prior = _rounded(np.log(odds))
        up, down = (one[tested] for one in self.log_factors(z))
        sides = {"greater": [0], "less": [1]}.get(alternative, [0, 1])
        statistic = np.stack([up, down])[sides].max(axis=0) + prior

        # A feature with a z-score keeps one unless a side is empty, and an empty side may fill.
        has_z, lacks_side = ~np.isnan(z[tested]), self.own(self.one_sided)[tested]
        rows = np.column_stack(
            [self.pattern[tested], prior, has_z | lacks_side, has_z & lacks_side]
        )
        kinds, repeats = np.unique(rows, axis=0, return_counts=True)
        at = kinds[:, 0].astype(int)
        expected = self.chance[at] * repeats[:, None]
        with_z = (kinds[:, 2:3] > 0) & (~self.one_sided[at] | (kinds[:, 3:] > 0))
        starts = np.stack([self.up[at], self.down[at]])[sides] + kinds[:, 1:2]
        without_z = ~with_z & (expected > 0)
        beyond = _steps_beyond(statistic, starts.max(axis=0)[without_z], expected[without_z])
        with_z &= expected > 0
        beyond += _tails_beyond(statistic, starts[:, with_z], expected[with_z])
        return np.asarray(np.minimum(beyond / len(statistic), 1.0))


def _rounded(logs: Floats) -> Floats:
    return np.asarray(np.round(logs / _STEP) * _STEP)


def _of_values(z: Floats) -> Floats:
    """Return the log Bayes factor of a rise, as it is for a large z; or 0 without a z."""
    return np.asarray(np.nan_to_num(_CURVATURE * z * np.abs(z) + _LOG_FACTOR_AT_0))


def _chances(patterns: Indices, strata: Strata, depths: Floats) -> Floats:
    """Return the distribution of the count on the tested side, for each pattern."""
    chance = np.ones((len(patterns), 1))
    for margins, (tested, other) in zip(patterns.T, strata, strict=True):
        ours, theirs = _log_ways(depths[tested]), _log_ways(depths[other])
        rest = np.arange(len(ours) + len(theirs) - 1)[:, None] - np.arange(len(ours))
        inside = (rest >= 0) & (rest < len(theirs))
        logs = np.where(inside, ours + theirs[rest * inside], -np.inf)
        own = special.softmax(logs, axis=1)[margins]
        summed = np.zeros((len(patterns), chance.shape[1] + len(tested)))
        narrow, wide = sorted((chance, own), key=lambda one: one.shape[1])
        for count, column in enumerate(narrow.T):
            summed[:, count : count + wide.shape[1]] += column[:, None] * wide
        chance = summed
    return chance


def _log_ways(depths: Floats) -> Floats:
    """For each number of units, sum the odds of every way in which just so many are detected."""
    ways = np.zeros(1)
    for depth in depths:
        ways = np.logaddexp(np.append(ways, -np.inf), np.append(-np.inf, ways + depth))
    return ways


def _steps_beyond(statistic: Floats, outcomes: Floats, expected: Floats) -> Floats:
    """Return how many features with no z-score are expected to reach each statistic."""
    order = np.argsort(-outcomes)
    totals = np.append(0, np.cumsum(expected[order]))
    return np.asarray(totals[np.searchsorted(-outcomes[order], _STEP * 1e-6 - statistic)])


def _tails_beyond(statistic: Floats, starts: Floats, expected: Floats) -> Floats:
    """Return the same for those with one. `starts` is the evidence of their gaps, by direction."""
    starts, which = np.unique(_rounded(starts), axis=1, return_inverse=True)
    summed = np.bincount(which.ravel(), expected, starts.shape[1])
    low, high = np.arcsinh(_z_for(np.array([statistic.min(), statistic.max()])))
    knots = _of_values(np.sinh(np.linspace(low, high, _KNOTS)))
    totals = [summed @ np.minimum(special.ndtr(-_z_for(one - starts)).sum(0), 1) for one in knots]
    return np.asarray(np.exp(np.interp(statistic, knots, np.log(np.maximum(totals, 1e-320)))))


def _z_for(log_factor: Floats) -> Floats:
    signed_square = (log_factor - _LOG_FACTOR_AT_0) / _CURVATURE
    return np.asarray(np.sign(signed_square) * np.sqrt(np.abs(signed_square)))
