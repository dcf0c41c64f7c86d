"""`dbh_permutation`: the values of many arms against one control's (Appendix B.4)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.arrays import spread
from depmt.core.checks import check_numbers
from depmt.core.errors import InputError, counted, listing
from depmt.core.limits import check_memory
from depmt.core.tails import check_alternative
from depmt.core.types import TESTED, Floats
from depmt.options.testing import Alternative
from depmt.procedures.dbh.one_by_one import checked_levels, decide_each, marginal_tests
from depmt.results.assembly import assemble
from depmt.results.result import Result

_GUARANTEE = (
    "exact: the false discovery rate is at most alpha at any size, provided that all values are "
    "independent, and that an unchanged arm has the control's distribution."
)
_SAMPLED = (
    "Some arms have too many relabellings to list, so a sample was drawn, and a borderline arm may "
    "depend on the seed. The observed labelling is put among those drawn, so the sampling adds "
    "nothing to the false discovery rate."
)


def dbh_permutation(
    groups: Iterable[ArrayLike] | Mapping[Any, ArrayLike] | pd.DataFrame,
    alpha: float = 0.05,
    *,
    alternative: Alternative = "two-sided",
    gamma: float | str | None = None,
    seed: int = 0,
) -> Result:
    """Find the arms whose values differ from a shared control's, with an exact FDR.

    Each arm has the permutation test of Wilcoxon's rank sum, so no distribution is assumed. dBH
    allows for the shared control by relabelling an arm's and the control's values.

    Parameters
    ----------
    groups : sequence of arrays, mapping of names to arrays, or DataFrame with a group in a column
        The first is the control. Sizes may differ. NaN is left out.
    alpha : float
    alternative : {"two-sided", "greater", "less"}
        "greater" looks for values above the control's.
    gamma : float or "safe", optional
        As in `dbh`; 0.9 by default. "safe" is dBY, which never prunes, and finds all that BY does.
    seed : int
        For the sample of relabellings where there are over 200,000, and for any pruning.

    Returns
    -------
    Result
        A row for each arm but the control. `effect` is the median difference between its values and
        the control's, and `statistic` the standardised rank sum. The rest is as in `dbh`.

    Notes
    -----
    P-values are exact up to about 100 values a group, or 27 with ties. A two-sided one is twice its
    tail. Larger groups get the normal approximation, and a note. The false discovery rate is still
    exact then, but the promises of "safe" are no longer a theorem.

    References
    ----------
    Fithian and Lei (2020). Conditional calibration for false discovery rate control under
    dependence. Appendix B.4.

    Examples
    --------
    >>> wells = {"dmso": [3, 5, 4, 6, 2, 5, 4, 3], "a": [9, 8, 7, 9], "b": [4, 6, 3, 5]}
    >>> depmt.dbh_permutation(wells).table["rejected"].to_dict()
    {'a': True, 'b': False}
    """
    from depmt.procedures.dbh.ranked_arms import RankedArms

    side = check_alternative(alternative)
    ids, given = _checked_groups(groups)
    control, *others = (values[~np.isnan(values)] for values in given)
    tested, arms = np.array([len(arm) > 0 for arm in others]), [arm for arm in others if len(arm)]
    if not len(control) or not arms:
        lacking = (
            "no other arm has any" if len(control) else "the control, which is first, has none"
        )
        raise InputError(f"There are no values to compare: {lacking}.")
    pairs = len(control) * max(map(len, arms))
    check_memory("Groups of this size", 8.0 * pairs, "Give t-statistics to dbh, or use dbh_lm.")
    levels, sign = checked_levels(len(arms), alpha, gamma, seed), -1 if side == "greater" else 1
    turned = [np.sort(sign * arm) for arm in arms]
    ranked = RankedArms(np.sort(sign * control), turned, side == "two-sided", levels.seed)
    decision = decide_each(
        ranked.p, sign * ranked.z, ranked.contribution, levels, _GUARANTEE, ranked.exact
    )
    if ranked.sampled:
        decision = replace(decision, guarantee=f"{_GUARANTEE} {_SAMPLED}")
    effect = np.array([np.median(np.subtract.outer(arm, control)) for arm in arms])
    status = np.where(tested, TESTED, "no values")
    marginal = marginal_tests(ids[1:], spread(effect, tested), spread(ranked.p, tested), status)
    notes: tuple[str, ...] = ()
    if missing := sum(int(np.isnan(values).sum()) for values in given):
        notes += (f"Left out: {counted(missing, 'missing value')}.",)
    if approximate := int(np.sum(~ranked.exact)):
        notes += (
            f"The p-values of {counted(approximate, 'arm')} are normal approximations, as the "
            "groups are large. The false discovery rate does not rest on them.",
        )
    contrast = f"each arm's values less those of the control, {listing(ids[:1])}, by rank sums"
    return assemble(marginal, decision, {"alternative": side, "contrast": contrast}, notes=notes)


def _checked_groups(groups: Any) -> tuple[pd.Index, list[Floats]]:
    named = isinstance(groups, Mapping | pd.DataFrame | pd.Series)
    several = isinstance(groups, Iterable) and not isinstance(groups, str)
    items = list(groups.items() if named else enumerate(groups)) if several else []
    if len(items) < 2 or all(np.isscalar(values) for _, values in items):
        raise InputError(
            "groups must hold an array of values for the control, and one for each other arm."
        )
    found = []
    for name, given in items:
        values = np.atleast_1d(check_numbers(f"Group {listing([name])}", given))
        if values.ndim != 1 or np.isinf(values).any():
            raise InputError(f"Group {listing([name])} must be a vector of finite values or NaN.")
        found.append(values)
    return pd.Index([name for name, _ in items], tupleize_cols=False), found
