"""The methods `mrd-gbs`, and `auto`, which is `mrd-gbs` behind a guard."""

from dataclasses import replace
from typing import Any

import numpy as np

from depmt._errors import InputError, counted
from depmt._result import Decision
from depmt._tails import t_to_z
from depmt.analysis import guard
from depmt.analysis.calibration import too_small
from depmt.analysis.learnt_mrd import LearntMrd
from depmt.analysis.marginal import decide_marginal
from depmt.analysis.request import Request
from depmt.correlation.principal import EstimatedFactors, check_factor_count
from depmt.procedures.mrd import decide_mrd

_CHOSEN_BH = (
    "by simulation only, since BH was chosen after a look at the effects. BH itself holds the "
    "false discovery rate if the tests are independent or positively dependent."
)


def decide_mrd_gbs(request: Request, k: object = None) -> Decision:
    """Run MRD-GBS whatever the guard says, and pass its objection on as a note."""
    if _is_known(request):
        return _on_known_correlation(request, k)
    run, notes = _learn(request, k)
    decision = run.decide(request.alpha)
    objection = (
        too_small(request.fit._model)
        or guard.too_weak(run)
        or guard.aligned(run)
        or guard.outdone(run, decision, decide_marginal("bh", request))
    )
    if objection:
        notes += (f"The guard of method auto would use BH here, because {objection}.",)
    return _explained(decision, "as requested.", notes, _diagnostics(run))


def decide_auto(request: Request, k: object = None) -> Decision:
    """Run MRD-GBS, or BH where the guard objects, and say which and why."""
    if _is_known(request):
        return _on_known_correlation(request, k)
    bh = decide_marginal("bh", request)
    # The same columns whichever method runs, so that a script need not ask.
    bh = replace(bh, columns=dict.fromkeys(("stage", "adjusted_effect"), np.nan * bh.q_value))
    if objection := too_small(request.fit._model):
        return _fallen_back(bh, objection, (), {})
    run, notes = _learn(request, k)
    diagnostics = _diagnostics(run)
    if objection := guard.too_weak(run):
        return _fallen_back(bh, objection, notes, diagnostics)

    bh = replace(bh, guarantee=_CHOSEN_BH)
    if objection := guard.aligned(run):
        return _fallen_back(bh, objection, notes, diagnostics)
    decision = run.decide(request.alpha)
    if objection := guard.outdone(run, decision, bh):
        return _fallen_back(bh, objection, notes, diagnostics | decision.details)
    reason = "auto chose it because outliers would make BH too liberal for this contrast."
    if not run.heavy_tailed:
        reason = (
            f"auto chose it because the features share {counted(run.factors.k, 'factor')} "
            f"({diagnostics['variance_explained']:.0%} of the residual variance), with which the "
            f"contrast does not line up (p = {diagnostics['alignment_p_value']:.2g})."
        )
    return _explained(decision, reason, notes, diagnostics)


def _is_known(request: Request) -> bool:
    return request.correlation is not None and not request.correlation.estimated


def _on_known_correlation(request: Request, k: object) -> Decision:
    """Run the paper's procedure on the normal scores of the t-statistics."""
    assert request.correlation is not None
    if k is not None:
        raise InputError(
            "k is for a correlation that is learnt. Give k or a correlation, not both."
        )
    model = request.fit._model
    z = t_to_z(model.t, model.moderated.df)
    decision = decide_mrd(z, request.correlation, request.alpha, request.alternative)
    explained = (z - decision.columns["adjusted_effect"]) * model.standard_error
    effect = (model.coefficient - explained) * request.fit._effect_scale
    decision = replace(decision, columns=decision.columns | {"adjusted_effect": effect})
    return _explained(decision, "on the correlation given, which is taken as known.", (), {})


def _learn(request: Request, k: object) -> tuple[LearntMrd, tuple[str, ...]]:
    notes: tuple[str, ...] = ()
    if isinstance(request.correlation, EstimatedFactors):
        k = request.correlation.loadings.shape[1] if k is None else k
        notes = (
            "The correlation given is an estimate, so only its number of factors is used. They "
            "are fitted again, studentised and calibrated.",
        )
    # Calibration takes one degree of freedom, and the variance needs another.
    count = None if k is None else check_factor_count(k, request.fit._model, spare_df=2)
    return LearntMrd(request.fit, count, request.alternative, request.seed), notes


def _diagnostics(run: LearntMrd) -> dict[str, Any]:
    return {
        "factors": run.factors.k,
        "variance_explained": guard.explained_share(run),
        "alignment_p_value": guard.alignment_p_value(run),
    }


def _fallen_back(
    bh: Decision, objection: str, notes: tuple[str, ...], details: dict[str, Any]
) -> Decision:
    reason = f"auto used BH because {objection}."
    return _explained(bh, reason, (reason, *notes), details)


def _explained(
    decision: Decision, reason: str, notes: tuple[str, ...], details: dict[str, Any]
) -> Decision:
    details = decision.details | details | {"reason": reason}
    return replace(decision, notes=notes + decision.notes, details=details)
