"""The option `reference`: a Reference, its file, or a cohort's table, set beside a fit."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from depmt.core.arrays import row_means, spread
from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.core.types import Flags, Floats, Indices
from depmt.fitting.cohort import prepare_cohort, read_cohort
from depmt.fitting.loading import files_among
from depmt.inference.references.marks import recognised, same_samples
from depmt.inference.references.matching import Matched, aliases_in, match_features
from depmt.io.resources.reference_file import (
    is_reference_file,
    read_reference,
    reference_from_bytes,
)
from depmt.model.cohort import Cohort
from depmt.model.fit import Fitted, check_residuals
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale
from depmt.results.reference import Reference
from depmt.workflows.learn_reference import reference_of

# Logs to different bases, and tissues, differ in spread by less than this.
_OTHER_SCALE = 20
_KINDS = {"counts": "counts", "linear": "intensities", "log": "log values"}


@dataclass(frozen=True)
class Given:
    """A reference, with its cohort if it came as a table."""

    reference: Reference
    cohort: Cohort | None = None
    notes: tuple[str, ...] = ()


def given_reference(fit: Fitted, reference: object) -> Given:
    """Open or estimate a reference. The study's own samples are left out of a table."""
    check_residuals(fit, "A reference")
    if isinstance(reference, Given):
        return reference
    if isinstance(reference, Reference):
        return Given(reference)
    if isinstance(reference, bytes):
        return Given(reference_from_bytes(reference))
    if isinstance(reference, str | os.PathLike) and is_reference_file(Path(reference)):
        return Given(replace(read_reference(Path(reference)), inputs=files_among(reference)))
    try:
        cohort = _cohort(fit, reference)
        estimated = reference_of(cohort)
    except InputError as error:
        raise InputError(
            f"Cannot make a reference of this table. {error} To give it options of its "
            "own, use learn_reference (depmt reference)."
        ) from None
    own = _own_columns(fit, cohort)
    if not own.any():
        return Given(estimated, cohort)
    note = (
        f"The reference's table holds {own.sum()} of this study's own samples, which were left out "
        f"of it: {listing(cohort.study.sheet.index[own], 6)}."
    )
    cohort = cohort.of_samples(~own)
    return Given(reference_of(cohort), cohort, (note,))


def matched_reference(fit: Fitted, reference: object) -> Matched:
    """Set a reference, in any accepted form, beside a fit's features."""
    if isinstance(reference, Matched):
        return reference
    given = given_reference(fit, reference)
    estimated, model = given.reference, fit.model
    at, by = match_features(fit.annotations, model.tested, estimated.aliases)
    table, found = estimated.table, at >= 0
    # A fit's coefficients are in the units of its values, but for a feature's mean weight.
    unit = np.broadcast_to(fit.effect_scale, len(model.coefficient))
    unit = unit / (np.median(unit) if fit.design is None else fit.design.effect_scale)
    level = np.where(found, table["mean"].to_numpy()[at], table["mean"].median())
    matched = Matched(
        found,
        estimated.loadings[at],
        table["variance"].to_numpy()[at],
        table["unique_variance"].to_numpy()[at],
        table["df"].to_numpy()[at],
        level,
        spread(unit, model.tested),
        estimated.details["samples"],
        by,
        notes=given.notes + _scale_notes(fit, estimated, at, unit),
        inputs=estimated.inputs,
    )
    if fit.study is None:
        return matched
    if not fit.paired or fit.study.values.shape[1] > len(model.columns):  # not differences
        level = spread(row_means(fit.study.values)[model.tested], model.tested)
    own = recognised(_as_in(estimated, fit.study.values, at), estimated.marks)
    return replace(matched, level=level, own_samples=tuple(labels(_names(fit)[own])))


def rows_in(fit: Fitted, cohort: Cohort) -> Indices:
    """Return the row of each of a fit's input features in a cohort, or -1."""
    aliases = aliases_in(cohort.study.annotations)
    return match_features(fit.annotations, fit.model.tested, aliases)[0]


def _names(fit: Fitted) -> np.ndarray:
    assert fit.study is not None
    count = fit.study.values.shape[1]
    return (
        fit.study.sheet.index.to_numpy() if len(fit.study.sheet) == count else np.arange(count) + 1
    )


def _cohort(fit: Fitted, table: object) -> Cohort:
    """Read a table as the study was: normalised alike, and on its scale if that is in doubt."""
    study, options = read_cohort(table, None, [], {}), fit.options
    try:
        scale = on_scale(study, Scaling()).options["scale"]
    except InputError:
        if (scale := options.get("scale")) is None:
            raise
    if scale != options.get("scale"):
        return prepare_cohort(study, Scaling(scale))
    normalize = options.get("normalize")
    if normalize == "stable":
        normalize = None if scale == "counts" else "median"
    return prepare_cohort(
        study, Scaling(scale, normalize, options.get("offset"), options.get("zeros", "auto"))
    )


def _as_in(reference: Reference, values: Floats, at: Indices) -> Floats:
    """Return a study's values with the reference's rows."""
    arranged = np.full((len(reference.table), values.shape[1]), np.nan)
    arranged[at[at >= 0]] = values[at >= 0]
    return arranged


def _own_columns(fit: Fitted, cohort: Cohort) -> Flags:
    """Flag the cohort's samples that are in the study too, perhaps normalised otherwise."""
    theirs = cohort.study.values
    if fit.study is None:
        return np.zeros(theirs.shape[1], dtype=bool)
    at = rows_in(fit, cohort)
    rows = np.flatnonzero(fit.model.tested & (at >= 0))
    return same_samples(fit.study.values[rows], theirs[at[rows]])


def _scale_notes(fit: Fitted, reference: Reference, at: Indices, unit: Floats) -> tuple[str, ...]:
    """Refuse a reference whose values cannot be on the study's scale; note one of another kind."""
    model, rows = fit.model, at[fit.model.tested]
    ours = np.sqrt(np.median((model.moderated.variance * unit**2)[rows >= 0]))
    theirs = np.sqrt(np.median(reference.table["variance"].to_numpy()[rows[rows >= 0]]))
    # Without its design, a weighted fit does not say in what unit its values were.
    known = fit.design is not None or model.weights is None
    if known and max(ours / theirs, theirs / ours) > _OTHER_SCALE:
        raise InputError(
            "The reference is on another scale than the study: a typical feature's standard "
            f"deviation is {theirs:.2g} there and {ours:.2g} here. One of them seems not to have "
            "been logged. Set scale for each, the reference's in learn_reference (depmt reference)."
        )
    own, other = fit.options.get("scale"), reference.details["scale"]
    if own in _KINDS and other in _KINDS and (own == "counts") != (other == "counts"):
        return (
            f"The reference was estimated on another scale: from {_KINDS[other]}, where this study "
            f"has {_KINDS[own]}. It is used only as far as it fits.",
        )
    return ()
