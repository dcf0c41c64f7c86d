"""The methods with a reference: whether it is used, and what the result says of it.

docs/references.md explains the thresholds.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.tails import z_p_value
from depmt.core.types import Flags
from depmt.correlation.principal import asked_factor_count
from depmt.inference.adjusted import Adjusted
from depmt.inference.marginal import MarginalTests
from depmt.inference.references.analysis import Referenced
from depmt.inference.references.matching import Matched
from depmt.inference.references.scores import ReferenceScores
from depmt.methods.deconfounded import both_counts
from depmt.methods.longer_list import longer_list, marginal_list, own_marginal_list
from depmt.methods.mrd import step_down
from depmt.methods.request import Request, weight_column
from depmt.model.external import external_model
from depmt.procedures import pfa
from depmt.results.decision import Decision

TAKE_A_REFERENCE = ("auto", "mrd-gbs", "dab-pfa", "pfa")
MARGINAL = "bh-reference"
GUARANTEE = (
    "by simulation only: with a reference, the false discovery rate held near alpha in spike-in "
    "tests on real data. No theorem covers this use."
)
# A reference fits by its factors, or else by its variances, if they explain this much in the study.
_LEAST_EXPLAINED, _LEAST_VARIANCE_FIT, _GOOD = 0.1, 0.3, 0.2
# The factors are called confounded if their association and the empirical null's SD pass these.
_CONFOUNDED, _WIDE = 2.0, 1.12

_Procedure = Callable[[Adjusted, Request], Decision]


def decide_with_reference(
    name: str, request: Request, matched: Matched, without: Callable[[], Decision], **options: Any
) -> Decision:
    """Run a method with as much of a reference as the study bears out.

    `without` gives the method's decision with no reference, and `options` are the method's own.
    """
    if request.correlation is not None:
        raise InputError("Give a reference, or blocks or a correlation, but not both.")
    model = request.fit.model
    found = matched.found[model.tested]
    facts: dict[str, Any] = {"matched": int(found.sum()), "tested": len(found)}
    facts |= {"samples": matched.samples, "matched_by": matched.by}
    if obstacle := _obstacle(name, request):
        unused = warn(f"The reference was not used, because {obstacle}.")
        return _described(without(), request, matched, facts, "It was not used.", unused)

    k = options.pop("k", None)
    count = asked_factor_count(k, model)
    # An audit's signals share their residuals and their memory.
    run = request.fit.memory.get(Referenced)
    if run is None or run.matched is not matched or run.k != count:
        run = Referenced(model, matched, np.flatnonzero(found), k=count)
        request.fit.memory[Referenced] = run
    explained, variance_fit = run.projection.explained, run.variances.fit
    facts |= {
        "factors": run.projection.loadings.shape[1],
        "variance_explained": explained,
        "variance_fit": variance_fit,
    }
    if caution := _overlap(run):
        return _described(without(), request, matched, facts, "It was not used.", caution)
    helps = explained >= _LEAST_EXPLAINED or variance_fit >= _LEAST_VARIANCE_FIT
    facts["fit"] = "good" if explained >= _GOOD else "partial" if helps else "poor"
    text = (
        f"It is a {facts['fit']} fit: its {facts['factors']} factors explain "
        f"{explained:.0%} of this study's residual variance, and its variances "
        f"{variance_fit:.0%} of how the features differ in variance."
    )
    if facts["fit"] == "poor":
        text += " So it was not used. A cohort of the same tissue and platform would fit better."
        return _described(without(), request, matched, facts, text)

    scores = ReferenceScores(run, model, request.fit.min_effect, request.alternative, request.seed)
    own = MarginalTests(request.variances, request.alternative, request.seed)
    if request.variances.unequal or own.heavy_tailed:  # only the study's own tests allow for those
        marginal = own_marginal_list(request, own)
    else:
        marginal = marginal_list(request, MARGINAL, scores.marginal, scores.estimates)
    adjusted = _procedure(name, request, options)(scores.adjusted, request)
    factors = "the reference's factors"
    decision = longer_list(request, marginal, adjusted, factors, scores.invents_lists)
    if name == "auto" and not request.brief:
        decision = _with_sensitivity_analysis(decision, request, scores, found)
    facts |= {"own_factors": run.own_factors, "width": scores.sds[0]}
    facts |= {"alignment": scores.association, "used": "factors and variances"}
    if decision.method == MARGINAL:
        facts["used"] = "variances"
        text += " Only its variances were used, with the study's own."
    elif decision.method == marginal.method:
        facts["used"] = "nothing"
        text += " But the study's own tests gave the list."
    else:
        more = f" and {counted(run.own_factors, 'factor')}" * bool(run.own_factors)
        text += f" The study's residuals add their own variances{more}."
    return _described(replace(decision, guarantee=GUARANTEE), request, matched, facts, text)


def _with_sensitivity_analysis(
    decision: Decision, request: Request, scores: ReferenceScores, matched: Flags
) -> Decision:
    """Add `q_deconfounded` for the matched features; and both counts, if they are confounded."""
    z = scores.deconfounded * matched
    other = step_down(Adjusted(z, z, {}), request)
    q_value = np.where(matched, other.q_value, np.nan)
    decision = replace(decision, columns=decision.columns | {"q_deconfounded": q_value})
    if scores.association <= _CONFOUNDED or scores.sds[0] <= _WIDE:
        return decision
    return decision.explained(details={"readings": both_counts(decision, other)})


def _obstacle(name: str, request: Request) -> str | None:
    """Say why no reference can serve this request, with the remedy."""
    fit = request.fit
    if name not in TAKE_A_REFERENCE:
        return f"method {name} cannot take one. These can: {', '.join(TAKE_A_REFERENCE)}"
    if (program := external_model(fit)) is not None:
        return f"the statistics come from {program}. Give depmt the data themselves"
    if not fit.model.prior.moderate:
        return "it works by moderating the variances. Leave moderate on"
    return None


def _overlap(run: Referenced) -> tuple[str, ...]:
    """Warn if the reference was learnt from the study's own samples."""
    if own := run.matched.own_samples:
        sign = f"was learnt from {len(own)} of this study's own samples ({listing(own, 6)})"
    elif run.projection.too_familiar:
        sign = "fits better than new samples can, as if it was learnt from this study's own samples"
    else:
        return ()
    return warn(
        f"The reference {sign}. It would understate their noise, so it was not used. Learn it "
        "again without them."
    )


