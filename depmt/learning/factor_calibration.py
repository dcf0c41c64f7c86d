"""The calibration of the studentised residuals, with little noise of its own.

The spread of the z-scores differs by several per cent from one pseudo-covariate to the next. So a
quick likeness of the analysis runs on hundreds, taken evenly from the narrow to the wide, and the
analysis itself on a few of the same, to measure how the two differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.errors import InputError
from depmt.core.tails import critical_value, evidence
from depmt.core.threads import in_threads
from depmt.core.types import Floats, Indices
from depmt.learning import calibration as shared
from depmt.learning.calibration import Calibration
from depmt.learning.rough_null import RoughNull
from depmt.learning.studentised import FactorRegression, null_z
from depmt.model.linear import LinearModel

_ROUGH_DRAWS, _CANDIDATES_PER_DRAW = 384, 16
# Draws cost more with many samples, and differ less.
_MANY_SAMPLES, _ROUGH_DRAWS_OF_MANY = 200, 96
# Missing values and weights make the likeness worse, and double the statistics wanted.
_EXACT_DRAWS, _WANTED_STATISTICS = np.array([24, 48]), 30_000
# The ratios come from one set of samples, so they are raised by this share of the draws' spread.
_MARGIN = 0.2


@dataclass(frozen=True)
class NullContrasts:
    """Makes pseudo-covariates from the real contrast's `weights` and groups (`sides`).

    They are shuffled, which keeps the effect of skew and outliers. If the groups differ in variance
    they stay `in_place` and get random signs, so that each group weighs as it does in the contrast.
    `scattered` says that the analysis lets their ratio of variances differ between features.
    """

    weights: Floats
    sides: Floats | None
    in_place: bool
    scattered: bool = False

    def draw(
        self, model: LinearModel, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        """Return unit rows orthogonal to the design, and the sample that each weight came from."""
        columns, n = model.columns, len(model.columns)
        samples = np.argsort(model.sample_squares, kind="stable")
        signed = self.in_place or not shared.has_intercept(columns)
        sources = np.tile(np.arange(n), (count, 1))
        if not self.in_place:
            falling = np.sum(self.weights**3) < -1e-9
            ranked = np.argsort(
                (-self.weights if falling else self.weights).round(9), kind="stable"
            )
            sources[:, samples] = rng.permuted(ranked[sources], axis=1)
        covariates = self.weights[sources]
        if signed:
            covariates[:, samples] *= rng.choice([-1.0, 1.0], sources.shape)
        covariates -= covariates @ columns @ columns.T
        length = np.linalg.norm(covariates, axis=1)
        if not len(usable := np.flatnonzero(length > 1e-3)):
            raise InputError(shared.NOTHING_TO_DRAW)
        usable = np.resize(usable, count)
        return covariates[usable] / length[usable, None], sources[usable]


def calibrate_factors(
    factors: FactorRegression, contrasts: NullContrasts, alternative: str, seed: int
) -> Calibration:
    """Sample the null distribution of the fully adjusted z-scores."""
    model, rough = factors.model, RoughNull.of(factors)
    subsets = shared.feature_subsets(model)
    n_rough = _ROUGH_DRAWS if len(model.columns) <= _MANY_SAMPLES else _ROUGH_DRAWS_OF_MANY
    wanted = _WANTED_STATISTICS * (2 if len(factors.regression.incomplete) else 1)
    enough = _EXACT_DRAWS * min(len(subsets[0]), 3000) >= wanted
    n_exact = _EXACT_DRAWS[enough.argmax() if enough.any() else -1]

    rng = np.random.default_rng(seed)
    covariates, sources = contrasts.draw(model, n_rough * _CANDIDATES_PER_DRAW, rng)
    ranked = np.argsort(rough.width(covariates).round(6), kind="stable")
    batches = ranked[_CANDIDATES_PER_DRAW // 2 :: _CANDIDATES_PER_DRAW].reshape(n_exact, -1)

    def one_batch(number: int) -> tuple[Floats, Floats, Floats]:
        """Return the likeness of all its draws; and of one, the likeness and the analysis."""
        batch, features = batches[number], subsets[number % len(subsets)]
        likeness, middle = rough.z(covariates[batch], features), len(batch) // 2
        pseudo = shared.pseudo_fit(model, covariates[batch[middle]], features)
        if not pseudo.tested.any():
            return likeness, np.empty(0), np.empty(0)
        sides = None if contrasts.sides is None else contrasts.sides[sources[batch[middle]]]
        return (
            likeness,
            likeness[middle, pseudo.tested],
            null_z(factors.k, pseudo, sides, contrasts.scattered),
        )

    many, *few = zip(*in_threads(one_batch, range(n_exact)), strict=True)
    if sum(len(z) > 0 for z in few[1]) < 2:
        raise InputError(shared.NOTHING_TO_DRAW)
    pooled, likeness, exact = (np.concatenate(part, axis=None) for part in (many, *few))

    tails, reached = shared.tails_within(len(pooled)), shared.tails_within(len(exact))
    plain, normal = _ratios(pooled, tails, alternative), critical_value(tails, alternative)
    gaps = _ratios(exact, reached, alternative) - _ratios(likeness, reached, alternative)
    line = np.polyfit(normal[: len(gaps)], gaps, min(1, len(gaps) - 1), w=np.sqrt(reached))
    margin = _MARGIN * np.std(np.concatenate([z.std(axis=1, dtype=float) for z in many]))
    ratios = np.maximum(plain + np.polyval(line, normal) + margin, 1.0)
    width = shared.central_width(pooled)
    width *= shared.central_width(exact) / shared.central_width(likeness)
    pooled_slope = float(np.polyfit(normal, plain, 1)[0]) if len(tails) > 1 else 0.0
    return Calibration(alternative, tails, ratios, width, n_rough, pooled_slope=pooled_slope)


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
