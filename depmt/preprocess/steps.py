"""Takes a study to the values that are fitted."""

from dataclasses import replace
from functools import reduce

import numpy as np

from depmt.core.errors import InputError
from depmt.core.labels import labels
from depmt.model.design.matrix import Design
from depmt.model.study import Study
from depmt.preprocess.counts import has_own_factors, prepare_counts, viewed_counts
from depmt.preprocess.normalization import centred_on_stable, normalised
from depmt.preprocess.scale import to_scale
from depmt.preprocess.scaling import Scaling

_NORMALISED = {
    None: "not normalised by depmt",
    "none": "not normalised by depmt",
    "median": "centred on each sample's median",
    "quantile": "quantile normalised",
    "stable": "centred on the features that do not change",
}
_CENTRED = "Took the effect that most features share to be no change, and centred on it."


def on_scale(study: Study, scaling: Scaling, ratios: bool = False) -> Study:
    """Settle the scale, take logs, and normalise. What needs the design waits for it.

    `ratios` says that each value compares two samples already.
    """
    values = study.values
    if study.set_aside is not None:
        values = np.where(study.set_aside[:, None] == "", values, np.nan)
    found = to_scale(values, scaling, study.scale, ratios)
    values, taken, notes, method = found.values, found.taken, found.notes, scaling.normalize
    if found.scale == "counts":
        if method in ("median", "quantile"):
            raise InputError(
                f"Counts are normalised by TMM, so {method} normalisation does not apply. If "
                'many genes change one way, use normalize="stable".'
            )
    else:
        if method not in (None, "none") and not np.isnan(values).all():
            values, note = normalised(values, str(method), keep_level=not ratios)
            notes += (note,)
        taken += f"; {_NORMALISED[method]}."
    options = study.options | scaling.options() | {"scale": found.scale, "scale_taken": taken}
    scale = "counts" if found.scale == "counts" else "log"
    notes = study.notes + notes
    return replace(study, values=values, scale=scale, notes=notes, options=options, ratios=ratios)


def on_log_scale(study: Study, design: Design, filtered: bool = True) -> Study:
    """Turn counts into weighted logs, and centre the contrast on stable features if asked.

    It issues no warning, and may be called again with each contrast of the same samples.
    """
    logs = _voomed(study, design, filtered) if study.scale == "counts" else study
    if study.options.get("normalize") != "stable":
        return logs
    notes = logs.notes + (() if _CENTRED in logs.notes else (_CENTRED,))
    values = reduce(centred_on_stable, design.contrasts(orthogonal=True), logs.values)
    return replace(logs, values=values, notes=notes)


def without_design(study: Study) -> Study:
    """Turn counts into logs for looking at. A sample with no reads is kept, with no values."""
    if study.scale != "counts":
        return study
    rows = np.flatnonzero(~np.isnan(study.values).all(axis=1))
    offsets = None if study.offsets is None else study.offsets[rows]
    tmm = study.options["normalize"] != "none"
    kept, logs, depth = viewed_counts(study.values[rows], study.library, offsets, tmm)
    values, weights = np.full(study.values.shape, np.nan), np.zeros(study.values.shape)
    values[rows[kept]], weights[rows[kept]] = logs, study.values[rows[kept]] + 0.5
    by = "TMM factors" if tmm else "library sizes alone"
    taken = (
        f"{study.options['scale_taken']}, compared as log2 counts per million; normalised by "
        + ("the object's own factors." if has_own_factors(study.library, offsets) else f"{by}.")
    )
    options = study.options | {"scale_taken": taken}
    return replace(study, values=values, weights=weights, scale="log", depth=depth, options=options)


def _voomed(study: Study, design: Design, filtered: bool) -> Study:
    status = np.full(len(study.values), "") if study.set_aside is None else study.set_aside
    rows, method = np.flatnonzero(status == ""), study.options.get("normalize")
    offsets = None if study.offsets is None else study.offsets[rows]
    found = prepare_counts(
        study.values[rows],
        design,
        study.library,
        filtered,
        offsets,
        method != "none",
        labels(study.sheet.index),
    )
    values, weights = np.full(study.values.shape, np.nan), np.zeros(study.values.shape)
    values[rows[found.kept]], weights[rows[found.kept]] = found.values, found.weights
    means = np.full(len(values), np.nan)
    means[rows] = found.means
    taken = (
        f"{study.options.get('scale_taken', 'counts')}, tested as log2 counts per million with "
        f"voom's weights; normalised by {found.normalised_by}"
        + (f", and {_NORMALISED[method]}." if method == "stable" else ".")
    )
    return replace(
        study,
        values=values,
        weights=weights,
        scale="log",
        set_aside=np.where((status == "") & ~weights.any(axis=1), "low counts", status),
        notes=(*study.notes, found.note),
        options=study.options | {"scale_taken": taken},
        depth=study.values[rows].sum(axis=0),
        own_factors=found.own_factors,
        mean_counts=means,
    )
