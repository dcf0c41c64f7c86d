"""The method table: every interface takes its methods from here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from depmt._result import Decision
from depmt.analysis.marginal import decide_marginal
from depmt.analysis.mrd_gbs import decide_auto, decide_mrd_gbs


@dataclass(frozen=True)
class Method:
    """A function from a Request and the method's own `options` to a Decision."""

    decide: Callable[..., Decision]
    uses_correlation: bool = False
    options: tuple[str, ...] = ()


METHODS = {
    "auto": Method(decide_auto, uses_correlation=True, options=("k",)),
    "mrd-gbs": Method(decide_mrd_gbs, uses_correlation=True, options=("k",)),
    "bh": Method(partial(decide_marginal, "bh")),
    "by": Method(partial(decide_marginal, "by")),
    "storey": Method(partial(decide_marginal, "storey")),
    "gbs": Method(partial(decide_marginal, "gbs")),
}
