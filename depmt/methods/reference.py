"""The methods with a reference: how far it is trusted, and the guard against its factors.

docs/references.md explains the thresholds.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.tails import z_p_value
from depmt.core.types import Floats
from depmt.correlation.principal import check_factor_count
from depmt.learning.adjusted import Adjusted
from depmt.learning.calibration import central_width
from depmt.learning.matching import Matched
from depmt.learning.referenced import Referenced, Scores
from depmt.methods.mrd import step_down
from depmt.methods.request import Request
from depmt.model.imported import foreign_model
from depmt.procedures import pfa
from depmt.procedures.adjustment import adjust
from depmt.results.decision import Decision

TAKE_A_REFERENCE = ("auto", "mrd-gbs", "dab-pfa", "pfa")
_FALLBACK = "bh-reference"
GUARANTEE = (
    "by simulation only: with a reference, the false discovery rate held near alpha in spike-in "
    "tests on real data. No theorem covers this use."
)
# A reference fits by its factors, or else by its variances, if they explain this much in the study.
_LEAST_EXPLAINED, _LEAST_VARIANCE_FIT, _GOOD = 0.1, 0.3, 0.2
# The z-scores are scaled down to a centre of the first width. Beyond the second, it is wide.
_ALLOWED_WIDTH, _WIDE = 1.03, 1.12
# When this share of the features is found, they widen the centre themselves, beyond the next.
_DENSE, _DENSE_WIDTH = 0.25, 1.15
_ALIGNED = 2.0
# BH's own finds stand when it has this many in all, and they keep this share of their z-scores.
_LEAST_FINDS, _RETAINED = 10, 0.7
# With so many of them and so many degrees of freedom, unmatched features get factors of their own.
_MANY_UNMATCHED, _DF_FOR_UNMATCHED = 500, 8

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
    count = None if k is None else check_factor_count(k, model, spare_df=2)
    # An audit's signals share their residuals and their memory.
    run = request.fit.memory.get(Referenced)
    if run is None or run.matched is not matched or run.k != count:
        run = Referenced(model, matched, np.flatnonzero(found), k=count)
        request.fit.memory[Referenced] = run
    facts |= {
        "factors": run.loadings.shape[1],
        "variance_explained": run.explained,
        "variance_fit": run.variance_fit,
    }
    if caution := _overlap(run):
        return _described(without(), request, matched, facts, "It was not used.", caution)
    helps = run.explained >= _LEAST_EXPLAINED or run.variance_fit >= _LEAST_VARIANCE_FIT
    facts["fit"] = "good" if run.explained >= _GOOD else "partial" if helps else "poor"
    text = (
        f"It is a {facts['fit']} fit: its {facts['factors']} factors explain "
        f"{run.explained:.0%} of this study's residual variance, and its variances "
        f"{run.variance_fit:.0%} of how the features differ in variance."
    )
    if facts["fit"] == "poor":
        text += " So it was not used. A cohort of the same tissue and platform would fit better."
        return _described(without(), request, matched, facts, text)

    procedure, scores = _procedure(name, request, options), run.adjusted(model.coefficient)
    decision, more = _guarded(run, scores, request, procedure)
    if name == "auto":
        decision = _with_second_reading(decision, run, scores, request)
    text += " The study's residuals add their own variances"
    if more["used"] == "variances":
        text += ", and the guard kept the factors out."
    else:
        text += f" and {counted(run.own_factors, 'factor')}." if run.own_factors else "."
    return _described(replace(decision, guarantee=GUARANTEE), request, matched, facts | more, text)


def _obstacle(name: str, request: Request) -> str | None:
    """Say why no reference can serve this request, with the remedy."""
    fit = request.fit
    if name not in TAKE_A_REFERENCE:
        return f"method {name} cannot take one. These can: {', '.join(TAKE_A_REFERENCE)}"
    if (program := foreign_model(fit)) is not None:
        return f"the statistics come from {program}. Give depmt the data themselves"
    if not fit.model.prior.moderate:
        return "it works by moderating the variances. Leave moderate on"
    if np.any(fit.min_effect):
        return "it cannot test against a minimum effect. Leave min_effect out"
    return None


def _overlap(run: Referenced) -> tuple[str, ...]:
    """Warn if the reference was learnt from the study's own samples."""
    if own := run.matched.own_samples:
        sign = f"was learnt from {len(own)} of this study's own samples ({listing(own, 6)})"
    elif run.too_familiar:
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
    none = np.empty((len(scores.z), 0))
    found = pfa.decide_pfa(scores.z, none, request.alpha, request.alternative, "active", discarding)
    return replace(found, details={key: v for key, v in found.details.items() if key != "factors"})


