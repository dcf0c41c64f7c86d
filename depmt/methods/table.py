"""The method table: every interface takes its methods from here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from depmt.methods.auto import decide_auto
from depmt.methods.bsd import decide_bsd
from depmt.methods.dbh import decide_conditional
from depmt.methods.decorrelation import decide_decorrelated
from depmt.methods.locfdr import decide_locfdr
from depmt.methods.marginal import decide_marginal
from depmt.methods.mrd import decide_named_mrd
from depmt.methods.pfa import decide_dab_pfa, decide_pfa
from depmt.results.decision import Decision


@dataclass(frozen=True)
class Method:
    """A function from a Request and the method's own `options` to a Decision."""

    decide: Callable[..., Decision]
    options: tuple[str, ...] = ()
    uses_correlation: bool = True


METHODS = {
    "auto": Method(decide_auto, ("k",)),
    "mrd-gbs": Method(partial(decide_named_mrd, "gbs"), ("k",)),
    "mrd-csx": Method(partial(decide_named_mrd, "csx"), ("k",)),
    "bsd": Method(decide_bsd, ("k", "p", "v", "delta")),
    "dbh": Method(partial(decide_conditional, False), ("k", "gamma", "thresholds")),
    "dby": Method(partial(decide_conditional, False, gamma="safe"), ("k", "thresholds")),
    "dbh2": Method(partial(decide_conditional, True), ("k", "gamma", "thresholds")),
    "dby2": Method(partial(decide_conditional, True, gamma="safe"), ("k", "thresholds")),
    "pfa": Method(decide_pfa, ("k", "estimator", "factor_fit")),
    "dab-pfa": Method(decide_dab_pfa, ("k", "estimator", "factor_fit", "lam", "tau", "eps")),
    "decorrelated-bh": Method(partial(decide_decorrelated, "bh", False)),
    "decorrelated-by": Method(partial(decide_decorrelated, "by", False)),
    "decorrelated-bh-ks": Method(partial(decide_decorrelated, "bh", True)),
    **{
        name: Method(partial(decide_marginal, name), uses_correlation=False)
        for name in ("bh", "by", "storey", "gbs")
    },
    "locfdr": Method(decide_locfdr, uses_correlation=False),
}
