"""Whether a fit's groups differ in variance, and what that does to its pooled t-tests."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from depmt.core.errors import Caution
from depmt.core.sorting import stable_order
from depmt.core.types import Floats
from depmt.inference.estimates import Estimates
from depmt.inference.group_variances import GroupSquares, equalised, sides_of
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated

_SHUFFLES, _LEVEL, _FEATURES_SHUFFLED = 199, 0.02, 600
# The pooled test is judged by how often an unchanged feature gets a p-value below this.
TYPICAL_CUT = 0.001
# It is wrong enough to replace, and to warn of, at this multiple of that rate.
_GRAVE = 2.0
# A group of at most so many samples cannot show its skew.
_FEW = 7


@dataclass(frozen=True)
class Variances:
    """The groups' variances in one fit. Each step runs when it is first needed.

    They are taken to be `pooled` for a permuted contrast, whose sides are random.
    """

    fit: Fitted
    pooled: bool = False

    @cached_property
    def sides(self) -> Floats:
        """Samples x groups."""
        return self.fit.model.remembered(sides_of, lambda: sides_of(self.fit.model))

    @property
    def grouped(self) -> bool:
        """Whether there are groups to tell apart. Paired differences have none."""
        return bool(not self.pooled and len(self.fit.model.columns) and self.sides.shape[1] > 1)

    @cached_property
    def squares(self) -> GroupSquares:
        """The fit's residuals by group."""
        model = self.fit.model
        return model.remembered(GroupSquares, lambda: GroupSquares.marginal(model, self.sides))

    @cached_property
    def p_value(self) -> float:
        """The p-value of the test that the groups vary alike."""
        if not self.grouped:
            return 1.0
        return self.fit.remembered(_shuffle_test, lambda: _shuffle_test(self.fit.model, self.sides))

    @property
    def differ(self) -> bool:
        """Whether the groups differ by more than groups of these samples would by chance."""
        return self.p_value <= _LEVEL

    @cached_property
    def inflation(self) -> float:
        """How many times too often the pooled test gives an unchanged feature a small p-value."""
        return self.fit.model.remembered("inflation", self._inflation) if self.grouped else 1.0

    def _inflation(self) -> float:
        model, squares = self.fit.model, self._believed(self.squares)
        shares, kappa = squares.shares(model.columns[:, -1])
        pooled = squares.df * squares.kappa
        scale = np.median(kappa * squares.df.sum(axis=1) / pooled.sum(axis=1))
        pooled /= pooled.sum(axis=1, keepdims=True)
        claimed = np.median(model.moderated.df)
        own_df = np.median(2 / squares.error(pooled, shares))
        df = min(own_df + model.moderated.prior_df, claimed)
        cut = special.stdtrit(claimed, TYPICAL_CUT / 2)
        return float(2 * special.stdtr(df, cut / np.sqrt(scale)) / TYPICAL_CUT)

    @property
    def unequal(self) -> bool:
        """Whether each group gets its own variance. A grave inflation needs no proof."""
        return self.differ or self.inflated

    @property
    def inflated(self) -> bool:
        """Whether the pooled test's p-values are far too small."""
        return self.inflation > _GRAVE

    @cached_property
    def _equalised(self) -> tuple[LinearModel, Floats]:
        model = self.fit.model
        if not self.unequal:
            return model, np.ones(len(model.columns))
        return equalised(model, self.sides, self.squares.kappa)

    @property
    def model(self) -> LinearModel:
        """The fit; if its groups differ, weighted to the same typical variance."""
        return self._equalised[0]

    @property
    def deviations(self) -> Floats:
        """What each sample's residuals were divided by in that model."""
        return self._equalised[1]

    @cached_property
    def moderated(self) -> Moderated:
        """The variances of that model's marginal estimates."""
        model = self.model
        if not self.grouped:
            return model.moderated

        def by_group() -> Moderated:
            squares = model.remembered(
                GroupSquares, lambda: GroupSquares.marginal(model, self.sides)
            )
            squares, contrast = self._believed(squares), model.columns[:, -1]
            found = squares.moderated(contrast, model.prior)
            if not found.prior_df:
                return found
            # Correlated features repeat a small group's few samples, so the prior errs as they do.
            own = squares.mixed(contrast)[1]
            return replace(found, df=1 / (1 / found.df + model.mean_squared_correlation / own))

        return model.remembered("moderated by group", by_group)

    @cached_property
    def marginal(self) -> LinearModel:
        """The fit's own model, or if the groups differ, one with a variance for each group."""
        return replace(self.model, moderated=self.moderated) if self.unequal else self.fit.model

    @cached_property
    def estimates(self) -> Estimates:
        """That model's estimates."""
        model = self.marginal
        return Estimates.of(model)

    def _believed(self, squares: GroupSquares) -> GroupSquares:
        """Heavy tails alone give a tau, which would make the marginal test conservative."""
        return squares if self.differ else replace(squares, tau_squared=0.0)

    @property
    def details(self) -> dict[str, Any]:
        """What a Result reports."""
        if not self.grouped:
            return {}
        found = {"ratio": self._ratio, "p_value": self.p_value, "liberality": self.inflation}
        return {"group_variances": found}

    @property
    def _ratio(self) -> float:
        """The typical variance on the contrast's tested side over that on its reference side."""
        weights = self.fit.model.columns[:, -1] @ self.sides / self.sides.sum(axis=0)
        return float(self.squares.kappa[weights.argmax()] / self.squares.kappa[weights.argmin()])

    def notes(self, allowed_for: bool = True) -> tuple[str, ...]:
        """Say that the groups differ, as a warning if limma's p-values are then far too small."""
        if not (allowed_for or self.inflated) or not self.unequal:
            return ()
        how = "some features vary more in one group, and some in another"
        if f"{self._ratio:.2g}" != "1":
            how = (
                f"in a typical feature, the tested side of the contrast has {self._ratio:.2g} "
                "times that of the reference side"
            )
        found = (
            f"The groups {'differ' if self.differ else 'may differ'} in variance: "
            f"{how} (p = {self.p_value:.2g} by permutation)."
        )
        allowed = "The discoveries and q_value allow each group its own variance in each feature."
        if not (self.differ and self.inflated):
            return (f"{found} {allowed}",) if allowed_for else ()
        remedy = allowed if allowed_for else "So are this method's q-values: use method auto."
        if allowed_for and self.sides.sum(axis=0)[self.squares.kappa.argmax()] <= _FEW:
            remedy += (
                " But the more variable group is small, and if its values are skewed, their false "
                "discovery rate can still be above alpha."
            )
        return (
            Caution(
                f"{found} limma's test pools them, so p_value and bh_adjusted are too small: "
                f"unchanged features reach p < {TYPICAL_CUT:g} about {self.inflation:.0f} times "
                f"too often. Do not report them. {remedy}"
            ),
        )


