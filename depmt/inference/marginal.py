"""Each feature's own test: limma's, with care for unequal variances and for heavy tails."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import Calibration, calibrate_tails, central_sd, too_small
from depmt.inference.estimates import Estimates
from depmt.inference.factors.null import draw_null
from depmt.inference.factors.null_scores import OwnVariances, null_z
from depmt.inference.factors.studentised import regress_on_factors
from depmt.inference.group_variances import GroupSquares
from depmt.inference.unequal import Variances

HEAVY_NOTE = (
    "Few samples carry this contrast and the data have outliers, so the smallest values of p_value "
    "and bh_adjusted are too small. The discoveries and q_value are calibrated for that."
)
# A calibration whose ratio rises by more than this per unit of z shows a heavy tail.
HEAVY_SLOPE = 0.01
# Normal values seldom give a slope above this, over the root of the number of features.
_SLOPE_NOISE = 0.4


@dataclass(frozen=True)
class MarginalTests:
    """The tests that take no account of the other features. Each step runs when first needed."""

    variances: Variances
    alternative: str
    seed: int

    def tails(self, grouped: bool) -> Calibration:
        """Sample the z-scores' tails, apart from what the factors do to their SD."""
        variances = self.variances

        def sample() -> Calibration:
            plain = regress_on_factors(variances.model, 0)
            own = OwnVariances.by_group(plain, plain.by_group(variances.sides)) if grouped else None
            t, df, _ = draw_null(plain, variances.differ, self.seed, own)
            sd = central_sd(t, df, steps=2)
            sd /= np.sqrt(np.mean(sd**2))
            z = null_z(t / sd[:, None].astype(t.dtype), df, plain.model)
            return calibrate_tails(z, len(z), self.alternative, plain.model)

        key = MarginalTests, grouped, self.alternative, self.seed
        return variances.fit.remembered(key, sample)

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether the data's outliers make this contrast's t-tests liberal in the far tail."""
        variances, model = self.variances, self.variances.fit.model
        few_carry = model.unbalanced or (variances.unequal and variances.model.unbalanced)
        if not few_carry or too_small(model):
            return False
        noise = _SLOPE_NOISE / np.sqrt(len(model.residuals))
        return bool(self.tails(grouped=False).slope > max(HEAVY_SLOPE, noise))

    @property
    def notes(self) -> tuple[str, ...]:
        """Say whether limma's smallest p-values are too small."""
        return (HEAVY_NOTE,) * self.heavy_tailed

    @cached_property
    def scores(self) -> Adjusted:
        """The z-scores; calibrated if their tails are heavy."""
        variances, found = self.variances, self.variances.estimates
        least, alternative = variances.fit.min_effect, self.alternative
        if not self.heavy_tailed:
            return Adjusted(found.shift, found.scores(least, alternative), {}, estimates=found)
        if grouped := variances.unequal:
            model = variances.model
            squares = GroupSquares.marginal(model, variances.sides)
            moderated = squares.moderated(model.columns[:, -1], model.prior)
            error = np.sqrt(moderated.variance * model.unscaled_variance)
            found = Estimates(model.coefficient, error, moderated.df)
        tails = self.tails(grouped)
        z = found.scores(least, alternative, tails.apply)
        details, widened = {"calibration": tails.details}, found.widened(tails.ratios[0])
        return Adjusted(found.shift, z, details, self.notes, estimates=widened)
