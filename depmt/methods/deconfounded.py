"""The method `deconfounded`, and the sensitivity analysis that it gives a result of `auto`."""

from dataclasses import replace
from typing import Any

from depmt.core.errors import InputError, counted
from depmt.correlation.factor import EstimatedFactors
from depmt.inference.calibration import too_small
from depmt.inference.factors.analysis import FactorAnalysis
from depmt.inference.factors.confounders import columns_behind
from depmt.inference.factors.controls import Controls, controls_among
from depmt.inference.factors.deconfounding import deconfound
from depmt.methods.estimated import checked, factor_analysis
from depmt.methods.mrd import step_down
from depmt.methods.request import Request
from depmt.results.decision import Decision

_GUARANTEE = (
    "by simulation only: the false discovery rate held near alpha in spike-in tests on real data "
    "whose hidden factors went with the groups, provided that {}. A real effect along the factors "
    "is removed with them."
)
# Controls must outnumber the factors by this many, to show how far unchanged features scatter.
_SPARE_CONTROLS = 10


def decide_deconfounded(
    request: Request, k: object = None, controls: Controls | None = None
) -> Decision:
    """Step down on what the hidden factors leave."""
    if not (request.correlation is None or isinstance(request.correlation, EstimatedFactors)):
        raise InputError(
            "Method deconfounded estimates hidden factors from the samples, so it takes no blocks "
            "and no known correlation."
        )
    if objection := too_small(request.fit.model):
        raise InputError(f"Method deconfounded cannot run, because {objection}.")
    run, notes = factor_analysis(request, k)
    flags, condition = None, "most features do not change"
    if controls is not None:
        flags, note = controls_among(request.fit, controls)
        notes, condition = (*notes, note), "the controls do not change and are typical otherwise"
        if flags.sum() < (needed := run.factors.k + _SPARE_CONTROLS):
            raise InputError(
                f"There are too few controls. {note} With {counted(run.factors.k, 'factor')}, it "
                f"takes {needed}. Give more, or leave them out."
            )
    if not run.factors.k:
        notes += (
            "No hidden factor was found. One that differs only between the groups leaves no trace "
            "within them, and cannot be removed.",
        )
    decision = step_down(deconfound(run, flags), request)
    decision = replace(decision, method="deconfounded", guarantee=_GUARANTEE.format(condition))
    return checked(decision.explained(notes=notes, details=run.details | decision.details), run)


def with_sensitivity_analysis(
    decision: Decision, request: Request, run: FactorAnalysis
) -> Decision:
    """Add `q_deconfounded`; and both counts, if the factors are confounded with the contrast."""
    if request.brief:
        return decision
    if request.weighting is not None and request.weighting.by_default:
        request = replace(request, weighting=None)
    other = step_down(deconfound(run), replace(request, brief=True))
    decision = replace(decision, columns=decision.columns | {"q_deconfounded": other.q_value})
    if not run.confounded:
        return decision
    readings = both_counts(decision, other) | {"columns": columns_behind(run)}
    return decision.explained(details={"readings": readings})


def both_counts(decision: Decision, deconfounded: Decision) -> dict[str, Any]:
    """Count the discoveries if the effect is real, if the factors are a batch, and either way."""
    return {
        "widespread": int(decision.rejected.sum()),
        "deconfounded": int(deconfounded.rejected.sum()),
        "both": int((decision.rejected & deconfounded.rejected).sum()),
    }
