"""The test against a size of effect (McCarthy and Smyth 2009), as in limma's treat."""

import numpy as np
from scipy import special

from depmt.core.tails import evidence
from depmt.core.types import Floats


def treat_p_value(t: Floats, margin: Floats, df: Floats, alternative: str) -> Floats:
    """Return the p-values at the null's edge, which lies `margin` standard errors from zero.

    `t` is the ordinary statistic, against zero.
    """
    size = evidence(t, alternative)
    near = special.stdtr(df, margin - size)
    if alternative != "two-sided":
        return np.asarray(near)
    return np.asarray(np.minimum(near + special.stdtr(df, -margin - size), 1.0))
