"""The null distribution of the adjusted z-scores: its standard deviation, and its tail.

The standard deviation differs by several per cent from one contrast to the next, with the samples
that fall on each side. So each contrast is scaled by its own empirical null, within the range that
permuted contrasts show. The same is done to those, and what remains of their tails is divided out.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Floats
from depmt.inference.calibration import Calibration, calibrate_tails, central_sd
from depmt.inference.factors.components import Components
from depmt.inference.factors.null_scores import OwnVariances, information, null_t, null_z
from depmt.inference.factors.studentised import FactorRegression
from depmt.inference.resampling import (
    feature_subsets,
    permuted_contrasts,
    permuted_terms,
    term_width,
)

# The draws are taken evenly from the narrow to the wide, among several times as many.
_CANDIDATES_PER_DRAW = 6
# Draws and features. A feature with gaps or weights costs far more than a complete one; and with
# many samples draws cost more, and differ less.
_COMPLETE, _UNEVEN, _OF_MANY = (512, 1600), (256, 1200), (128, 1600)
_MANY_SAMPLES, _LEAST_TERMS = 200, 64
# The variance of the log of a central SD, times the number of features behind it.
_SD_NOISE = 0.85
# Chance moves the empirical null by up to so many of its standard deviations.
_BY_CHANCE = 2.0
# Beyond that, the adjustment is shrunk by this power of the excess.
_SHRINKAGE = 6


@dataclass(frozen=True)
class FactorNull:
    """`typical` is the unscaled variance of a complete feature's adjusted estimate.

    In those units, chance keeps the empirical null's SD within a factor of `reach` from 1.
    """

    typical: float
    reach: float
    trust: float
    shape: Calibration

    def strength(self, sd: float) -> float:
        """Return the share of the factors' association with the contrast that is taken for chance.

        A null too wide for chance means that many features have true effects. Some of the
        association is then signal, and subtracting all of it would invent changes.
        """
        return float(min(self.reach / sd, 1) ** _SHRINKAGE)

    def strengths(self, sd: float, components: Components, w: Floats, df: int) -> Floats:
        """Return that share for each component.

        The odds of signal are higher in one that is weaker than the last factor, since chance moves
        it less; and in one whose association is larger than chance gives.
        """
        strength, noise = self.strength(sd), components.noise
        size = w**2 * (1 - noise) * df
        odds = (1 - strength) * noise / noise[components.k - 1] * (1 + size) / 2
        return np.asarray(strength / (strength + odds))

    def scale(self, sd: float) -> float:
        """Return the null's SD. An estimate that effects have widened says less and less of it."""
        return float(np.clip(sd, 1 / self.reach, self.reach) ** (self.trust * self.strength(sd)))


def calibrate_factors(
    factors: FactorRegression,
    in_place: bool,
    alternative: str,
    seed: int,
    grouped: tuple[OwnVariances, Floats] | None = None,
) -> FactorNull:
    """Sample the null distribution of the fully adjusted z-scores.

    `grouped` holds variances that allow each group its own, and each sample's emphasis in them.
    """
    model = factors.model
    t, df, unscaled = draw_null(factors, in_place, seed, grouped)
    own = central_sd(t, df)
    # The real contrast's null is measured out of sample, and these within it.
    m, k = np.count_nonzero(model.sum_of_squares), factors.directions.shape[1]
    logs = np.log(own) + np.log(unscaled) / 2
    typical = float(np.exp(2 * logs.mean()) * (1 + k / m) / (1 - k / (m + 1)))
    logs -= logs.mean()
    between = max(float(logs.var()) - _SD_NOISE / t.shape[1], 1e-4)
    trust = between / (between + _SD_NOISE / m)
    limit = _BY_CHANCE * logs.std()
    scale = own * np.exp(trust * np.clip(logs, -limit, limit) - logs)
    z = null_z(t / scale.astype(t.dtype)[:, None], df, model)
    return FactorNull(
        typical, float(np.exp(limit)), trust, calibrate_tails(z, len(z), alternative, model)
    )


def draw_null(
    factors: FactorRegression,
    in_place: bool,
    seed: int,
    grouped: tuple[OwnVariances, Floats] | None = None,
) -> tuple[Floats, Floats, Floats]:
    """Return draws x features of t, the features' df, and the draws' unscaled variances.

    The first two are in single precision, which keeps their z-scores in it too. For a term, each
    run of `term_width` draws belongs together.
    """
    model = factors.model
    uneven = len(factors.regression.incomplete) > len(model.residuals) / 4
    count, most = (
        _OF_MANY if len(model.columns) > _MANY_SAMPLES else _UNEVEN if uneven else _COMPLETE
    )
    features = feature_subsets(model, most)[0]
    rng = np.random.default_rng(seed)
    if (width := term_width(model)) > 1:
        along = factors.directions
        precision = np.eye(len(along)) - along * (1 - factors.components.noise) @ along.T
        terms = permuted_terms(model, max(count // width, _LEAST_TERMS), rng, in_place, precision)
        contrasts = terms.reshape(-1, len(along))
        t, df = null_t(factors, contrasts, features)
        return t, df.astype(t.dtype), 1 / information(factors, contrasts)
    per = _CANDIDATES_PER_DRAW
    contrasts, sources = permuted_contrasts(model, count * per, rng, in_place)
    unscaled = 1 / information(factors, contrasts)
    widths = unscaled
    if not factors.directions.size:
        widths = np.sum((contrasts @ model.scaled_residuals(rows=features[::10]).T) ** 2, axis=1)
    # A small study has so few contrasts that each is taken once, whatever the seed.
    taken = np.unique(np.log(widths).round(7), return_index=True)[1]
    if in_place or len(taken) > 2 * count:
        taken = np.argsort(widths.round(6), kind="stable")[per // 2 :: per]
    variances, emphasis = (
        (None, None) if grouped is None else (grouped[0], grouped[1][sources[taken]])
    )
    t, df = null_t(factors, contrasts[taken], features, variances, emphasis)
    return t, df.astype(t.dtype), unscaled[taken]
