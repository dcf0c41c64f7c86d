"""Keeps with a result the values that its plots and its report show."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.types import Floats, Indices
from depmt.inference.post_hoc.bounds import refit_of
from depmt.inference.unequal import Variances
from depmt.model.design.matrix import Design
from depmt.model.fit import Fitted
from depmt.results.decision import Decision
from depmt.results.measurements import Measurements, with_measurements
from depmt.results.result import Result


def with_evidence(result: Result, variances: Variances, decision: Decision) -> Result:
    """Add the fit's values, which are shared and not copied, and say what came from the input."""
    fitted, names = variances.fit, result.table.columns
    about = {"annotation_columns": list(names[len(names) - fitted.annotations.shape[1] :])}
    result = replace(result, details=result.details | about)
    measured = _measurements(fitted, decision)
    if measured is not None and not fitted.of_term:
        measured = replace(measured, refit=refit_of(variances))
    return with_measurements(result, measured)


def _measurements(fitted: Fitted, decision: Decision) -> Measurements | None:
    if fitted.study is None or fitted.design is None:
        return None
    study, design = fitted.study, fitted.design
    values, sheet = study.values, study.sheet
    n_features, n_samples = values.shape
    if len(sheet) != n_samples:
        sheet = pd.DataFrame(index=[f"sample {number + 1}" for number in range(n_samples)])
    loadings = np.zeros((n_features, 0))
    scores: Floats = np.zeros((n_samples, 0))
    if (correction := decision.correction) is not None:
        scale = np.reshape(fitted.effect_scale / design.effect_scale, (-1, 1))
        loadings = np.zeros((n_features, correction[0].shape[1]))
        loadings[fitted.model.tested] = correction[0] * scale
        scores = design.by_sample(correction[1], n_samples)
    weights = design.by_sample(design.columns[:, -1:], n_samples)[:, 0]
    precision = None if study.weights is None else np.median(study.weights, axis=1)
    units = _units(fitted, design, sheet)
    return Measurements(
        values,
        sheet,
        weights,
        units,
        loadings,
        scores,
        study.depth,
        precision,
        mean_counts=study.mean_counts,
    )


def _units(fitted: Fitted, design: Design, sheet: pd.DataFrame) -> Indices:
    for option in ("pair", "subject"):
        if (column := fitted.options.get(option)) in sheet.columns:
            return pd.factorize(sheet[column])[0]
    units = np.arange(len(sheet))
    units[design.second] = design.first
    return units
