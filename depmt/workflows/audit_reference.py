"""What an audit does with its option `reference`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from depmt.core.errors import counted, warn
from depmt.inference.references.matching import Matched
from depmt.methods.reference import TAKE_A_REFERENCE
from depmt.model.cohort import LEAST_SAMPLES
from depmt.model.fit import Fitted
from depmt.simulation.cohort_studies import CohortStudies
from depmt.simulation.spike_in import Signal
from depmt.workflows.given.reference import given_reference, matched_reference, rows_in

_Rows = list[dict[str, Any]]
_FROM_RESIDUALS = "The replicates are made from your residuals, with the reference as it is"


@dataclass(frozen=True)
class AuditedReference:
    """The reference for the methods, and with its table, the mock studies that come from it."""

    matched: Matched
    studies: CohortStudies | None
    notes: tuple[str, ...]


def audited_reference(fit: Fitted, reference: object) -> AuditedReference:
    """Prepare a reference in any accepted form."""
    given = given_reference(fit, reference)
    matched, n = matched_reference(fit, given), len(fit.model.columns)
    notes = matched.notes
    if matched.own_samples:
        notes += warn(
            "The reference was estimated from this study's own samples, so the audited methods do "
            "not use it. Estimate it again without them, or give its table."
        )
    if given.cohort is None:
        note = f"{_FROM_RESIDUALS}. To audit a small study, give the reference's table instead."
        return AuditedReference(matched, None, (*notes, note))
    if matched.samples < n + LEAST_SAMPLES:
        note = f"{_FROM_RESIDUALS}: to draw them from its table takes {n + LEAST_SAMPLES} samples."
        return AuditedReference(matched, None, (*notes, note))
    at = rows_in(fit, given.cohort)
    studies = CohortStudies.of_cohort(fit.model, fit.paired, matched, given.cohort, at)
    note = (
        f"Each replicate draws {n} of the reference's {counted(matched.samples, 'sample')} as a "
        f"study of your design, with the {len(studies.rows):,} features that both have, and "
        "estimates the reference from the others. The real signals are your own effects. Such "
        "studies fit the reference as well as any can, and their groups vary alike: yours may "
        "gain less."
    )
    return AuditedReference(matched, studies, (*notes, note))


def with_new_reference(
    replicate: Callable[..., _Rows],
    studies: CohortStudies,
    signals: list[Signal],
    methods: dict[str, Callable[..., Any]],
    alternative: str,
    rng: np.random.Generator,
) -> _Rows:
    """Run one of the audit's replicates, on samples that its reference has not seen."""
    split = studies.split(rng)
    runs = {
        name: partial(run, reference=split.matched) if name in TAKE_A_REFERENCE else run
        for name, run in methods.items()
    }
    return replicate(split, signals, runs, alternative, rng)
