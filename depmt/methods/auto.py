"""The method `auto`, which is `mrd-gbs` behind a guard."""

from dataclasses import replace
from typing import Any

import numpy as np

from depmt.core.errors import counted
from depmt.correlation.block import BlockCorrelation
from depmt.learning.calibration import too_small
from depmt.methods import guard
from depmt.methods.learnt import learn_blocks, learn_factors
from depmt.methods.marginal import decide_marginal
from depmt.methods.mrd import mrd_on_known, step_down
from depmt.methods.request import Request
from depmt.results.decision import Decision

_CHOSEN_BH = (
    "by simulation only, since BH was chosen after a look at the effects. BH itself holds the "
    "false discovery rate if the tests are independent or positively dependent."
)


def decide_auto(request: Request, k: object = None) -> Decision:
    """Run MRD-GBS, or BH where the guard objects, and say which and why."""
    if request.known:
        return mrd_on_known(request, "gbs", k)
    bh = decide_marginal("bh", request)
    # The same columns whichever method runs, so that a script need not ask.
    bh = replace(bh, columns=dict.fromkeys(("stage", "adjusted_effect"), np.nan * bh.q_value))
    if objection := too_small(request.fit.model):
        return _fallen_back(bh, objection, (), {})
    if isinstance(request.correlation, BlockCorrelation):
        decision = step_down(learn_blocks(request, k), request)
        if objection := guard.outdone_in_blocks(decision, bh):
            return _fallen_back(replace(bh, guarantee=_CHOSEN_BH), objection, (), {})
        return decision.explained("auto chose it because blocks were given.")
    run, notes = learn_factors(request, k)
    diagnostics = guard.diagnostics(run)
    if objection := guard.too_weak(run):
        return _fallen_back(bh, objection, notes, diagnostics)

    bh = replace(bh, guarantee=_CHOSEN_BH)
    if objection := guard.aligned(run):
        return _fallen_back(bh, objection, notes, diagnostics)
    decision = step_down(run.adjusted, request)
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


def _fallen_back(
    bh: Decision, objection: str, notes: tuple[str, ...], details: dict[str, Any]
) -> Decision:
    reason = f"auto used BH because {objection}."
    return bh.explained(reason, (reason, *notes), details)
