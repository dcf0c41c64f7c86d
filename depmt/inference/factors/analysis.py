"""MRD's residuals under factors learnt from the fit: studentised, tempered and calibrated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.core.types import Floats
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import Calibration, too_small
from depmt.inference.estimates import Estimates
from depmt.inference.factors.imbalance import Imbalance, fit_imbalance, unscaled_variance
from depmt.inference.factors.null import (
    FactorNull,
    NullContrasts,
    calibrate_factors,
    calibrate_marginal,
)
from depmt.inference.factors.null_scores import OwnVariances
from depmt.inference.factors.studentised import FactorRegression, regress_on_factors
from depmt.inference.group_variances import GroupSquares
from depmt.inference.unequal import Variances
from depmt.model.fit import Fitted
from depmt.model.moderation import Moderated

HEAVY_NOTE = (
    "Few samples carry this contrast and the data have outliers, so the smallest values of p_value "
    "and bh_adjusted are too small. The discoveries and q_value are calibrated for that."
)
# A calibration whose ratio rises by more than this per unit of z shows a heavy tail.
HEAVY_SLOPE = 0.01
# Normal values seldom give a slope above this, over the root of the number of features.
_SLOPE_NOISE = 0.4


@dataclass(frozen=True)
class LearntFactors:
    """One analysis. Each step runs when it is first needed, so a guard can stop it early."""

    variances: Variances
    k: int | None
    alternative: str
    seed: int

    @property
    def fit(self) -> Fitted:
        """The fit that is analysed."""
        return self.variances.fit

    @cached_property
    def factors(self) -> FactorRegression:
        """The regression of every feature on the design and the factors."""
        return regress_on_factors(self.variances.model, self.k)

    @cached_property
    def groups(self) -> GroupSquares | None:
        """What the factors leave by group, if each group is to have its own variance."""
        variances = self.variances
        if not (variances.grouped and variances.scattered):
            return None
        return self.factors.by_group(variances.sides)

    @cached_property
    def moderated(self) -> Moderated:
        """The variances of the adjusted estimates."""
        if self.groups is None:
            return self.factors.moderated
        model, groups = self.factors.model, self.groups
        return self.factors.remembered(
            Moderated, lambda: groups.moderated(model.columns[:, -1], model.prior)
        )

    @property
    def contrasts(self) -> NullContrasts:
        """The source of pseudo-covariates."""
        variances = self.variances
        model = variances.model if variances.differ else self.fit.model
        return NullContrasts(model.columns[:, -1], variances.differ)

    def _grouped(self, groups: GroupSquares | None) -> tuple[OwnVariances, Floats] | None:
        if groups is None:
            return None
        model = self.variances.model
        variance, df, _, emphasis = groups.mixed(model.columns[:, -1])
        found = model.prior.apply(variance * df, df)
        own = OwnVariances(variance, df, found.variance, found.df)
        return own, groups.sides @ np.median(emphasis, axis=0)

    @cached_property
    def null(self) -> FactorNull:
        """The null distribution of the fully adjusted z-scores."""
        contrasts, options = self.contrasts, (self.alternative, self.seed)
        # Contrasts with the same residuals have one null, unless their shape tells.
        own = self.groups is not None or self.fit.model.lopsided
        return (self.fit.remembered if own else self.fit.remembered_for_all)(
            (calibrate_factors, self.k, options),
            lambda: calibrate_factors(
                self.factors, contrasts, *options, self._grouped(self.groups)
            ),
        )

    @cached_property
    def imbalance(self) -> Imbalance:
        """The directions' imbalance across the contrast."""
        return fit_imbalance(self.factors, self.moderated, self.null.spread.typical)

    @property
    def factor_imbalances(self) -> tuple[Floats, Floats]:
        """The leading factors' imbalance, from all the features and from the unchanged ones."""
        k, kept = self.factors.k, 1 - self.factors.learnt.noise
        return (self.imbalance.first * kept)[:k], (self.imbalance.last * kept)[:k]

    @property
    def excess_width(self) -> float:
        """The width of the fully adjusted z-scores' centre, over that of their null."""
        imbalance = self.imbalance
        return imbalance.width / self.null.spread.lift(self.factors.learnt, imbalance.last)

    def estimates(
        self, imbalance: Floats, scale: float, strength: Floats | float = 1.0
    ) -> Estimates:
        """Return b - l.(strength * w), whose null at full strength has this `scale`.

        Below full strength, the factors' part of the marginal variance stays in the standard error
        in proportion, so the z-score keeps its null distribution. At 0 it is about the marginal.
        """
        factors, taken = self.factors, strength * imbalance
        unscaled = unscaled_variance(factors, taken, self.null.spread.typical)
        variance = self.moderated.variance * unscaled * scale**2
        shift = factors.coefficient - factors.loadings @ taken
        if np.any(strength < 1):
            shares = np.ones((len(imbalance), 2))
            shares[:, 0] = (1 - strength) ** 2
            left, whole = (factors.loadings**2 @ shares).T
            marginal = self.variances.moderated.variance * factors.model.unscaled_variance
            variance += left / np.maximum(whole, 1e-300) * np.maximum(marginal - variance, 0)
        return Estimates(shift, np.sqrt(variance), self.moderated.df)

    def _marginal_tails(self, grouped: bool) -> Calibration:
        def sample() -> Calibration:
            variances, plain = self.variances, regress_on_factors(self.variances.model, 0)
            groups = plain.by_group(variances.sides) if grouped else None
            options = self.alternative, self.seed, self._grouped(groups)
            return calibrate_marginal(plain, self.contrasts, *options)

        return self.fit.remembered(
            (calibrate_marginal, grouped, self.alternative, self.seed), sample
        )

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether the data's outliers make this contrast's t-tests liberal in the far tail."""
        model = self.fit.model
        few_carry = model.lopsided or (self.variances.matter and self.variances.model.lopsided)
        if not few_carry or too_small(model):
            return False
        return self._marginal_tails(grouped=False).slope > max(
            HEAVY_SLOPE, _SLOPE_NOISE / np.sqrt(len(model.residuals))
        )

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on."""
        least, alternative = self.fit.min_effect, self.alternative
        if self.k == 0 or self.factors.k == 0:
            return self._marginal()
        imbalance, width, learnt = self.imbalance.last, self.excess_width, self.factors.learnt
        spread, shape = self.null.spread, self.null.shape
        strengths = spread.strengths(width, learnt, imbalance)
        scale = float(spread.scale(width)) * spread.lift(learnt, strengths * imbalance)
        found = self.estimates(imbalance, scale, strengths)
        details = {
            "factors": self.factors.k,
            "directions": self.factors.directions.shape[1],
            "excess_width": width,
            "adjustment_strength": spread.strength(width),
            "calibration": shape.details,
        }
        notes = (HEAVY_NOTE,) if self.heavy_tailed else ()
        z = found.scores(least, alternative, shape.apply)
        return Adjusted(found.shift, z, details, notes, self.correction(found.shift))

    def _marginal(self) -> Adjusted:
        """With no factor, the marginal tests; calibrated if their tails are heavy."""
        variances, least, alternative = self.variances, self.fit.min_effect, self.alternative
        found = variances.estimates
        if not self.heavy_tailed:
            return Adjusted(found.shift, found.scores(least, alternative), {"factors": 0})
        grouped = variances.grouped and variances.scattered
        if grouped:
            model = variances.model
            squares = GroupSquares.marginal(model, variances.sides)
            moderated = squares.moderated(model.columns[:, -1], model.prior)
            error = np.sqrt(moderated.variance * model.unscaled_variance)
            found = Estimates(model.coefficient, error, moderated.df)
        tails = self._marginal_tails(grouped)
        details = {"factors": 0, "calibration": tails.details}
        return Adjusted(
            found.shift, found.scores(least, alternative, tails.apply), details, (HEAVY_NOTE,)
        )

    def correction(self, shift: Floats) -> tuple[Floats, Floats]:
        """Return loadings and scores whose product is the factors' part of each working value.

        Along the contrast it is all that was subtracted. Within the groups it is the part of the
        leading factors, since all the directions together would leave next to no scatter.
        """
        factors, model = self.factors, self.fit.model
        scores = factors.directions[:, : factors.k] * self.variances.deviations[:, None]
        return (
            np.column_stack([factors.loadings[:, : factors.k], model.coefficient - shift]),
            np.column_stack([scores, model.columns[:, -1]]),
        )
