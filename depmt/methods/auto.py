"""The method `auto`, which is `mrd-gbs` behind a guard."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from depmt.core.errors import counted
from depmt.correlation.block import BlockCorrelation
from depmt.inference.calibration import too_small
from depmt.inference.factors.analysis import LearntFactors
from depmt.methods import foreign, guard
from depmt.methods.deconfounded import with_second_reading
from depmt.methods.learnt import learn_blocks, learn_factors
from depmt.methods.marginal import WELCH_BH, decide_marginal, fallback_bh
from depmt.methods.mrd import mrd_on_known, step_down
from depmt.methods.request import Request
from depmt.methods.widespread import allowed_for, null_share_of
from depmt.results.decision import Decision

_CHOSEN_BH = (
    "by simulation only, since BH was chosen after a look at the effects. BH itself holds the "
    "false discovery rate if the tests are independent or positively dependent."
)


def decide_auto(request: Request, k: object = None) -> Decision:
    """Run MRD-GBS, or BH where the guard objects, and say which and why."""
    if request.known:
        return mrd_on_known(request, "gbs", k)
    in_blocks = isinstance(request.correlation, BlockCorrelation)
    if objection := foreign.objection(request.fit):
        decision = _fallen_back(decide_marginal("bh", request), objection)
    elif objection := too_small(request.fit.model):
        decision = _fallen_back(fallback_bh(request), objection)
    elif in_blocks:
        decision = _on_blocks(request, k)
    else:
        run, notes = learn_factors(request, k)
        decision = with_second_reading(_on_factors(request, run), request, run)
        decision = replace(decision, notes=decision.notes + notes)
    # The same columns whichever method runs, so that a script need not ask.
    names = ("stage", "adjusted_effect", *["q_deconfounded"] * (not in_blocks))
    return replace(
        decision, columns=dict.fromkeys(names, np.nan * decision.q_value) | decision.columns
    )


def _on_blocks(request: Request, k: object) -> Decision:
    decision, bh = step_down(learn_blocks(request, k), request), fallback_bh(request)
    if objection := guard.outdone_in_blocks(decision, bh):
        return _fallen_back(replace(bh, guarantee=_CHOSEN_BH), objection)
    return decision.explained("auto chose it because blocks were given.")


def _on_factors(request: Request, run: LearntFactors) -> Decision:
    plain, diagnostics = fallback_bh(request), guard.diagnostics(run)
    if not (weakness := guard.too_weak(run)):
        plain = replace(plain, guarantee=_CHOSEN_BH)
    # Heavy tails make BH liberal already.
    widespread = cache(lambda: not run.heavy_tailed and guard.clearly_widespread(run, plain))

    def with_allowance(decision: Decision) -> Decision:
        share = null_share_of(decision, request)
        return allowed_for(decision, share, request) if share and widespread() else decision

    bh = with_allowance(plain)
    if objection := weakness or guard.aligned(run):
        return _fallen_back(bh, objection, diagnostics)
    decision = with_allowance(step_down(run.adjusted, request))
    if objection := guard.outdone(run, decision, bh):
        return _fallen_back(bh, objection, diagnostics | run.adjusted.details)
    reason = "auto chose it because outliers would make BH too liberal for this contrast."
    if not run.heavy_tailed:
        reason = (
            f"auto chose it because the features share {counted(run.factors.k, 'factor')} "
            f"({diagnostics['variance_explained']:.0%} of the residual variance), with which the "
            f"contrast does not line up (p = {diagnostics['alignment_p_value']:.2g})."
        )
    return decision.explained(reason, details=diagnostics)


def _fallen_back(bh: Decision, objection: str, details: dict[str, Any] | None = None) -> Decision:
    tests = " on tests with a variance for each group" * (bh.method == WELCH_BH)
    reason = f"auto used BH{tests} because {objection}."
    return bh.explained(reason, (reason,), details)
