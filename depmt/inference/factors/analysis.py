"""MRD's residuals under factors estimated from the fit: studentised, shrunk and calibrated."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices
from depmt.inference.adjusted import Adjusted
from depmt.inference.estimates import Estimates
from depmt.inference.factors.null import FactorNull, calibrate_factors
from depmt.inference.factors.null_scores import OwnVariances
from depmt.inference.factors.studentised import FactorRegression, regress_on_factors
from depmt.inference.group_variances import GroupSquares
from depmt.inference.marginal import MarginalTests
from depmt.inference.robust import Association, fit_association
from depmt.inference.safety_net import invents_lists
from depmt.inference.unequal import Variances
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated

# The factors' association with the contrast is beyond chance at this p-value.
CONFOUNDED_LEVEL = 0.01
# More features than this would only make the fit of the association slower.
_MOST_FEATURES = 20_000


@dataclass(frozen=True)
class FactorAnalysis:
    """One analysis. Each step runs when it is first needed.

    The null distribution is sampled, unless that of the real contrast is `given_null`.
    """

    variances: Variances
    k: int | None
    alternative: str
    seed: int
    given_null: FactorNull | None = None

    @property
    def fit(self) -> Fitted:
        """The fit that is analysed."""
        return self.variances.fit

    @cached_property
    def marginal(self) -> MarginalTests:
        """The tests with no adjustment."""
        return MarginalTests(self.variances, self.alternative, self.seed)

    @cached_property
    def factors(self) -> FactorRegression:
        """The regression of every feature on the design and the factors."""
        return regress_on_factors(self.variances.model, self.k)

    @cached_property
    def groups(self) -> GroupSquares | None:
        """What the factors leave by group, if each group is to have its own variance."""
        return self.factors.by_group(self.variances.sides) if self.variances.unequal else None

    @cached_property
    def moderated(self) -> Moderated:
        """The variances of the adjusted estimates."""
        if self.groups is None:
            return self.factors.moderated
        model, groups = self.factors.model, self.groups
        return self.factors.remembered(
            Moderated, lambda: groups.moderated(model.columns[:, -1], model.prior)
        )

    def _remembered(self, key: object, compute: Any) -> Any:
        """Contrasts with the same residuals have one null, unless their shape tells."""
        own = self.groups is not None or self.fit.model.unbalanced
        remembered = self.fit.remembered if own else self.fit.remembered_for_all
        return remembered((key, self.k, self.alternative, self.seed), compute)

    @cached_property
    def null(self) -> FactorNull:
        """The null distribution of the fully adjusted z-scores."""

        def sample() -> FactorNull:
            groups = self.groups
            own = None if groups is None else OwnVariances.by_group(self.factors, groups)
            options = self.variances.differ, self.alternative, self.seed, own
            return calibrate_factors(self.factors, *options)

        found: FactorNull = self.given_null or self._remembered(calibrate_factors, sample)
        return found

    def unscaled_variance(self, w: Floats) -> Floats:
        """Return that of b - l.w. A feature's weights never take most of the typical one away.

        A larger w than usual brings in more of the loadings' errors, as far as chance can give it.
        """
        k, typical = self.factors.k, self.null.typical
        df = max(self.fit.model.design_df - k, 1)
        size = float(w[:k] ** 2 @ (1 - self.factors.components.noise[:k]))
        most = float(special.fdtri(max(k, 1), df, 1 - CONFOUNDED_LEVEL)) * k / df
        complete = typical + max(min(size, most) - k / df, 0)
        return np.asarray(np.maximum(complete + self.factors.gap_variance(w), typical / 4))

    @property
    def informative(self) -> Flags:
        """Flag the features that show the association."""
        return self.factors.model.sum_of_squares > 0

    @cached_property
    def association(self) -> Association:
        """The principal components' association with the contrast."""
        factors, moderated = self.factors, self.moderated
        used = np.flatnonzero(self.informative)
        if len(used) > _MOST_FEATURES:
            used = used[np.argsort(factors.squares[used])][:: -(-len(used) // _MOST_FEATURES)]
        rows = slice(None) if len(used) == len(factors.squares) else used
        return fit_association(
            factors.coefficient[rows],
            factors.loadings[rows],
            lambda w: np.sqrt(moderated.variance * self.unscaled_variance(w))[rows],
            moderated.df[rows],
        )

    @property
    def factor_associations(self) -> tuple[Floats, Floats]:
        """The leading factors' association, from all the features and from the unchanged ones."""
        k, kept = self.factors.k, 1 - self.factors.components.noise
        return (self.association.first * kept)[:k], (self.association.last * kept)[:k]

    @cached_property
    def confounding_p_value(self) -> float:
        """Test whether the factors go with the contrast by more than chance (Hotelling's T^2)."""
        if not (k := self.factors.k):
            return 1.0
        df = self.fit.model.design_df - k + 1
        largest = max(float(w @ w) for w in self.factor_associations)
        return float(special.fdtrc(k, df, largest * df / k))

    @property
    def confounded(self) -> bool:
        """Whether they do, as under a dense effect or a batch that goes with the groups."""
        return self.confounding_p_value < CONFOUNDED_LEVEL

    @property
    def details(self) -> dict[str, Any]:
        """What a Result reports of the factors."""
        return {
            "factors": self.factors.k,
            "variance_explained": self.factors.components.explained,
            "alignment_p_value": self.confounding_p_value,
        }

    @property
    def diagnostics(self) -> dict[str, Any]:
        """That, and what it reports of the adjustment."""
        return self.details | {
            "directions": self.factors.directions.shape[1],
            "excess_width": self.association.sd,
            "adjustment_strength": self.null.strength(self.association.sd),
        }

    def estimates(self, w: Floats, scale: float, strength: Floats | float = 1.0) -> Estimates:
        """Return b - l.(strength * w), whose null at full strength has this `scale`.

        Below full strength, the factors' part of the marginal variance stays in the standard error
        in proportion, so the z-score keeps its null distribution. At 0 it is about the marginal.
        """
        factors, taken = self.factors, strength * w
        variance = self.moderated.variance * self.unscaled_variance(taken) * scale**2
        if np.any(strength < 1):
            shares = np.ones((len(w), 2))
            shares[:, 0] = (1 - strength) ** 2
            left, whole = (factors.loadings**2 @ shares).T
            marginal = self.variances.moderated.variance * factors.model.unscaled_variance
            variance += left / np.maximum(whole, 1e-300) * np.maximum(marginal - variance, 0)
        shift = factors.coefficient - factors.loadings @ taken
        return Estimates(shift, np.sqrt(variance), self.moderated.df)

    @cached_property
    def _strengths(self) -> Floats:
        sd, w = self.association.sd, self.association.last
        return self.null.strengths(sd, self.factors.components, w, self.fit.model.design_df)

    @property
    def subtracted(self) -> Floats:
        """The part of the association that is taken for chance."""
        return self._strengths * self.association.last

    @cached_property
    def shrunk(self) -> Estimates:
        """The estimates less that part."""
        scale = self.null.scale(self.association.sd)
        return self.estimates(self.association.last, scale, self._strengths)

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on. With no factor, they are the marginal ones."""
        if not self.factors.k:
            return replace(
                self.marginal.scores, details=self.details | self.marginal.scores.details
            )
        null, found = self.null, self.shrunk
        details = self.diagnostics | {"calibration": null.shape.details}
        z = found.scores(self.fit.min_effect, self.alternative, null.shape.apply)
        correction, widened = self.correction(found.shift), found.widened(null.shape.ratios[0])
        return Adjusted(found.shift, z, details, self.marginal.notes, correction, widened)

    def invents_lists(self) -> bool:
        """Whether the adjusted test, with its calibration, makes lists on permuted contrasts."""

        def test(permuted: LinearModel, _: Indices) -> Floats:
            fit = replace(self.fit, model=permuted, min_effect=0.0, memory={}, shared={})
            options = self.k, self.alternative, self.seed, self.null
            return FactorAnalysis(Variances(fit, pooled=True), *options).adjusted.z

        options = self.factors.model, test, self.alternative, self.seed
        return bool(
            self.factors.k and self._remembered(invents_lists, lambda: invents_lists(*options))
        )

    def correction(self, shift: Floats) -> tuple[Floats, Floats]:
        """Return loadings and scores whose product is the factors' part of each working value.

        Along the contrast it is all that was subtracted. Within the groups it is the part of the
        leading factors, since all the components together would leave next to no scatter.
        """
        factors, model = self.factors, self.fit.model
        scores = factors.directions[:, : factors.k] * self.variances.deviations[:, None]
        return (
            np.column_stack([factors.loadings[:, : factors.k], model.coefficient - shift]),
            np.column_stack([scores, model.columns[:, -1]]),
        )