def _guarded(
    run: Referenced, scores: Scores, request: Request, procedure: _Procedure
) -> tuple[Decision, dict[str, Any]]:
    """Take the factors out, unless the effects lie along them."""
    coefficient, rest = request.fit.model.coefficient, run.rest.rows
    marginal = run.plain.marginal(coefficient) if len(rest) else np.empty(len(coefficient))
    marginal[run.rows] = run.marginal(coefficient)
    q_value = adjust(z_p_value(marginal, request.alternative))
    bh = Decision(_FALLBACK, "", marginal, q_value, q_value <= request.alpha)

    shift, z = coefficient.copy(), marginal.copy()
    width, alignment = central_width(scores.z), scores.alignment
    most = (
        np.sqrt(_DENSE_WIDTH**2 + max(alignment - 1, 0)) if bh.rejected.mean() > _DENSE else np.inf
    )
    shift[run.rows], z[run.rows] = scores.shift, _narrowed(scores.z, most)
    if len(rest) >= _MANY_UNMATCHED and request.fit.model.design_df >= _DF_FOR_UNMATCHED:
        own = run.rest.adjusted(coefficient)
        shift[rest], z[rest] = own.shift, _narrowed(own.z, most)
    adjusted = Adjusted(shift, z, {})
    decision = procedure(adjusted, request)
    facts = {"own_factors": run.own_factors, "width": width, "alignment": alignment}

    if not (objection := _objection(bh, decision, width, alignment)):
        reason = "on statistics that are adjusted for the reference's factors."
        return decision.explained(reason), facts | {"used": "factors and variances"}
    reason = f"BH with the reference's variances alone, because {objection}."
    columns = {name: np.full(len(q_value), np.nan) for name in decision.columns}
    return replace(bh, columns=columns).explained(reason), facts | {"used": "variances"}


def _objection(bh: Decision, adjusted: Decision, width: float, alignment: float) -> str | None:
    """Say why the factors are better left in, as a clause.

    That BH finds more is not enough: a chance imbalance gives it bursts of false discoveries.
    """
    if (n_bh := bh.rejected.sum()) < _LEAST_FINDS:
        return None
    if width > _WIDE and alignment > _ALIGNED:
        return (
            f"the effects lie along the reference's factors, {alignment:.1f} times as much as by "
            "chance, and adjusting for them would remove real changes and invent others"
        )
    if n_bh <= adjusted.rejected.sum():
        return None
    if width > _WIDE:
        return "the effects are so widespread that the reference's factors absorb part of them"
    alone = bh.rejected & ~adjusted.rejected
    if np.median(adjusted.statistic[alone] / bh.statistic[alone]) > _RETAINED:
        return "it finds more, and the factors do not explain what it alone finds"
    return None


def _with_second_reading(
    decision: Decision, run: Referenced, scores: Scores, request: Request
) -> Decision:
    """Add `q_deconfounded` for the matched features; and both counts, if the guard objected."""
    z = np.zeros(len(decision.q_value))
    z[run.rows] = _narrowed(scores.z, np.inf)
    other = step_down(Adjusted(z, z, {}), request)
    q_value = np.where(z == 0, np.nan, other.q_value)
    decision = replace(decision, columns=decision.columns | {"q_deconfounded": q_value})
    if decision.method != _FALLBACK or scores.alignment <= _ALIGNED:
        return decision
    readings = {
        "widespread": int(decision.rejected.sum()),
        "deconfounded": int(other.rejected.sum()),
        "both": int(np.sum(decision.rejected & other.rejected)),
    }
    return decision.explained(details={"readings": readings})


def _narrowed(z: Floats, most: float) -> Floats:
    """Divide z-scores by the excess width of their centre, up to a limit."""
    return z / float(np.clip(central_width(z) / _ALLOWED_WIDTH, 1.0, most))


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
        + (f"; the other {lacking:,} were tested without it" if lacking else "")
        + f". {text}"
    )
    if lacking > facts["matched"]:
        text += " So few matches bring little: check that both have the same kind of id."
    if facts["used"] != "nothing":
        bh, ours = adjust(request.p_value) <= request.alpha, decision.rejected
        text += (
            f" Beside the {bh.sum():,} that BH finds without a reference, it adds "
            f"{np.sum(ours & ~bh):,} and drops {np.sum(bh & ~ours):,}."
        )
    columns = decision.columns | {"in_reference": matched.found[request.fit.model.tested]}
    notes = (*cautions, text, *matched.notes)
    return replace(decision, columns=columns).explained(
        notes=notes, details={"reference": facts | {"text": text}}
    )
