"""`dbh_binomial`: the rates of many arms against one control's (Appendix B.3)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.arrays import spread
from depmt.core.checks import check_numbers
from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import in_order_of
from depmt.core.tails import check_alternative
from depmt.core.types import TESTED, Floats, Indices
from depmt.options.testing import Alternative
from depmt.procedures.dbh.decision import NUDGE
from depmt.procedures.dbh.finite_sum import batches, integrand
from depmt.procedures.dbh.one_by_one import checked_levels, decide_each, marginal_tests
from depmt.results.assembly import assemble
from depmt.results.result import Result

# Beyond this the sums take minutes, and the normal approximation is as good.
_MOST_TRIALS = 10**8
# An outcome whose chance is below this share of the limit counts in full, unexamined.
_NEGLIGIBLE = 1e-14
_GUARANTEE = (
    "exact: the false discovery rate is at most alpha at any size, provided that all trials are "
    "independent, with one rate in each arm. Counts that vary more than that, as between the wells "
    "of a plate, are not covered."
)


def dbh_binomial(
    successes: ArrayLike,
    trials: ArrayLike,
    alpha: float = 0.05,
    *,
    alternative: Alternative = "two-sided",
    gamma: float | str | None = None,
    seed: int = 0,
) -> Result:
    """Find the arms whose rate differs from a shared control's, with an exact FDR.

    Each arm has Fisher's exact test against the control. dBH allows for the control being the same
    in all of them, by summing over the ways to split an arm's and the control's successes.

    Parameters
    ----------
    successes : array_like or Series
        A count for each arm. The first is the control. An arm with NaN is set aside.
    trials : int, array_like or Series
        The size of each arm, or one size for all.
    alpha : float
    alternative : {"two-sided", "greater", "less"}
        "greater" looks for rates above the control's.
    gamma : float or "safe", optional
        As in `dbh`. "safe" is dBY, which never prunes, and finds all that BY does. The default is
        0.9; for one side it is 1, which never prunes, and finds all that BH does.
    seed : int
        For randomised pruning, if that is needed.

    Returns
    -------
    Result
        A row for each arm but the control. `effect` is its rate less the control's, `p_value` that
        of R's ``fisher.test``, and `statistic` the pooled z-score. The rest is as in `dbh`.

    References
    ----------
    Fithian and Lei (2020). Conditional calibration for false discovery rate control under
    dependence. Appendix B.3.

    Examples
    --------
    >>> result = depmt.dbh_binomial([20, 11, 24, 9, 27], [200, 100, 100, 100, 100])
    >>> result.rejected.tolist()
    [False, True, False, True]
    """
    side = check_alternative(alternative)
    counts, sizes, ids = _checked_arms(successes, trials)
    status = np.select(
        [np.isnan(counts + sizes), sizes == 0], ["missing count", "no trials"], TESTED
    )
    tested = status == TESTED
    if not tested[0] or not tested[1:].any():
        lacking = "no other arm has any" if tested[0] else "the control, which is first, has none"
        raise InputError(f"There are no counts to compare: {lacking}.")
    x, n = counts[tested].astype(np.intp), sizes[tested].astype(np.intp)
    # With a total fixed, more for one arm is less for the control: all one-sided p-values fall.
    levels = checked_levels(len(x) - 1, alpha, gamma, seed, positive=side != "two-sided")
    arms = _Arms(n - x if side == "less" else x, n, side == "two-sided")
    p, effect = arms.p_values(arms.control), x[1:] / n[1:] - x[0] / n[0]
    pooled = (x[1:] + x[0]) / (n[1:] + n[0])
    error = np.sqrt(pooled * (1 - pooled) * (1 / n[1:] + 1 / n[0]))
    z = effect / np.where(error > 0, error, 1)
    decision = decide_each(p, z, arms.contribution, levels, _GUARANTEE)
    marginal = marginal_tests(
        ids[1:], spread(effect, tested[1:]), spread(p, tested[1:]), status[1:]
    )
    contrast = f"each arm's rate less that of the control, {listing(ids[:1])}, by Fisher's test"
    return assemble(marginal, decision, {"alternative": side, "contrast": contrast})


def _checked_arms(successes: object, trials: object) -> tuple[Floats, Floats, pd.Index]:
    named = successes if isinstance(successes, pd.Series) else trials
    if isinstance(successes, pd.Series) and isinstance(trials, pd.Series):
        trials = in_order_of(trials, successes.index)
        unlabelled = any(isinstance(one.index, pd.RangeIndex) for one in (successes, trials))
        if len(trials) > 1 and not (unlabelled or trials.index.equals(successes.index)):
            raise InputError("successes and trials name different arms. Give them the same names.")
    counts, sizes = check_numbers("successes", successes), check_numbers("trials", trials)
    if counts.ndim != 1 or len(counts) < 2 or sizes.shape not in ((), (1,), counts.shape):
        raise InputError(
            "successes must hold a count for the control and for each other arm, and trials one "
            f"size or as many; their shapes are {counts.shape} and {sizes.shape}."
        )
    labelled = isinstance(named, pd.Series) and len(named) == len(counts)
    ids = pd.Series(named).index if labelled else pd.RangeIndex(len(counts))
    sizes = np.broadcast_to(sizes, counts.shape)
    for name, values in (("successes", counts), ("trials", sizes)):
        if (wrong := np.isinf(values) | (values < 0) | (np.floor(values) < values)).any():
            raise InputError(
                f"{name} must be counts, whole and not negative, but is not at "
                f"{listing(ids[wrong])}."
            )
    if (wrong := counts > sizes).any():
        raise InputError(f"There are more successes than trials at {listing(ids[wrong])}.")
    if (wrong := sizes > _MOST_TRIALS).any():
        raise InputError(
            f"There are over {counted(_MOST_TRIALS, 'trial')} at {listing(ids[wrong])}, too many "
            "for exact sums. Give z-statistics and their correlation to dbh."
        )
    return counts, sizes, ids


class _Arms:
    """The counts, the control's first, turned so that a one-sided test is for a greater rate."""

    def __init__(self, successes: Indices, trials: Indices, two_sided: bool) -> None:
        self.control, self._n_control = int(successes[0]), int(trials[0])
        self._x, self._n, self._two_sided = successes[1:], trials[1:], two_sided
        self._rows: dict[int, Floats] = {}

    def p_values(self, control: int) -> Floats:
        """Test all arms against a count of the control. Candidates share these rows."""
        if control not in self._rows:
            self._rows[control] = self._fisher(self._x, self._n, np.full(len(self._x), control))
        return self._rows[control]

    def contribution(
        self, own: int, q: float, baseline: float, limit: float
    ) -> tuple[float, float, float]:
        """Sum over the splits of the successes that this arm and the control have together."""
        from depmt.procedures.dbh.fisher import null_distribution

        total, n = self._x[own] + self.control, self._n[own]
        x, chances = null_distribution(total, n, self._n_control)
        own_p = self._fisher(x, np.full(len(x), n), total - x)
        possible, negligible = own_p <= q * NUDGE, chances < _NEGLIGIBLE * limit
        found = 0.0
        for some in batches(np.flatnonzero(possible & ~negligible), len(self._x)):
            p = np.array([self.p_values(control) for control in (total - x[some]).tolist()])
            p[:, own] = own_p[some]
            found += float(chances[some] @ integrand(p, own, q, baseline))
        return found, found + chances[possible & negligible].sum(), limit

    def _fisher(self, x: Indices, n: Indices, control: Indices) -> Floats:
        from depmt.procedures.dbh.fisher import p_values

        return p_values(x, n, control, self._n_control, self._two_sided)