def _shuffle_test(model: LinearModel, sides: Floats) -> float:
    """Compare the groups' shares of each feature's squares, in mean and scatter, with shuffles.

    Samples differ in quality and share factors, so they are the units, and not the features. The
    shuffles are fixed, so that no seed decides a warning.
    """
    rows = stable_order(model.sum_of_squares)
    rows = rows[model.sum_of_squares[rows] > 0]
    if not len(rows):
        return 1.0
    # The fit ties a sparse feature's few residuals to their real groups, so take the fullest.
    df = model.residual_df[rows]
    rows = rows[df >= np.sort(df)[-min(_FEATURES_SHUFFLED // 2, len(df))]]
    rows = rows[:: -(-len(rows) // _FEATURES_SHUFFLED)]
    samples = np.argsort(model.sample_squares, kind="stable")
    free = np.maximum(1 - np.sum(model.columns**2, axis=1), 1e-6)
    values = (model.residuals[rows] * np.sqrt(model.precision[rows] / free))[:, samples]
    n, n_groups = sides.shape
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(n), (_SHUFFLES, 1)), axis=1)
    groups = sides[samples][np.vstack([np.arange(n), orders])].transpose(2, 0, 1).reshape(-1, n)
    shape = n_groups, _SHUFFLES + 1, len(rows)
    observed = model.observed[rows][:, samples]
    counts = (groups @ observed[: 1 if observed.all() else None].T).reshape(*shape[:2], -1)
    squares = (groups @ (values * values).T).reshape(shape)
    sums = (groups @ values.T).reshape(shape)
    sums *= sums
    squares -= np.divide(sums, np.maximum(counts, 1), out=sums)
    df = np.maximum(counts - 1, 1e-9)
    squares[:, 0] *= df[:, 0] / np.maximum(counts[:, 0], 1)  # the real groups were centred already
    expected = df / df.sum(axis=0)
    np.maximum(squares, 0, out=squares)
    squares += 1e-9 * np.mean(values * values, axis=1)
    gaps = np.divide(squares, squares.sum(axis=0), out=squares)
    gaps -= expected
    gaps *= (counts > 1) / np.sqrt(expected)
    overall, by_feature = np.sum(gaps.mean(axis=2) ** 2, axis=0), gaps.var(axis=2).sum(axis=0)
    # A fit spreads an outlier over its group, so shuffled residuals are more even than real ones.
    by_feature[0] *= np.min(free @ sides / sides.sum(axis=0)) ** 2
    beyond = min(np.mean(found >= found[0] * (1 - 1e-9)) for found in (overall, by_feature))
    return min(2 * float(beyond), 1.0)
