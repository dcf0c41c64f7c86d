"""The statistics of sets and of their members, adjusted for the factors where that is safe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats
from depmt.correlation.principal import principal_directions
from depmt.inference.estimates import Estimates
from depmt.inference.sets.factors import SetFactors
from depmt.inference.sets.scores import Members, Scores, Standardised
from depmt.inference.sets.t_tests import fit_sets, moderated
from depmt.model.linear import LinearModel

# A feature, or a set, takes no part in the factors if its z-score is beyond this.
_CHANGED_FEATURE, _CHANGED_SET = 3.0, 2.5
# At most this share of the features is left out for their sets' sake.
_MOST_LEFT_OUT = 0.5
# Each set is regressed on the factors by itself, at a cost that grows as their number squared.
_MOST_FACTORS = 20
# Two tests' powers are compared at this one-sided p-value.
_TYPICAL_CUT = 0.001


@dataclass(frozen=True)
class MarginalSets:
    """The tests of the sets' scores as they are."""

    model: LinearModel
    members: Members

    def factor_count(self, k: int | None) -> int:
        """Return the number of factors to adjust for, which is estimated if k is None."""
        return min(int(principal_directions(self.model, k).shape[1]), _MOST_FACTORS)

    @cached_property
    def features(self) -> Standardised:
        """The values that the scores are made of."""
        return Standardised(self.model)

    @cached_property
    def sizes(self) -> Floats:
        """Each set's number of members."""
        return np.asarray(abs(self.members).sum(axis=1))

    @cached_property
    def scores(self) -> Scores:
        """The sets' own scores."""
        return self.features.scores(self.members)

    def test(self, scores: Scores, factors: SetFactors | None = None) -> Estimates:
        """Test some scores of these sets."""
        fits = fit_sets(scores, self.model.columns, self.members, factors)
        return moderated(fits, scores, self.sizes).estimates

    @cached_property
    def own(self) -> Estimates:
        """The sets' changes."""
        return self.test(self.scores)

    @cached_property
    def relative_scores(self) -> Scores:
        """The sets' scores less those of the other features."""
        return self.features.less_the_rest(self.members, self.scores)

    @cached_property
    def relative(self) -> Estimates:
        """The sets' changes less that of the other features."""
        return self.test(self.relative_scores)


@dataclass(frozen=True)
class AdjustedSets:
    """The tests of the sets' scores, with the factors as covariates.

    `member_z` are the features' own adjusted z-scores. If the factors are `confounders`, all that
    they explain is removed, however far they go with the contrast.
    """

    marginal: MarginalSets
    k: int
    member_z: Floats
    confounders: bool = False

    @cached_property
    def _quiet(self) -> Flags:
        return np.asarray(np.abs(self.member_z) < _CHANGED_FEATURE)

    @cached_property
    def _outside_changed_sets(self) -> Flags:
        """Small changes that a set's members share would pass for an association of the factors."""
        marginal = self.marginal
        first = marginal.test(
            marginal.scores, SetFactors.of(marginal.features, self._quiet, self.k)
        )
        shift = np.abs(first.shift) * (np.abs(first.z) > _CHANGED_SET)
        largest = np.zeros(len(self._quiet))
        np.maximum.at(
            largest, marginal.members.indices, np.repeat(shift, np.diff(marginal.members.indptr))
        )
        return np.asarray(largest <= np.quantile(largest, 1 - _MOST_LEFT_OUT))

    @cached_property
    def factors(self) -> SetFactors:
        """The factors of the features that seem unchanged."""
        unchanged = self._quiet & self._outside_changed_sets
        return SetFactors.of(self.marginal.features, unchanged, self.k)

    @cached_property
    def strength(self) -> float:
        """The share of the factors' association that is put down to chance.

        Chance makes up 1 / excess of the contrast's variance outside the factors. Real effects
        favour the factors more than noise does, so the square of that share is trusted along them.
        """
        return max(self.factors.excess, 1.0) ** -2

    def _tempered(self, plain: Estimates, scores: Scores) -> Estimates:
        """Mix the two estimates. What is not put down to chance counts in full in the variance."""
        full, share = self.marginal.test(scores, self.factors), self.strength
        if self.confounders:  # what the factors miss of a batch is taken for more noise
            return Estimates(full.shift, full.error / np.sqrt(share), full.df)
        parts = share * full.error**2, (1 - share) * plain.error**2
        variance = parts[0] + parts[1]
        df = variance / (parts[0] / full.df + parts[1] / plain.df)
        return Estimates(share * full.shift + (1 - share) * plain.shift, np.sqrt(variance), df)

    @cached_property
    def own(self) -> Estimates:
        """The sets' changes."""
        return self._tempered(self.marginal.own, self.marginal.scores)

    @cached_property
    def relative(self) -> Estimates:
        """The sets' changes less that of the other features."""
        return self._tempered(self.marginal.relative, self.marginal.relative_scores)

    @cached_property
    def gain(self) -> float:
        """How many times smaller a change the adjusted tests can find, in the average set."""
        before, after = (
            -one.error * special.stdtrit(one.df, _TYPICAL_CUT)
            for one in (self.marginal.own, self.own)
        )
        return float(np.exp(np.mean(np.log(before / after))))
