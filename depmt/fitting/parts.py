"""Every design that `compare` will fit, made before the first fit: a slip then costs no time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depmt.core.errors import InputError, abridged, counted, listing, unknown
from depmt.core.labels import folded, label, labels, resolved
from depmt.core.types import Flags
from depmt.fitting.annotating import annotated
from depmt.fitting.families import Family, in_order
from depmt.fitting.layout import Layout
from depmt.fitting.loading import files_among, read_study
from depmt.io.resources.contrasts import names_a_file
from depmt.model.design.levels import tidy_sheet
from depmt.model.design.matrix import Design
from depmt.model.design.terms import Terms, complete_samples
from depmt.model.study import Study

# With one sample, a group's own scatter is never seen.
_LEAST_IN_A_GROUP = 2


@dataclass(frozen=True)
class Part:
    """Contrasts that are fitted to the same samples: those of a `level` of `by`, or else all."""

    level: str | None
    layout: Layout
    study: Study
    names: list[str]
    questions: list[Any]
    designs: list[Design]


@dataclass
class Plan:
    """The parts, the contrasts' names, and why a contrast is not tested in a level."""

    by: str | None
    parts: list[Part] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    levels: list[str] = field(default_factory=list)
    skipped: dict[tuple[str, str], str] = field(default_factory=dict)

    def key(self, level: str | None, name: str) -> str:
        """Name a result by its contrast, its level, or both."""
        return name if level is None else level if len(self.names) == 1 else f"{level}: {name}"

    def skip(self, level: str, name: str, reason: str) -> None:
        """Record a reason. What fails in every level is the user's slip, and is refused."""
        self.skipped[level, name] = reason
        reasons = {one: self.skipped.get((one, name)) for one in self.levels}
        if all(reasons.values()):
            each = abridged([f"({one}) {text}" for one, text in reasons.items()], 4)
            raise InputError(
                f"The contrast {name!r} can be tested in no level of {self.by!r}. "
                + (reason if len(set(reasons.values())) == 1 else each)
            )


def plan_of(
    data: object, samples: object, families: list[Family], options: Mapping[str, Any]
) -> Plan:
    """Read the data once, and lay out each family in each level."""
    by = None if options.get("by") is None else label(options["by"])
    needed = [name for one in families for name in one.layout.needed]
    if by is not None and folded(by) in map(folded, needed):
        raise InputError(
            f"{by!r} cannot be both in the design and by: within a level, it is constant."
        )
    needed += filter(None, [by, *(one.excluding for one in families)])
    levels = [level for one in families for level in one.levels]
    whole = read_study(data, samples, options, needed, families[0].layout.design, levels)
    file = options["contrasts"] if names_a_file(options.get("contrasts")) else None
    whole = annotated(replace(whole, inputs=whole.inputs + files_among(file)), options)
    plan = Plan(by)
    if by is not None:
        whole, plan.by = _with_levels(whole, by)
        plan.levels = in_order(whole.sheet[plan.by])
    for asked in families:
        family, study = asked.of(whole)
        if by is None:
            designs = family.layout.designs(study, family.questions)
            names = [name or one.name for name, one in zip(family.names, designs, strict=True)]
            plan.parts.append(Part(None, family.layout, study, names, family.questions, designs))
        else:
            names = _in_levels(plan, family, study)
        plan.names += names
    if repeated := sorted({name for name in plan.names if plan.names.count(name) > 1}):
        raise InputError(f"The contrast {listing(repeated)} is given more than once.")
    plan.parts.sort(key=lambda part: 0 if part.level is None else plan.levels.index(part.level))
    return plan


def _with_levels(study: Study, by: str) -> tuple[Study, str]:
    if (by := resolved(by, study.sheet.columns)) not in study.sheet:
        raise unknown("column of the sample sheet", by, study.sheet.columns)
    sheet, respelt = tidy_sheet(study.sheet, [by], None, slips=False)
    left_out = complete_samples(sheet, [by])[1]
    # Within a level, a DESeqDataSet's design has nothing to adjust for by it.
    own = tuple(word for word in study.own_design if word != by)
    study = replace(study, sheet=sheet, notes=study.notes + respelt + left_out, own_design=own)
    return study.of_samples(sheet[by].notna().to_numpy()), by


def _in_levels(plan: Plan, family: Family, study: Study) -> list[str]:
    """Add a part for each level in which something can be tested, and return the names."""
    layout, of_sample = family.layout, np.array(labels(study.sheet[plan.by]))
    terms: list[Terms | None] = [None]
    if layout.term is None:
        terms = list(layout.terms(study, family.questions))
    names = [
        name or (layout.term_name(study) if one is None else one.name)
        for name, one in zip(family.names, terms, strict=True)
    ]
    for level in plan.levels:
        rows = of_sample == level
        own = study.of_samples(rows)
        part = Part(level, layout, own, [], [], [])
        for name, question, whole in zip(names, family.questions, terms, strict=True):
            try:
                _check_level(layout, own, question, whole, rows)
                part.designs.extend(layout.designs(own, [question]))
            except InputError as error:
                plan.skip(level, name, str(error))
            else:
                part.names.append(name)
                part.questions.append(question)
        plan.parts += [part] * bool(part.names)
    return names


def _check_level(
    layout: Layout, study: Study, question: object, whole: Terms | None, rows: Flags
) -> None:
    """Refuse a level with too few samples, or in which the contrast would mean something else."""
    if layout.design is None and isinstance(question, list | tuple | np.ndarray):
        groups = labels(study.sheet[layout.group])
        sizes = {level: groups.count(level) for level in labels(question)}
        if min(sizes.values()) < _LEAST_IN_A_GROUP:
            has = " and ".join(f"{counted(n, 'sample')} of {level}" for level, n in sizes.items())
            raise InputError(f"It has {has}, and each group needs {_LEAST_IN_A_GROUP}.")
    if not rows.any():
        raise InputError("It has no sample with a value in every column of the design.")
    if whole is not None:
        # Without its reference level, a formula would silently take another.
        matrix = whole.matrix[rows].T
        fitted = matrix @ np.linalg.lstsq(matrix, whole.contrast, rcond=None)[0]
        if not np.allclose(fitted, whole.contrast, atol=1e-6 * np.abs(whole.contrast).max()):
            raise InputError(
                f"Its {counted(int(rows.sum()), 'sample')} cannot tell the contrast: a group is "
                "absent, or goes with a covariate."
            )