def _procedure(name: str, request: Request, options: dict[str, Any]) -> _Procedure:
    if name in ("auto", "mrd-gbs"):
        return step_down
    if "estimator" in options or "factor_fit" in options:
        raise InputError("With a reference, no estimator or factor_fit is chosen. Leave it out.")
    limits = {"lam": 0.1, "tau": 0.5, "eps": 0.01} | options
    discarding = pfa.Discarding.checked(request.alternative, **limits) if name != "pfa" else None
    return partial(_pfa, discarding)


def _pfa(discarding: pfa.Discarding | None, scores: Adjusted, request: Request) -> Decision:
    """Run PFA on statistics that have no factors left in them."""
    none, alternative = np.empty((len(scores.z), 0)), request.alternative
    weights = request.weights_for(z_p_value(scores.z, alternative))
    found = pfa.decide_pfa(
        scores.z, none, request.alpha, alternative, "active", discarding, weights=weights
    )
    columns = found.columns | weight_column(weights)
    details = {key: value for key, value in found.details.items() if key != "factors"}
    return replace(found, columns=columns, details=details, correction=scores.correction)


def _described(
    decision: Decision,
    request: Request,
    matched: Matched,
    facts: dict[str, Any],
    text: str,
    cautions: tuple[str, ...] = (),
) -> Decision:
    """Add the summary's paragraph on the reference, its figures, and the column in_reference."""
    facts = {"used": "nothing", "fit": "not measured"} | facts
    lacking = facts["tested"] - facts["matched"]
    text = (
        f"The reference, of {counted(matched.samples, 'sample')}, has {facts['matched']:,} of the "
        f"{facts['tested']:,} tested features, matched by {matched.by}"
        + (f"; that leaves {lacking:,} to be tested without it" if lacking else "")
        + f". {text}"
    )
    if lacking > facts["matched"]:
        text += " So few matches bring little: check that both have the same kind of id."
    columns = decision.columns | {"in_reference": matched.found[request.fit.model.tested]}
    notes = (*cautions, text, *matched.notes)
    return replace(decision, columns=columns).explained(
        notes=notes, details={"reference": facts | {"text": text}}
    )
