"""Finds the unused columns of a sample sheet that go with both the factors and the contrast."""

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.labels import labels
from depmt.core.types import Floats
from depmt.inference.factors.analysis import FactorAnalysis

_WITH_CONTRAST, _WITH_FACTORS = 0.05, 0.05


def columns_behind(run: FactorAnalysis) -> list[str]:
    """Name them, the likeliest first. One that repeats the groups goes with all that they do."""
    fit = run.fit
    if fit.study is None or fit.design is None or len(fit.study.sheet) != fit.study.values.shape[1]:
        return []
    model, used = fit.model, str(fit.options.get("columns", "")).split(", ")
    scores = run.factors.directions[:, : run.factors.k] * run.variances.deviations[:, None]
    scores = np.column_stack([scores @ run.factor_associations[0], scores])
    found = {}
    for name, column in fit.study.sheet.items():
        for coded in _codings(column) if name not in used else ():
            coded = fit.design.working_values(coded.T).T
            if not _p_values(model.columns[:, -1:], coded, model.nuisance)[0] < _WITH_CONTRAST:
                continue
            # The groups' own difference is left out, or any column that goes with them would pass.
            p = _p_values(scores, coded, model.columns)
            p_value = np.nan_to_num(2 * min(p[0], p[1:].min() * run.factors.k))
            if p_value < _WITH_FACTORS:
                found[str(name)] = p_value if np.isfinite(p[0]) else _WITH_FACTORS
    return sorted(found, key=found.__getitem__)


def _codings(column: pd.Series) -> list[Floats]:
    """Return samples x columns for each way to read it: as numbers or dates, and as categories."""
    text, present = pd.Series(labels(column)), column.notna().to_numpy()
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
    for form in ("ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"):
        if not np.isfinite(numbers[present]).all():
            dates = pd.to_datetime(text, format=form, errors="coerce", utc=True)
            numbers = (dates - dates.min()).dt.total_seconds().to_numpy(dtype=float)
    found = []
    if present.any() and np.isfinite(numbers[present]).all():
        found.append(np.where(present, numbers - numbers[present].mean(), 0)[:, None])
    codes, levels = pd.factorize(text)
    if 1 < len(levels) <= len(text) // 2:
        found.append(np.eye(len(levels))[codes])
    return found


def _p_values(responses: Floats, tested: Floats, given: Floats) -> Floats:
    """F-test `tested` for each response, beyond the orthonormal `given`. NaN if it adds nothing."""
    tested = tested / (np.linalg.norm(tested) or 1)
    basis, sizes, _ = np.linalg.svd(tested - given @ (given.T @ tested), full_matrices=False)
    basis = basis[:, sizes > 1e-8]
    responses = responses - given @ (given.T @ responses)
    rank, df = basis.shape[1], len(basis) - given.shape[1] - basis.shape[1]
    if not rank:
        return np.full(responses.shape[1], np.nan)
    if df < 1:
        return np.ones(responses.shape[1])
    share = np.sum((basis.T @ responses) ** 2, axis=0) / np.maximum(np.sum(responses**2, 0), 1e-300)
    return np.asarray(special.betainc(df / 2, rank / 2, np.clip(1 - share, 0, 1)))
