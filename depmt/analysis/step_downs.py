"""The methods `mrd-gbs`, `mrd-csx` and `bsd`, and `auto`, which is `mrd-gbs` behind a guard."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from depmt._errors import counted
from depmt._result import Decision
from depmt.analysis import guard
from depmt.analysis.adjusted import Adjusted
from depmt.analysis.calibration import too_small
from depmt.analysis.learnt_blocks import adjust_in_blocks
from depmt.analysis.learnt_factors import LearntFactors, learn_factors
from depmt.analysis.marginal import decide_marginal
from depmt.analysis.request import TAKEN_AS_KNOWN, Request, refuse_k
from depmt.correlation.block import BlockCorrelation
from depmt.procedures import bsd
from depmt.procedures.mrd import decide_mrd

_CHOSEN_BH = (
    "by simulation only, since BH was chosen after a look at the effects. BH itself holds the "
    "false discovery rate if the tests are independent or positively dependent."
)


def decide_named_mrd(constants: str, request: Request, k: object = None) -> Decision:
    """Run MRD whatever the guard says, and pass its objection on as a note."""
    if request.known:
        return _mrd_on_known(request, constants, k)
    return _adjusted(request, k).decide_mrd(request, constants)


def decide_bsd(
    request: Request, k: object = None, p: object = None, v: object = None, delta: object = 1.0
) -> Decision:
    """Run BSD on the same statistics as MRD."""
    if request.known:
        procedure = partial(bsd.decide_bsd, alternative=request.alternative, p=p, v=v, delta=delta)
        return _on_known(request, procedure, k)
    return _adjusted(request, k).decide_bsd(request, p, v, delta)


def decide_auto(request: Request, k: object = None) -> Decision:
    """Run MRD-GBS, or BH where the guard objects, and say which and why."""
    if request.known:
        return _mrd_on_known(request, "gbs", k)
    bh = decide_marginal("bh", request)
    # The same columns whichever method runs, so that a script need not ask.
    bh = replace(bh, columns=dict.fromkeys(("stage", "adjusted_effect"), np.nan * bh.q_value))
    if objection := too_small(request.fit._model):
        return _fallen_back(bh, objection, (), {})
    if isinstance(request.correlation, BlockCorrelation):
        refuse_k(k)
        decision = adjust_in_blocks(request).decide_mrd(request)
        if objection := guard.outdone_in_blocks(decision, bh):
            return _fallen_back(replace(bh, guarantee=_CHOSEN_BH), objection, (), {})
        return decision.explained("auto chose it because blocks were given.")
    run, notes = learn_factors(request, k)
    diagnostics = _diagnostics(run)
    if objection := guard.too_weak(run):
        return _fallen_back(bh, objection, notes, diagnostics)

    bh = replace(bh, guarantee=_CHOSEN_BH)
    if objection := guard.aligned(run):
        return _fallen_back(bh, objection, notes, diagnostics)
    decision = run.adjusted.decide_mrd(request)
    if objection := guard.outdone(run, decision, bh):
        return _fallen_back(bh, objection, notes, diagnostics | decision.details)
    reason = "auto chose it because outliers would make BH too liberal for this contrast."
    if not run.heavy_tailed:
        reason = (
            f"auto chose it because the features share {counted(run.factors.k, 'factor')} "
            f"({diagnostics['variance_explained']:.0%} of the residual variance), with which the "
            f"contrast does not line up (p = {diagnostics['alignment_p_value']:.2g})."
        )
    return decision.explained(reason, notes, diagnostics)


def _mrd_on_known(request: Request, constants: str, k: object) -> Decision:
    procedure = partial(
        decide_mrd, alpha=request.alpha, alternative=request.alternative, constants=constants
    )
    return _on_known(request, procedure, k)


def _on_known(request: Request, procedure: Callable[..., Decision], k: object) -> Decision:
    """Run a paper's procedure on the normal scores of the t-statistics."""
    refuse_k(k)
    model = request.fit._model
    decision = procedure(model.z, request.correlation)
    explained = (model.z - decision.columns["adjusted_effect"]) * model.standard_error
    effect = (model.coefficient - explained) * request.fit._effect_scale
    decision = replace(decision, columns=decision.columns | {"adjusted_effect": effect})
    return decision.explained(TAKEN_AS_KNOWN)


def _adjusted(request: Request, k: object) -> Adjusted:
    """Return the residuals under blocks or factors, with any objection of the guard as a note."""
    objection, bh = too_small(request.fit._model), decide_marginal("bh", request)
    notes: tuple[str, ...] = ()
    if isinstance(request.correlation, BlockCorrelation):
        refuse_k(k)
        adjusted = adjust_in_blocks(request)
        objection = objection or guard.outdone_in_blocks(adjusted.decide_mrd(request), bh)
    else:
        run, notes = learn_factors(request, k)
        adjusted = replace(run.adjusted, details=run.adjusted.details | _diagnostics(run))
        objection = (
            objection
            or guard.too_weak(run)
            or guard.aligned(run)
            or guard.outdone(run, adjusted.decide_mrd(request), bh)
        )
    if objection:
        notes += (f"The guard of method auto would use BH here, because {objection}.",)
    return replace(adjusted, notes=notes + adjusted.notes)


def _diagnostics(run: LearntFactors) -> dict[str, Any]:
    return {
        "factors": run.factors.k,
        "variance_explained": guard.explained_share(run),
        "alignment_p_value": guard.alignment_p_value(run),
    }


def _fallen_back(
    bh: Decision, objection: str, notes: tuple[str, ...], details: dict[str, Any]
) -> Decision:
    reason = f"auto used BH because {objection}."
    return bh.explained(reason, (reason, *notes), details)
