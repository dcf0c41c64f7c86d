"""What may be said of a fit whose statistics come from a model other than depmt's own.

A count model's z-score is not a linear function of the log values from which the factors are
estimated. The part that differs is small beside a feature's whole variance, but the factors do not
remove it, so it grows as they shrink the standard error. The calibration draws its null from the
log values alone, and cannot see it.
"""

from dataclasses import replace

from depmt.core.errors import warn
from depmt.methods.request import Request
from depmt.model.external import MIXED_MODEL, external_model
from depmt.model.fit import Fitted
from depmt.results.decision import Decision

_OWN_COUNTS = "give depmt the counts themselves, with analyze or depmt run"
_OWN_SUBJECTS = "give depmt the data themselves, with subject"


def objection(fit: Fitted) -> str | None:
    """Say why `auto` keeps to the fit's own p-values, as a clause."""
    if (model := external_model(fit)) is None:
        return None
    return (
        f"the statistics come from {model}, whose null distribution the calibration cannot sample. "
        f"To use the correlation, {_OWN_SUBJECTS if model == MIXED_MODEL else _OWN_COUNTS}"
    )


def qualified(decision: Decision, request: Request) -> Decision:
    """Withdraw the guarantee of an estimated correlation, if the statistics are external."""
    model = external_model(request.fit)
    if model is None or request.known or decision.method == "bh":
        return decision
    caution = warn(
        f"Method {decision.method} estimates the correlation from depmt's own fit of the data, but "
        f"the statistics come from {model}, so the false discovery rate can be well above alpha. "
        f"Use method auto or bh, or {_OWN_COUNTS}."
    )
    guarantee = (
        f"none: no theorem or calibration covers an estimated correlation with {model}'s tests."
    )
    return replace(decision, guarantee=guarantee, notes=caution + decision.notes)


def audit_caution(fit: Fitted) -> tuple[str, ...]:
    """Warn that an audit's replicates are not tested as the fit was."""
    if (model := external_model(fit)) is None:
        return ()
    return warn(
        f"The audit cannot run {model}: its replicates get depmt's own t-tests, so its verdicts "
        f"say nothing of {model}'s p-values. For an audit that applies, fit the counts with depmt."
    )
