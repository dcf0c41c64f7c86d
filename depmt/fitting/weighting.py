"""How a study's values are weighted: voom, the samples' weights, the subjects' correlation."""

from dataclasses import replace

import numpy as np

from depmt.core.errors import InputError, abridged
from depmt.core.progress import step
from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design
from depmt.model.fit import observed_values
from depmt.model.sample_weights import LEAST_DF, sample_weights
from depmt.model.study import Study
from depmt.model.subjects.consensus import with_correlation
from depmt.preprocess.steps import on_log_scale

_SHOWN = 3


@step("Fitting")
def weighted(
    study: Study, design: Design, variance: str = "equal", filtered: bool = True
) -> tuple[Study, Design]:
    """Return the study on a log scale with all its weights, and the design with its estimates.

    For counts, voom's trend and these estimates depend on each other, so both are made twice, as
    in limma's voomWithQualityWeights and its guide to duplicateCorrelation.
    """
    levels, notes = _levels(variance, design, study.values.shape[1])
    subjects = design.subjects
    twice = study.scale == "counts" and not (levels is None and subjects is None)
    for _ in range(1 + twice):
        logs = on_log_scale(study, design, filtered)
        if levels is not None:
            found = sample_weights(observed_values(logs), logs.weights, design, levels)
            given = np.ones(logs.values.shape) if logs.weights is None else logs.weights
            logs, design = (
                replace(logs, weights=given * found),
                replace(design, sample_weights=found),
            )
        if subjects is not None:
            estimate = with_correlation(
                subjects, observed_values(logs), logs.weights, design.columns
            )
            design = replace(design, subjects=estimate)
    options = logs.options | ({} if variance == "equal" else {"variance": variance})
    if design.sample_weights is not None:
        notes += (_described(variance, design.sample_weights, design, logs),)
        options["sample_weights"] = design.sample_weights.tolist()
    return replace(logs, notes=logs.notes + notes, options=options), design


def _levels(name: str, design: Design, n_samples: int) -> tuple[Indices | None, tuple[str, ...]]:
    """Number the samples that share a weight; or say why all get the same."""
    if name == "equal":
        return None, ()
    levels = np.arange(n_samples)
    if name == "by-group":
        if design.groups is None or len(design.groups.levels) < 2:
            raise InputError(
                'variance="by-group" needs groups, and what is tested has none. With a design, '
                'name their column as group; or use variance="by-sample".'
            )
        levels = design.groups.membership.argmax(axis=1)
        kinds = {
            frozenset(pair)
            for pair in zip(levels[design.first], levels[design.second], strict=True)
        }
        if not len(design.alone) and len(kinds) == 1 and len(design.groups.levels) == 2:
            return None, (
                "The groups are not weighted: every pair has a sample of each, so its difference "
                "has the same variance however much they differ.",
            )
    if design.columns.shape[0] - design.columns.shape[1] < LEAST_DF:
        return None, (
            f"The samples are not weighted: that takes {LEAST_DF} residual degrees of freedom.",
        )
    return levels, ()


def _described(name: str, weights: Floats, design: Design, study: Study) -> str:
    if name == "by-group" and design.groups is not None:
        by_level = dict(sorted(zip(design.groups.labels.tolist(), weights, strict=True)))
        shown = abridged([f"{level} {weight:.2f}" for level, weight in by_level.items()])
        return f"The groups are weighted by their precision, as by limma's arrayWeights: {shown}."
    names = [f"number {at + 1}" for at in range(len(weights))]
    if len(study.sheet) == len(weights):
        names = [repr(str(sample)) for sample in study.sheet.index]
    lowest = ", ".join(f"{names[at]} ({weights[at]:.2f})" for at in np.argsort(weights)[:_SHOWN])
    return (
        "The samples are weighted by their precision, as by limma's arrayWeights, from "
        f"{weights.min():.2f} to {weights.max():.2f}. The lowest are {lowest}."
    )
