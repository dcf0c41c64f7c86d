"""The calibration of the studentised residuals: the spread of their null, and its shape.

The spread differs by several per cent from one contrast to the next, with the samples that fall on
each side. The real z-scores' centre shows their own, unless many features changed. So each contrast
is scaled by its own centre, within the range that pseudo-covariates show. The same rule is applied
to those, and what remains of their tails is divided out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.errors import InputError
from depmt.core.tails import critical_value, evidence, rough_t_to_z
from depmt.core.types import Floats, Indices
from depmt.inference import calibration as shared
from depmt.inference.calibration import Calibration
from depmt.inference.factors.null_scores import OwnVariances, information, null_t
from depmt.inference.factors.spread import Spread
from depmt.inference.factors.studentised import FactorRegression
from depmt.model.linear import LinearModel

# The draws are taken evenly from the narrow to the wide, among several times as many.
_CANDIDATES_PER_DRAW = 6
# Draws and features. A feature with gaps or weights costs far more than a complete one; and with
# many samples draws cost more, and differ less.
_COMPLETE, _UNEVEN, _OF_MANY = (512, 1600), (256, 1200), (128, 1600)
_MANY_SAMPLES = 200
# Mammen's (1993) multipliers are large with this probability, and so have a skewness of 1.
_RARE = (5 - 5**0.5) / 10
# What skew adds to a critical value grows with its square, and residuals show only part of it.
_STEEPENING = 2.0
# The variance of the log of a central width, times the number of features behind it.
_WIDTH_NOISE = 0.85


@dataclass(frozen=True)
class NullContrasts:
    """Makes pseudo-covariates from the real contrast's `weights`.

    They are shuffled, which keeps the effect of skew and outliers. If the groups differ in variance
    they stay `in_place`, so that each group weighs as it does in the contrast, and get random
    multipliers that keep the skew.
    """

    weights: Floats
    in_place: bool

    def draw(
        self, model: LinearModel, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        """Return unit rows orthogonal to the design, and the sample that each weight came from."""
        columns, n = model.columns, len(model.columns)
        samples = np.argsort(model.sample_squares, kind="stable")
        sources = np.tile(np.arange(n), (count, 1))
        if not self.in_place:
            falling = np.sum(self.weights**3) < -1e-9
            ranked = np.argsort(
                (-self.weights if falling else self.weights).round(9), kind="stable"
            )
            sources[:, samples] = rng.permuted(ranked[sources], axis=1)
        covariates = self.weights[sources]
        if self.in_place:
            covariates[:, samples] *= np.where(rng.random(sources.shape) < _RARE, 1 - _RARE, -_RARE)
        elif not shared.has_intercept(columns):
            covariates[:, samples] *= rng.choice([-1.0, 1.0], sources.shape)
        covariates -= covariates @ columns @ columns.T
        length = np.linalg.norm(covariates, axis=1)
        if not len(usable := np.flatnonzero(length > 1e-3)):
            raise InputError(shared.NOTHING_TO_DRAW)
        usable = np.resize(usable, count)
        return covariates[usable] / length[usable, None], sources[usable]


@dataclass(frozen=True)
class FactorNull:
    """The null's spread, and the shape that is left when each contrast is scaled by it."""

    spread: Spread
    shape: Calibration


def calibrate_factors(
    factors: FactorRegression,
    contrasts: NullContrasts,
    alternative: str,
    seed: int,
    grouped: tuple[OwnVariances, Floats] | None = None,
) -> FactorNull:
    """Sample the null distribution of the fully adjusted z-scores.

    `grouped` holds variances that allow each group its own, and each sample's emphasis in them.
    """
    t, df, unscaled = draw_null(factors, contrasts, seed, grouped)
    own = _widths(t, df)
    # The real contrast's width is measured out of sample, and these within it.
    m, k = np.count_nonzero(factors.model.sum_of_squares), factors.directions.shape[1]
    logs = np.log(own) + np.log(unscaled) / 2
    typical = float(np.exp(2 * logs.mean()) * (1 + k / m) / (1 - k / (m + 1)))
    logs -= logs.mean()
    between = max(float(logs.var()) - _WIDTH_NOISE / t.shape[1], 1e-4)
    trust = between / (between + _WIDTH_NOISE / m)
    spread = Spread(typical, between**0.5, trust, factors.model.design_df)
    widths = np.exp(logs)
    scale = (own * spread.scale(widths) / widths).astype(t.dtype)
    return FactorNull(
        spread, _shape(rough_t_to_z(t / scale[:, None], df), alternative, factors.model)
    )


