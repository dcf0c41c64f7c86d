"""The method table: every interface takes its methods from here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from depmt.methods.auto import decide_auto
from depmt.methods.bsd import decide_bsd
from depmt.methods.dbh import decide_conditional
from depmt.methods.deconfounded import decide_deconfounded
from depmt.methods.decorrelation import decide_calibrated_ks, decide_decorrelated
from depmt.methods.locfdr import decide_locfdr
from depmt.methods.marginal import decide_marginal
from depmt.methods.mrd import decide_named_mrd
from depmt.methods.pfa import decide_dab_pfa, decide_pfa
from depmt.results.decision import Decision


@dataclass(frozen=True)
class Method:
    """A function from a Request and the method's own `options` to a Decision.

    One that `allows_unequal` gives each group its own variance, unless the correlation is known.
    One that `estimates_null` from the features does so without any rows at a floor.
    """

    decide: Callable[..., Decision]
    options: tuple[str, ...] = ()
    uses_correlation: bool = True
    allows_unequal: bool = True
    estimates_null: bool = True
    takes_min_effect: bool = False
    takes_weights: bool = False


def _weighted(decide: Callable[..., Decision], *options: str) -> Method:
    return Method(decide, ("k", *options), takes_weights=True)


_OF_DBH = ("thresholds", "adaptive")
METHODS = {
    "auto": Method(decide_auto, ("k",), takes_min_effect=True, takes_weights=True),
    "mrd-gbs": Method(
        partial(decide_named_mrd, "gbs"), ("k",), takes_min_effect=True, takes_weights=True
    ),
    "deconfounded": Method(
        decide_deconfounded, ("k", "controls"), takes_min_effect=True, takes_weights=True
    ),
    "mrd-csx": Method(partial(decide_named_mrd, "csx"), ("k",)),
    "bsd": Method(decide_bsd, ("k", "p", "v", "delta")),
    "dbh": _weighted(partial(decide_conditional, False), "gamma", *_OF_DBH),
    "dby": _weighted(partial(decide_conditional, False, gamma="safe"), *_OF_DBH),
    "dbh2": _weighted(partial(decide_conditional, True), "gamma", *_OF_DBH),
    "dby2": _weighted(partial(decide_conditional, True, gamma="safe"), *_OF_DBH),
    "pfa": _weighted(decide_pfa, "estimator", "factor_fit"),
    "dab-pfa": _weighted(decide_dab_pfa, "estimator", "factor_fit", "lam", "tau", "eps"),
    "decorrelated-bh": Method(partial(decide_decorrelated, "bh", False), allows_unequal=False),
    "decorrelated-by": Method(partial(decide_decorrelated, "by", False), allows_unequal=False),
    "decorrelated-bh-ks": Method(partial(decide_decorrelated, "bh", True), allows_unequal=False),
    "decorrelated-ks": Method(decide_calibrated_ks, allows_unequal=False),
    **{
        name: Method(
            partial(decide_marginal, name),
            uses_correlation=False,
            allows_unequal=False,
            estimates_null=False,
            takes_min_effect=True,
            takes_weights=True,
        )
        for name in ("bh", "by", "storey", "gbs")
    },
    "locfdr": Method(decide_locfdr, uses_correlation=False, allows_unequal=False),
}
