"""Standard errors that allow each group its own variance, feature by feature.

Group g has the variance kappa_g rho_jg sigma_j^2 in feature j. All features share kappa. The logs
of rho scatter about 0 with a variance tau^2. Both are estimated from all the features, so the test
is the pooled one where the groups are alike, and becomes Welch's as they differ.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from depmt.core.threads import stacked_by_rows
from depmt.core.types import Floats
from depmt.model.linear import LinearModel, VariancePrior, fit_linear
from depmt.model.moderation import Moderated

# kappa and tau need this many features with a degree of freedom in every group, and use at most
# about this many.
_LEAST_FEATURES, _MOST_FEATURES = 30, 20_000
_MOST_STEPS = 50


def sides_of(model: LinearModel) -> Floats:
    """Return samples x groups, with 1 for a member: the contrast's two sides, and those on neither.

    For a continuous predictor these are its high, low and middle values. A group with less than
    one residual degree of freedom shows no variance, and joins its neighbour.
    """
    weights = model.columns[:, -1]
    levels, codes = np.unique(weights.round(9), return_inverse=True)
    if len(levels) > 3:
        low, high = (side.sum() / max(np.count_nonzero(side), 1) for side in _signed(weights))
        codes = 1 * (weights >= low / 2) + (weights > high / 2)
    free = 1 - np.sum(model.columns**2, axis=1)
    while True:
        codes = np.unique(codes, return_inverse=True)[1]
        df = np.bincount(codes, free)
        if len(df) == 1 or df.min() > 1 - 1e-6:
            return np.eye(len(df))[codes]
        means = np.bincount(codes, weights) / np.bincount(codes)
        least = df.argmin()
        codes[codes == least] = np.argsort(np.abs(means - means[least]))[1]


def _signed(weights: Floats) -> tuple[Floats, Floats]:
    clear = np.where(np.abs(weights) > 1e-9, weights, 0)
    return np.minimum(clear, 0), np.maximum(clear, 0)


@dataclass(frozen=True)
class GroupSquares:
    """Each feature's residual sums of squares and degrees of freedom, as features x groups.

    `presence` is the mean precision of a feature's values in a group: 1 if it is complete.
    """

    sides: Floats
    squares: Floats
    df: Floats
    presence: Floats
    kappa: Floats
    tau_squared: float

    @classmethod
    def of(
        cls, model: LinearModel, sides: Floats, residuals: Floats, leverage: Floats, df: Floats
    ) -> "GroupSquares":
        """Split residuals, whose fit has these total `df`, and this `leverage` in each group."""
        squares = stacked_by_rows(
            lambda rows: weighted_squares(model, residuals[rows], rows) @ sides, residuals.shape
        )
        return cls.of_sums(model, sides, squares, leverage, df)

    @classmethod
    def of_sums(
        cls, model: LinearModel, sides: Floats, squares: Floats, leverage: Floats, df: Floats
    ) -> "GroupSquares":
        """The same, given each group's sum of squares."""
        sizes = sides.sum(axis=0)
        counts = np.broadcast_to(sizes, (len(df), len(sizes)))
        if not model.observed.all():
            counts = stacked_by_rows(
                lambda rows: model.observed[rows] @ sides, model.observed.shape
            )
        # Sums across a few groups are quick only if each group's numbers lie together.
        squares, counts = np.asfortranarray(squares), np.asfortranarray(counts)
        presence = (counts if model.weights is None else (sides.T @ model.weights.T).T) / sizes
        spent = leverage * (counts > 0)
        spent *= ((counts.sum(axis=1) - df) / np.maximum(spent.sum(axis=1), 1e-9))[:, None]
        by_group = np.maximum(counts - spent, 0)
        by_group *= (df / np.maximum(by_group.sum(axis=1), 1e-9))[:, None]
        return cls(sides, squares, by_group, presence, *_hyperparameters(squares, by_group))

    @classmethod
    def marginal(cls, model: LinearModel, sides: Floats) -> "GroupSquares":
        """Split the model's own residuals."""
        leverage = np.sum(model.columns**2, axis=1) @ sides
        return cls.of(model, sides, model.residuals, leverage, model.residual_df)

    def shares(self, estimator: Floats) -> tuple[Floats, Floats]:
        """Return the groups' shares of an estimate's variance, and the kappa that it has in all.

        `estimator` holds the weights of the samples in a complete feature's estimate.
        """
        parts = np.divide(
            estimator**2 @ self.sides,
            self.presence,
            out=np.zeros_like(self.presence),
            where=self.presence > 0,
        )
        total = parts @ self.kappa
        return parts * self.kappa / total[:, None], total / parts.sum(axis=1)

    def error(self, mixture: Floats, shares: Floats) -> Floats:
        """Return the relative mean squared error of a mixture of the groups' variances."""
        sampling = 2 * mixture**2 / np.maximum(self.df, 1e-9)
        return np.asarray(np.sum(sampling + self.tau_squared * (mixture - shares) ** 2, axis=1))

    def mixed(self, estimator: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the mixture of the groups' variances with the least error, for an estimate.

        Its degrees of freedom follow, as in Satterthwaite's approximation; then the estimate's
        kappa, which the mixture leaves out, and how much a squared residual of each group counts.
        """
        shares, kappa = self.shares(estimator)
        trust = self.df / (2 + self.tau_squared * self.df)
        mixture = self.tau_squared * shares * trust
        mixture += trust * ((1 - mixture.sum(axis=1)) / trust.sum(axis=1))[:, None]
        emphasis = mixture / np.maximum(self.df, 1e-9)
        variance = np.sum(emphasis * self.squares / self.kappa, axis=1)
        # Rounding leaves few distinct df, whose special functions are then computed once each.
        df = np.maximum((2 / self.error(mixture, shares)).round(2), 0.5)
        return variance, df, kappa, emphasis

    def moderated(self, estimator: Floats, prior: VariancePrior) -> Moderated:
        """Return the variance to put in an estimate's standard error, and its df."""
        variance, df, kappa, _ = self.mixed(estimator)
        found = prior.apply(variance * df, df)
        return replace(found, variance=found.variance * kappa)


def weighted_squares(model: LinearModel, residuals: Floats, rows: slice) -> Floats:
    """Square the residuals of some of a model's features."""
    squares = residuals * residuals
    return squares if model.weights is None else squares * model.weights[rows]


def _hyperparameters(squares: Floats, df: Floats) -> tuple[Floats, float]:
    """Return kappa and tau squared."""
    kappa = np.ones(squares.shape[1])
    rows = np.flatnonzero((df.min(axis=1) > 0.9) & (squares.sum(axis=1) > 0))
    if len(rows) < _LEAST_FEATURES or len(kappa) == 1:
        return kappa, 0.0
    if len(rows) > _MOST_FEATURES:
        rows = rows[np.argsort(squares.sum(axis=1)[rows])][:: -(-len(rows) // _MOST_FEATURES)]
    squares, df = np.asfortranarray(squares[rows]), np.asfortranarray(df[rows])
    # Each group's mean share of a feature's squares is its share of the df, whatever the tails.
    wanted = np.mean(df / df.sum(axis=1, keepdims=True), axis=0)
    for _ in range(_MOST_STEPS):
        step = (1 / (squares @ (1 / kappa))) @ squares / len(rows) / kappa / wanted
        kappa = np.maximum(kappa * step / (kappa * step @ wanted), 1e-4)
        if np.abs(step - 1).max() < 1e-4:
            break
    half, which = np.unique(df.round(2).ravel() / 2, return_inverse=True)
    floor = 1e-6 * squares.sum(axis=1, keepdims=True)
    logs = np.log(np.maximum(squares, floor)) - special.digamma(half)[which].reshape(df.shape)
    logs -= logs.mean(axis=0)
    scatter = logs.var(axis=1, ddof=1).mean()
    return kappa, max(float(scatter - special.polygamma(1, half)[which].mean()), 0.0)


def equalised(model: LinearModel, sides: Floats, kappa: Floats) -> tuple[LinearModel, Floats]:
    """Return the fit by weighted least squares that gives every group the same typical variance.

    Otherwise the noise of the more variable group would pass for factors. The coefficient keeps
    its units. What each sample was divided by is returned too.
    """
    key = equalised, sides.tobytes(), kappa.tobytes()
    found, deviations = model.remembered(key, lambda: _equalised(model, sides, kappa), large=True)
    return model if found is None else found.shifted(model.coefficient), deviations


def _equalised(
    model: LinearModel, sides: Floats, kappa: Floats
) -> tuple[LinearModel | None, Floats]:
    """Fit the residuals alone."""
    first, n_columns = model.nuisance.shape[1], model.columns.shape[1]
    order = [*range(first), n_columns - 1, *range(first, n_columns - 1)]
    scale = 1 / np.sqrt(sides @ kappa)
    columns, triangle = np.linalg.qr(model.columns[:, order] * scale[:, None])
    columns = (columns * np.sign(np.diag(triangle)))[:, np.argsort(order)]
    scale /= abs(triangle[first, first])
    everywhere = np.ones(len(model.residuals), dtype=bool)
    found = fit_linear(
        model.residuals * scale,
        model.precision,
        columns,
        model.prior,
        everywhere,
        model.pooled,
        True,
    )
    if not found.tested.all():
        return None, np.ones(len(scale))
    return replace(found, tested=model.tested), 1 / scale
