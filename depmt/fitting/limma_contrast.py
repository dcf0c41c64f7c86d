"""Which combination of its design's columns a limma fit tests, and where that can be estimated.

A fit does not always say. contrasts.fit keeps only the last matrix that it was given, and lmFit
drops whichever columns a row's missing values make redundant, which changes what the others mean.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.labels import labels
from depmt.core.types import Flags, Floats, Indices
from depmt.model.design.terms import Terms, indicated_groups
from depmt.model.study import Study

_SPARE_ROWS = 50


def column_of(values: Any, at: int) -> Floats:
    """Return one coefficient's column of a matrix, or a vector that serves them all."""
    array = np.atleast_1d(np.asarray(values, dtype=float))
    return array[:, at] if array.ndim == 2 else array


def blocks_of(parts: dict[str, Any]) -> pd.Series | None:
    """Return each sample's block, if the fit uses duplicateCorrelation."""
    if parts.get("correlation") is None:
        return None
    return pd.Series(labels(np.asarray(parts["block"]).ravel()), name="block")


def between_blocks(parts: dict[str, Any], at: int) -> bool:
    """Tell whether a fit has blocks, within which its contrast cannot be estimated."""
    blocks = blocks_of(parts)
    if blocks is None or blocks.is_unique or (contrast := _stated_contrast(parts, at)) is None:
        return False
    design = pd.DataFrame(np.asarray(parts["design"], dtype=float))
    within = (design - design.groupby(blocks).transform("mean")).to_numpy()
    within[np.abs(within) <= 1e-10 * np.abs(design.to_numpy())] = 0
    return not np.allclose(contrast @ np.linalg.pinv(within, 1e-10) @ within, contrast)


def may_approximate(parts: dict[str, Any], at: int) -> bool:
    """Tell whether contrasts.fit's standard errors may be inexact.

    It takes the coefficients' correlation from the design alone. That is right where all rows have
    the same samples and weights, and for coefficients whose samples no other column shares.
    """
    if "contrasts" not in parts or (contrast := _stated_contrast(parts, at)) is None:
        return False
    errors = column_of(parts["stdev.unscaled"], at)
    errors = errors[np.isfinite(errors)]
    if np.count_nonzero(contrast) < 2 or np.allclose(errors, errors[:1], atol=0):
        return False
    used = np.asarray(parts["design"], dtype=float) != 0
    return bool((used[used[:, contrast != 0].any(axis=1)].sum(axis=1) > 1).any())


def terms_of(parts: dict[str, Any], at: int, study: Study, description: str) -> Terms:
    """Return the design, without the columns that limma found redundant, and the contrast."""
    design, kept = pd.DataFrame(parts["design"]), _independent_columns(parts)
    matrix, stated = design.to_numpy(dtype=float)[:, kept], _stated_contrast(parts, at)
    weights = None if stated is None else stated[kept]
    if weights is None or "contrasts" in parts:
        correlation = np.eye(len(matrix))
        if (blocks := blocks_of(parts)) is not None:
            together = np.equal.outer(blocks.to_numpy(), blocks.to_numpy())
            correlation += parts["correlation"] * (together - correlation)
        effect = column_of(parts["coefficients"], at)
        weights = _contrast_from_data(weights, matrix, study, effect, correlation)
    terms = Terms(matrix, weights, labels(design.columns[kept]), description)
    return replace(terms, groups=indicated_groups(terms, weights != 0))


def _independent_columns(parts: dict[str, Any]) -> Indices:
    """Return the positions of the design's columns, without those that limma found redundant."""
    if "pivot" not in parts or "rank" not in parts:
        return np.arange(pd.DataFrame(parts["design"]).shape[1])
    return np.asarray(np.sort(np.atleast_1d(parts["pivot"])[: parts["rank"]] - 1))


def _stated_contrast(parts: dict[str, Any], at: int) -> Floats | None:
    """Return the weights that the fit gives its design's columns, if it still says."""
    names, own = (labels(pd.DataFrame(parts[key]).columns) for key in ("design", "coefficients"))
    if "contrasts" not in parts:
        whole = len(own) == len(names) or own[at] not in names
        return np.asarray(np.eye(len(names))[at if whole else names.index(own[at])])
    matrix = pd.DataFrame(parts["contrasts"])
    weights, rows = matrix.to_numpy(dtype=float)[:, at], labels(matrix.index)
    if len(rows) == len(names):
        return weights
    if isinstance(matrix.index, pd.RangeIndex) or not set(rows) <= set(names):
        return None
    return np.asarray(weights @ np.equal.outer(rows, names))