def draw_null(
    factors: FactorRegression,
    contrasts: NullContrasts,
    seed: int,
    grouped: tuple[OwnVariances, Floats] | None = None,
) -> tuple[Floats, Floats, Floats]:
    """Return draws x features of t, the features' df, and the draws' unscaled variances.

    The first two are in single precision, which keeps their z-scores in it too.
    """
    model = factors.model
    uneven = len(factors.regression.incomplete) > len(model.residuals) / 4
    count, most = (
        _OF_MANY if len(model.columns) > _MANY_SAMPLES else _UNEVEN if uneven else _COMPLETE
    )
    features = shared.feature_subsets(model, most=most)[0]
    rng = np.random.default_rng(seed)
    covariates, sources = contrasts.draw(model, count * _CANDIDATES_PER_DRAW, rng)
    unscaled = 1 / information(factors, covariates)
    widths = unscaled
    if not factors.directions.size:
        widths = np.sum((covariates @ model.scaled_residuals(rows=features[::10]).T) ** 2, axis=1)
    taken = np.argsort(widths.round(6), kind="stable")
    taken = taken[_CANDIDATES_PER_DRAW // 2 :: _CANDIDATES_PER_DRAW]
    variances, emphasis = (
        (None, None) if grouped is None else (grouped[0], grouped[1][sources[taken]])
    )
    t, df = null_t(factors, covariates[taken], features, variances, emphasis)
    return t, df.astype(t.dtype), unscaled[taken]


def calibrate_marginal(
    plain: FactorRegression,
    contrasts: NullContrasts,
    alternative: str,
    seed: int,
    grouped: tuple[OwnVariances, Floats] | None = None,
) -> Calibration:
    """Sample the tails of the marginal z-scores, apart from what the factors do to their spread."""
    t, df, _ = draw_null(plain, contrasts, seed, grouped)
    widths = _widths(t, df, steps=2)
    widths /= np.sqrt(np.mean(widths**2))
    return _shape(rough_t_to_z(t / widths[:, None].astype(t.dtype), df), alternative, plain.model)


def _widths(t: Floats, df: Floats, steps: int = 1) -> Floats:
    """Return what each row must be divided by for its z-scores to have a central width of 1.

    One step is enough if that is near 1.
    """
    widths = np.ones(len(t), dtype=t.dtype)
    t = np.nan_to_num(t, nan=1e12)
    for _ in range(steps):
        squares = rough_t_to_z(t / widths[:, None], df) ** 2
        weights = np.exp(np.minimum(squares, 50) / -2)
        variance = np.einsum("bm,bm->b", weights, squares) / (weights.sum(axis=1) + 1e-30)
        variance = np.clip(variance, 0.05, 0.95)
        widths *= np.sqrt(variance / (1 - variance))
    return widths.astype(float)


def _shape(z: Floats, alternative: str, model: LinearModel) -> Calibration:
    pooled = z[~np.isnan(z)]
    if not len(pooled):
        raise InputError(shared.NOTHING_TO_DRAW)
    tails = shared.tails_within(len(pooled))
    ratios = _ratios(pooled, tails, alternative)
    if len(tails) > 3:  # a parabola keeps their course, and evens out their noise
        normal = critical_value(tails, alternative)
        ratios = np.polyval(np.polyfit(normal, ratios, 2, w=tails**0.25), normal)
    ratios += _margin(model)
    return Calibration(alternative, tails, np.maximum(ratios, 1.0), len(z), steepening=_STEEPENING)


def _margin(model: LinearModel) -> float:
    """Return the share by which critical values are raised, as one study shows its null in part.

    It shows less with few degrees of freedom, with few features, and if few samples carry the
    contrast: the residuals have then lost part of their outliers.
    """
    skew = np.sum(model.columns[:, -1] ** 3) if shared.has_intercept(model.columns) else 0
    return float(0.01 + 1 / model.design_df**2 + 6 / max(len(model.residuals), 100) + skew**2 / 5)


def _ratios(z: Floats, tails: Floats, alternative: str) -> Floats:
    """Return the mean score between half and twice each tail probability, over the normal's."""
    scores = evidence(z, alternative)
    starts = np.floor(len(z) * tails / 2).astype(int)
    ends = np.ceil(len(z) * tails * 2).astype(int)
    top = -np.sort(np.partition(-scores, ends[0] - 1)[: ends[0]]).astype(float)
    found = np.array([top[start:end].mean() for start, end in zip(starts, ends, strict=True)])
    outer, inner = (
        critical_value(np.maximum(at, 1e-9) / len(z), alternative) for at in (starts, ends)
    )
    density = (np.exp(-(inner**2) / 2) - np.exp(-(outer**2) / 2)) / np.sqrt(2 * np.pi)
    return np.asarray(found * (special.ndtr(-inner) - special.ndtr(-outer)) / density)
