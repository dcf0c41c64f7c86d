"""`dbh_lm`: dBH for the coefficients of one linear model (Section 3.3)."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.checks import check_choice, check_count, check_flag, check_numbers
from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import in_order_of, label, labels
from depmt.core.linear_dependence import dependent_columns
from depmt.core.types import Flags, Floats
from depmt.options.testing import Alternative, Thresholds
from depmt.procedures.dbh.procedure import dbh
from depmt.results.result import Result


def dbh_lm(
    y: Any,
    x: ArrayLike | pd.DataFrame | None = None,
    *,
    intercept: bool = True,
    coef: str | int | Sequence[str | int] | None = None,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    gamma: float | str | None = None,
    refine: bool = False,
    thresholds: Thresholds = "linear",
    weights: ArrayLike | None = None,
    adaptive: bool = False,
    seed: int = 0,
) -> Result:
    """Test the coefficients of a linear model with normal errors, by dBH.

    Parameters
    ----------
    y : array_like, or a fitted statsmodels OLS
        The response. A fitted model takes the place of `x` and `intercept` too.
    x : array_like or DataFrame
        Observations x predictors, with no missing value.
    intercept : bool
        Add an intercept. It is not tested, and has no row.
    coef : optional
        The predictors to test, by name or by position from 0. The others stay in the model.
    alpha, alternative, gamma, refine, thresholds, weights, adaptive, seed
        As in `dbh`, with a weight for each predictor.

    Returns
    -------
    Result
        A row for each predictor; `effect` is its coefficient.

    References
    ----------
    Fithian and Lei (2020). Conditional calibration for false discovery rate control under
    dependence.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(60, 8))
    >>> y = x[:, 0] - x[:, 3] + rng.normal(size=60)
    >>> np.flatnonzero(depmt.dbh_lm(y, x).rejected).tolist()
    [0, 3]
    """
    if x is None:
        response, design, ids = _from_statsmodels(y)
    else:
        response, design, ids = _from_arrays(y, x, check_flag("intercept", intercept))
    n_rows, n_columns = design.shape
    if n_rows <= n_columns:
        raise InputError(
            f"There are no residual degrees of freedom: {counted(n_rows, 'observation')} for "
            f"{counted(n_columns, 'coefficient')}. Add observations, or remove predictors."
        )
    lengths = np.linalg.norm(design, axis=0)
    scaled = design / np.where(lengths > 0, lengths, 1)
    if dependent := dependent_columns(scaled, [*labels(ids), "the intercept"][:n_columns]):
        raise InputError(
            f"x is rank-deficient: the columns {listing(dependent, 30)} are linearly dependent, so "
            "their coefficients cannot be estimated. Remove those that are redundant."
        )
    basis, triangle = np.linalg.qr(scaled)
    projected = response @ basis
    squares, df = np.sum((response - basis @ projected) ** 2), n_rows - n_columns
    if squares <= 1e-24 * (response @ response):
        raise InputError("x fits y exactly, so there is no variance to test against.")

    inverse = np.linalg.inv(triangle)[: len(ids)]
    unit = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
    chosen = _chosen(coef, ids)
    t = pd.Series(np.where(chosen, unit @ projected / np.sqrt(squares / df), np.nan), ids)
    tuning: dict[str, Any] = {"gamma": gamma, "refine": refine, "thresholds": thresholds}
    tuning |= {"weights": weights, "adaptive": adaptive, "seed": seed}
    result = dbh(t, unit @ unit.T, df, alpha=alpha, alternative=alternative, **tuning)
    table = result.table.assign(
        effect=inverse @ projected / lengths[: len(ids)],
        status=result.table["status"].where(chosen, "not asked for"),
    )
    return replace(result, table=table)


def _from_arrays(y: object, x: object, intercept: bool) -> tuple[Floats, Floats, pd.Index]:
    """Return the response, the design with any intercept last, and the predictors' names."""
    if isinstance(y, pd.Series) and isinstance(x, pd.DataFrame):
        y = in_order_of(y, x.index)
    response, design = check_numbers("y", y).squeeze(), check_numbers("x", x)
    design = design[:, None] if design.ndim == 1 else design
    if response.ndim != 1 or design.ndim != 2 or len(design) != len(response) or not design.size:
        raise InputError(
            "y must be a vector, and x have a row for each of its observations; their shapes are "
            f"{response.shape} and {design.shape}."
        )
    if len(rows := np.flatnonzero(~np.isfinite(response + design.sum(axis=1)))):
        raise InputError(
            f"y or x is missing or infinite in {counted(len(rows), 'observation')}, at positions "
            f"{listing(rows)}. Leave those observations out."
        )
    ids = x.columns if isinstance(x, pd.DataFrame) else pd.RangeIndex(design.shape[1])
    return response, np.hstack([design, np.ones((len(design), int(intercept)))]), ids


def _from_statsmodels(fitted: Any) -> tuple[Floats, Floats, pd.Index]:
    from statsmodels.regression.linear_model import WLS

    model = getattr(fitted, "model", None)
    if not isinstance(model, WLS):  # OLS is one
        raise InputError("Give y and x, or a fitted statsmodels OLS: OLS(y, x).fit().")
    if getattr(fitted, "cov_type", None) != "nonrobust":
        raise InputError(
            "dBH needs the ordinary covariance of least squares: fit without cov_type."
        )
    constant = np.ptp(model.exog, axis=0) == 0
    constant &= np.cumsum(constant) == 1
    design = np.hstack([model.wexog[:, ~constant], model.wexog[:, constant]])
    return model.wendog, design, pd.Index(model.exog_names)[~constant]


def _chosen(coef: object, ids: pd.Index) -> Flags:
    if coef is None:
        return np.ones(len(ids), dtype=bool)
    names, chosen = labels(ids), np.zeros(len(ids), dtype=bool)
    for one in np.atleast_1d(np.asarray(coef, dtype=object)):
        if not isinstance(one, Real):
            chosen |= np.array(names) == check_choice("coefficient", label(one), names)
        elif (position := check_count("coef", one)) < len(ids):
            chosen[position] = True
        else:
            raise InputError(f"coef = {position} is out of range: positions count from 0.")
    return chosen
