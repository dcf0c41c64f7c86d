"""`dbh_edges`: the edges of a Gaussian graphical model (Appendix B.1)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.checks import check_numbers
from depmt.core.errors import Caution, InputError, cautions, counted, listing, warn
from depmt.core.labels import labels
from depmt.core.linear_dependence import dependent_columns
from depmt.core.tails import critical_value, p_value, z_p_value
from depmt.core.types import TESTED, Floats
from depmt.procedures.dbh.one_by_one import checked_levels, decide_each, marginal_tests
from depmt.results.assembly import assemble
from depmt.results.result import Result

# Kurtosis that is this many standard errors above the normal's is not put down to chance.
_BEYOND_CHANCE = 5
_GUARANTEE = (
    "exact: the false discovery rate is at most alpha at any size, provided that the samples are "
    "independent draws from one multivariate normal distribution. Each integral is bounded from "
    "above, so its error can only cost a discovery."
)


def dbh_edges(
    x: ArrayLike | pd.DataFrame,
    alpha: float = 0.05,
    *,
    gamma: float | str | None = None,
    seed: int = 0,
) -> Result:
    """Find the pairs of variables that are linked given all the others, with an exact FDR.

    Each pair has the two-sided t-test of its partial correlation. dBH allows for the dependence
    among these tests, though the covariance is unknown.

    Parameters
    ----------
    x : array_like or DataFrame
        Variables x samples, with more samples than variables and no missing value. The samples must
        be independent and about normal, so give logs of intensities.
    alpha : float
    gamma : float or "safe", optional
        As in `dbh`; 0.9 by default. "safe" is dBY, which never prunes, and finds all that BY does.
    seed : int
        For randomised pruning, if that is needed.

    Returns
    -------
    Result
        A row for each pair, in the order of ``np.triu_indices(len(x), 1)``. `effect` is the partial
        correlation, and `first` and `second` name the variables. The rest is as in `dbh`.

    Warns
    -----
    InputWarning
        If the samples have heavy tails, enough to double the chance of a first false edge. Milder
        ones get a note.

    References
    ----------
    Fithian and Lei (2020). Conditional calibration for false discovery rate control under
    dependence. Appendix B.1.

    Examples
    --------
    In a chain all variables are correlated, but only neighbours are linked.

    >>> chain = np.random.default_rng(0).normal(size=(4, 100)).cumsum(axis=0)
    >>> depmt.dbh_edges(chain).table.query("rejected").index.tolist()
    ['0 -- 1', '1 -- 2', '2 -- 3']
    """
    from depmt.procedures.dbh.edge_paths import bracket_edge
    from depmt.procedures.dbh.thresholds import Setting, null_table

    standardised, ids = _checked_panel(x)
    pairs = np.column_stack(np.triu_indices(len(ids), 1))
    levels = checked_levels(len(pairs), alpha, gamma, seed)
    basis, triangle = np.linalg.qr(standardised.T)
    inverse = np.linalg.inv(triangle)
    unit = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
    precision, df = unit @ unit.T, float(len(basis) - len(ids))
    partial = -precision[pairs[:, 0], pairs[:, 1]]
    t = partial * np.sqrt(df / (1 - partial**2))
    setting = Setting(len(pairs), 2, df, False, null_table(df), False)

    def contribution(own: int, q: float, level: float, limit: float) -> tuple[float, float, float]:
        return (*bracket_edge(setting, precision, pairs, own, np.array([q, level]), limit), limit)

    p = p_value(t, df, "two-sided")
    decision = decide_each(p, t, contribution, levels, _GUARANTEE)
    samples = x.columns if isinstance(x, pd.DataFrame) else pd.RangeIndex(len(basis))
    notes = _heavy_tails(np.sum(basis**2, axis=1), len(ids), samples, levels.alpha / len(pairs))
    for caution in cautions(notes):
        warn(caution)
    names = labels(ids)
    index = pd.Index([f"{names[a]} -- {names[b]}" for a, b in pairs.tolist()])
    details = {
        "alternative": "two-sided",
        "contrast": "each pair's partial correlation, given all other variables",
    }
    return assemble(
        marginal_tests(index, partial, p, TESTED).assign(t=t, df=df),
        decision,
        details,
        notes=notes,
        further=pd.DataFrame({"first": ids[pairs[:, 0]], "second": ids[pairs[:, 1]]}),
    )


def _heavy_tails(
    leverages: Floats, d: int, samples: pd.Index, first_level: float
) -> tuple[str, ...]:
    """Note Mardia's kurtosis if it is beyond chance, as a Caution if it doubles the first level.

    Samples that differ in scale raise the variance of all partial correlations by the kurtosis's
    relative excess. Dividing by 1 - d / n makes up for leverages being at most 1.
    """
    n = len(leverages)
    expected = d * (d + 2) * (n - 1) / (n + 1)
    variance = 8 * d * (d + 2) * (n - 3) * (n - d - 1) * (n - d + 1) / (n + 1) ** 2
    excess = np.mean((n * leverages) ** 2) - expected
    if variance == 0 or excess < _BEYOND_CHANCE * np.sqrt(variance / ((n + 3) * (n + 5))):
        return ()
    inflation = excess / expected / (1 - d / n)
    needed = critical_value(np.asarray(first_level), "two-sided") / np.sqrt(1 + inflation)
    serious = z_p_value(needed, "two-sided") >= 2 * first_level
    text = (
        "The samples have heavier tails than the normal distribution that the guarantee needs, so "
        f"the false discovery rate may be {'over twice' if serious else 'above'} alpha. Check the "
        f"most outlying samples, {listing(samples[np.argsort(-leverages)[:3]])}, and see which "
        "edges remain with logs, or with the normal scores of each variable's ranks."
    )
    return (Caution(text) if serious else text,)


def _checked_panel(x: object) -> tuple[Floats, pd.Index]:
    """Return the variables, centred and of unit length, and their names."""
    values = check_numbers("x", x)
    if values.ndim != 2 or len(values) < 2:
        raise InputError(
            f"x must be variables x samples, with at least two rows; its shape is {values.shape}."
        )
    n_variables, n_samples = values.shape
    if n_samples <= n_variables:
        raise InputError(
            f"Partial correlations need more samples than variables, but x has "
            f"{counted(n_variables, 'variable')} (rows) and {counted(n_samples, 'sample')} "
            "(columns). Choose fewer variables, or transpose x if its rows are the samples."
        )
    ids = x.index if isinstance(x, pd.DataFrame) else pd.RangeIndex(n_variables)
    if len(wrong := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        raise InputError(
            f"x is missing or infinite in {counted(len(wrong), 'variable')}: "
            f"{listing(ids[wrong])}. Leave out those variables, or the samples that lack them."
        )
    if len(constant := ids[np.flatnonzero(np.ptp(values, axis=1) == 0)]):
        raise InputError(f"These variables are constant: {listing(constant)}. Leave them out.")
    values -= values.mean(axis=1, keepdims=True)
    values /= np.abs(values).max(axis=1, keepdims=True)
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    if dependent := dependent_columns(values.T, labels(ids)):
        raise InputError(
            f"These variables are linearly dependent: {listing(dependent)}. Leave one out. Copies "
            "do this, and so does scaling or centring each sample to the same sum."
        )
    return values, ids