def _contrast_from_data(
    stated: Floats | None, design: Floats, study: Study, effect: Floats, correlation: Floats
) -> Floats:
    """Return the weights that give limma's effects from the data: the stated ones, if they do.

    `correlation` is that of the samples.
    """
    estimates, effects = _estimates(design, study, effect, correlation)
    slack = 1e-6 * np.linalg.norm(effects)
    if stated is not None and np.linalg.norm(estimates @ stated - effects) <= slack:
        return stated
    if len(effects) > design.shape[1]:
        found, _, rank, _ = np.linalg.lstsq(estimates, effects, rcond=None)
        if rank == len(found) and np.linalg.norm(estimates @ found - effects) <= slack:
            return np.where(np.abs(found) > 1e-9 * np.abs(found).max(), found, 0.0)
    if stated is None:
        raise InputError(
            "This fit no longer says what it tests, as after contrasts.fit on a subset or on other "
            "contrasts, and no contrast of the matrix gives its estimates. Give what was given to "
            "lmFit, with any weights; or apply contrasts.fit once, to lmFit's own result."
        )
    return stated


def _estimates(
    design: Floats, study: Study, effect: Floats, correlation: Floats
) -> tuple[Floats, Floats]:
    """Fit the design to the most complete rows; return their coefficients, and their effects."""
    weights = np.ones(study.values.shape) if study.weights is None else study.weights
    observed = ~np.isnan(study.values) & (weights > 0) & ~np.isnan(effect)[:, None]
    wanted = design.shape[1] + _SPARE_ROWS
    rows, estimates = [], []
    for row in np.argsort(-observed.sum(axis=1), kind="stable")[:wanted]:
        if (seen := observed[row]).sum() < design.shape[1]:
            break
        both = np.column_stack([design, study.values[row]])[seen]
        root = np.linalg.cholesky(correlation[np.ix_(seen, seen)])
        both = np.linalg.solve(root, both * np.sqrt(weights[row, seen])[:, None])
        found, _, rank, _ = np.linalg.lstsq(both[:, :-1], both[:, -1], rcond=None)
        if rank == design.shape[1]:
            rows.append(row)
            estimates.append(found)
    return np.reshape(estimates, (-1, design.shape[1])), effect[rows]


def doubtful_rows(parts: dict[str, Any], at: int) -> tuple[Flags, Flags]:
    """Flag the rows whose coefficient may stand for another comparison, with no data to tell.

    A dropped column is a combination of earlier ones, on the row's observed samples. Those then
    absorb it: with no value in the reference group, B against it becomes B against C. The first
    flags are the rows where such a column is NA. The second are those where one could be, in a
    fit that has since lost its own coefficients.
    """
    coefficients = pd.DataFrame(parts["coefficients"]).to_numpy(dtype=float)
    none = np.zeros(len(coefficients), dtype=bool)
    if "design" not in parts or (contrast := _stated_contrast(parts, at)) is None:
        return none, none
    kept = _independent_columns(parts)
    full = pd.DataFrame(parts["design"]).to_numpy(dtype=float)
    design, contrast = full[:, kept], contrast[kept]
    threats = _could_alias(design, contrast)
    df = parts.get("df.residual", 0) if np.ndim(parts.get("df.residual", 0)) < 2 else 0
    short = np.where(np.isnan(coefficients[:, at]), 0, design.shape[0] - design.shape[1] - df)
    if not threats.any() or not short.any():
        return none, none
    if "contrasts" in parts or coefficients.shape[1] != full.shape[1]:
        missing = np.where(short > 0, short + 1, 0) * ("df.residual" in parts)
        return none, missing >= _disjoint_estimates(design, contrast, missing.max())
    dropped = np.isnan(coefficients[:, kept])
    exposed = dropped[:, threats].any(axis=1) & ~np.isnan(coefficients[:, at])
    missing = (short + dropped.sum(axis=1)) * exposed
    return exposed & (missing >= _disjoint_estimates(design, contrast, missing.max())), none


def _could_alias(design: Floats, contrast: Floats) -> Flags:
    """Flag the columns that come after one of the contrast's, and are linked to it by samples."""
    from scipy.sparse.csgraph import connected_components

    _, part = connected_components(np.abs(design).T @ np.abs(design) > 0, directed=False)
    later = np.tril(np.equal.outer(part, part), -1)
    return np.asarray(later[:, contrast != 0].any(axis=1) & (contrast == 0))


def _disjoint_estimates(design: Floats, contrast: Floats, enough: float) -> int:
    """Count disjoint sets of samples that each estimate the contrast, up to just over `enough`.

    A row that lacks fewer values than this has one of the sets whole.
    """
    from scipy.optimize import linprog

    count = 0
    while count <= enough and len(design):
        # The simplex method's least sum of absolute weights uses few samples.
        signed = np.hstack([design.T, -design.T])
        best = linprog(np.ones(2 * len(design)), A_eq=signed, b_eq=contrast, method="highs-ds")
        if not best.success:
            break
        design, count = design[best.x.reshape(2, -1).sum(axis=0) < 1e-12], count + 1
    return count
