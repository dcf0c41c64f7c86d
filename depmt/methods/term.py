"""The methods for an F-test."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from depmt.core.errors import InputError, listing
from depmt.methods.marginal import decide_marginal
from depmt.methods.request import Request
from depmt.methods.table import METHODS, Method
from depmt.model.term.fit import no_direction
from depmt.results.decision import Decision

_MARGINAL = ("bh", "by", "storey", "gbs")


def method_for_term(name: str, options: Mapping[str, object]) -> Method:
    """Return a method's form for F-tests, and refuse the options that have none."""
    if (alternative := options.get("alternative", "two-sided")) != "two-sided":
        raise no_direction(f"The alternative {alternative!r}")
    for option in ("blocks", "correlation", "reference"):
        if options.get(option) is not None:
            raise no_direction(f"The option {option}, which models one contrast's z-scores,")
    if name == "auto":
        return replace(METHODS[name], decide=lambda request, k=None: _on_p_values("bh", request))
    if name in _MARGINAL:
        return replace(METHODS[name], decide=partial(_on_p_values, name))
    able = listing(["auto", *_MARGINAL])
    raise InputError(f"{no_direction(f'Method {name}')} The methods for a term are {able}.")


def _on_p_values(name: str, request: Request) -> Decision:
    decision, fit = decide_marginal(name, request), request.fit
    return replace(
        decision,
        statistic=fit.table["f"].to_numpy()[fit.model.tested],
        guarantee=decision.guarantee.replace("t-tests", "F-tests"),
    )
