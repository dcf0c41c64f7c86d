"""From a reference cohort's table to its log values, and the design of its known covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.core.types import Flags
from depmt.fitting.loading import files_among, read_study, study_of, with_values
from depmt.io.reading import open_source
from depmt.model.cohort import Cohort, basis_of
from depmt.model.design.matrix import Design
from depmt.model.design.terms import typed_column
from depmt.model.study import Study
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_log_scale, on_scale

# Far looser than a study's filter, so that the genes which a study keeps are in the reference.
_LEAST_READS, _LEAST_SHARE = 5, 0.1
_UNLIKE = 0.3


def read_cohort(
    data: object,
    samples: object,
    covariates: list[str],
    reading: Mapping[str, object],
    categorical: Sequence[str] = (),
) -> Study:
    """Read a cohort. With no sheet, its samples are the numeric columns that look like samples."""
    if samples is not None or covariates:
        study = read_study(data, samples, reading, covariates)
        return with_values(study, covariates, categorical=categorical)
    source = open_source(data, reading)
    dataset = source.dataset(source.evident_samples())
    names, notes, odd = dataset.values.columns, dataset.notes, _unlike_samples(dataset.values)
    if odd.any():
        notes += (
            f"Not taken as samples, as they do not follow the features' levels: "
            f"{listing(names[odd])}. A sample sheet would settle which columns are samples.",
        )
    study = study_of(dataset, np.flatnonzero(~odd) if odd.any() else slice(None))
    sheet = pd.DataFrame(index=names[~odd])
    return replace(study, sheet=sheet, notes=notes, inputs=files_among(data))


def _unlike_samples(values: pd.DataFrame) -> Flags:
    """Flag columns, such as a score or a flag, that lack the profile which the others share."""
    ranks = values.iloc[:: 1 + len(values) // 2000].rank(pct=True).to_numpy() - 0.5
    ranks = np.nan_to_num(ranks)
    profile = ranks.mean(axis=1)
    lengths = np.linalg.norm(ranks, axis=0) * np.linalg.norm(profile)
    alike = profile @ ranks / np.maximum(lengths, 1e-300)
    return np.asarray((alike < _UNLIKE) & (np.median(alike) > 1 - _UNLIKE))


def prepare_cohort(study: Study, scaling: Scaling, covariates: Sequence[str] = ()) -> Cohort:
    """Put a cohort on the log scale, as `fit` does a study."""
    if scaling.normalize == "stable":
        raise InputError(
            'normalize="stable" centres a contrast, and a reference has none. Use "median", or for '
            "counts leave it out."
        )
    blocks, notes = [np.ones((len(study.sheet), 1))], []
    for name in covariates:
        column = typed_column(study.sheet[name])
        if continuous := pd.api.types.is_float_dtype(column):
            blocks.append((column - column.mean()).to_numpy(float)[:, None])
        else:
            blocks.append(pd.get_dummies(np.array(labels(column))).to_numpy(float))
        notes.append(
            f"Covariate {name!r} is taken as {'continuous' if continuous else 'categorical'}."
        )
    columns = basis_of(np.hstack(blocks), len(covariates))

    study = on_scale(study, scaling)
    if study.scale == "counts":
        aside = np.full(len(study.values), "") if study.set_aside is None else study.set_aside
        low = (aside == "") & (np.mean(study.values >= _LEAST_READS, axis=1) < _LEAST_SHARE)
        study = replace(study, set_aside=np.where(low, "low counts", aside))
    nobody, everybody = np.empty(0, dtype=np.intp), np.arange(len(columns))
    design = Design(nobody, nobody, everybody, columns, 1.0, "", ())
    logs = on_log_scale(study, design, filtered=False)
    values = (
        logs.values if logs.weights is None else np.where(logs.weights > 0, logs.values, np.nan)
    )
    logs = replace(logs, values=values, notes=(*study.notes, *notes))
    return Cohort(logs, columns, tuple(covariates))
