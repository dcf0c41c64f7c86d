"""Adjustments that use the p-values alone."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.checks import check_choice, check_numbers
from depmt.core.errors import InputError
from depmt.core.types import Floats, Indices

# Storey's estimate of pi0 counts the p-values above this.
STOREY_LAMBDA = 0.5


def adjust(p: ArrayLike, method: str = "bh") -> Floats:
    """Adjust p-values for multiple testing.

    Parameters
    ----------
    p : array_like
        P-values. NaN stays NaN and is not counted among the tests, as in R.
    method : str
        For the false discovery rate: "bh" (or "fdr"), "by", "storey" or "gbs". For the
        family-wise error rate: "bonferroni", "holm", "hochberg" or "hommel". Case is ignored.

    Returns
    -------
    ndarray
        The smallest level at which each hypothesis is rejected, in the shape and order of `p`.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful
    approach to multiple testing. J R Stat Soc B 57:289-300.

    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing
    under dependency. Ann Stat 29:1165-1188.

    Storey, Taylor and Siegmund (2004). Strong control, conservative point estimation and
    simultaneous conservative consistency of false discovery rates: a unified approach. J R Stat Soc
    B 66:187-205.

    Gavrilov, Benjamini and Sarkar (2009). An adaptive step-down procedure with proven FDR control
    under independence. Ann Stat 37:619-629.

    Examples
    --------
    >>> depmt.adjust([0.01, 0.02, 0.3, np.nan]).round(2).tolist()
    [0.03, 0.03, 0.3, nan]
    """
    name = check_choice("method", method.lower() if isinstance(method, str) else method, _METHODS)
    values = check_numbers("p", p)
    present = ~np.isnan(values)
    outside = values[(values < 0) | (values > 1)]
    if outside.size:
        raise InputError(f"P-values must lie between 0 and 1; found {outside[0]:g}.")
    if present.any():
        values[present] = _METHODS[name](values[present])
    return values


def gbs_levels(p: Floats, n_tests: int, stage: Indices) -> Floats:
    """Return the smallest alpha at which each stage's p-value passes its GBS constant.

    Stage i passes when p <= i alpha / (m + 1 - i (1 - alpha)) (Gavrilov, Benjamini and Sarkar
    2009); this solves for alpha.
    """
    with np.errstate(divide="ignore"):
        return np.asarray((n_tests + 1 - stage) / stage * p / (1 - p))


def step_down_q_values(levels: Floats) -> Floats:
    """Return the level at which each stage is reached and passed."""
    return np.asarray(np.minimum(np.maximum.accumulate(levels), 1.0))


def null_share(p: Floats) -> float:
    """Return the estimate of Storey, Taylor and Siegmund (2004), capped at 1."""
    return min(1.0, (1 + int(np.sum(p > STOREY_LAMBDA))) / (len(p) * (1 - STOREY_LAMBDA)))


def _bh(p: Floats) -> Floats:
    """Every run needs BH, and importing statsmodels for it would take a third of a usual one."""
    falling = np.argsort(p)[::-1]
    q = np.empty(len(p))
    q[falling] = np.minimum.accumulate(p[falling] / (np.arange(len(p), 0, -1) / len(p)))
    return q


def _gbs(p: Floats) -> Floats:
    order = np.argsort(p, kind="stable")
    q = np.empty(len(p))
    q[order] = step_down_q_values(gbs_levels(p[order], len(p), np.arange(1, len(p) + 1)))
    return q


def _storey(p: Floats) -> Floats:
    return null_share(p) * _bh(p)


def _classical(name: str, p: Floats) -> Floats:
    from statsmodels.stats.multitest import multipletests

    return np.asarray(multipletests(p, method=name)[1])


_METHODS: dict[str, Callable[[Floats], Floats]] = {
    "bh": _bh,
    "fdr": _bh,
    "by": partial(_classical, "fdr_by"),
    "storey": _storey,
    "gbs": _gbs,
    "bonferroni": partial(_classical, "bonferroni"),
    "holm": partial(_classical, "holm"),
    "hochberg": partial(_classical, "simes-hochberg"),
    "hommel": partial(_classical, "hommel"),
}
