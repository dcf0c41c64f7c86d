"""The design that a DESeqDataSet holds, beside a comparison of groups."""

from collections.abc import Collection, Sequence

import pandas as pd

from depmt.core.errors import listing, warn

_OF_A_SUM = {"~", "+", "-", "("}
_REMEDY = "Name what to adjust for with covariates, or give the whole model as design."


def own_covariates(
    design: Sequence[str], sheet: pd.DataFrame, used: Sequence[str], ids: Collection[str]
) -> tuple[list[str], tuple[str, ...]]:
    """Return the design's other variables, if they are to be adjusted for, and a note or warning.

    `design` is an Origin's. `used` is the group and then the user's covariates, and `ids` names the
    pairs and subjects. Only a plain sum that holds the group says what covariates would say.
    """
    if list(design) == ["matrix"]:
        unused = "The DESeqDataSet's design is a matrix, and was not used."
        return [], () if used[1:] or ids else warn(f"{unused} {_REMEDY}")
    names = [name for name in dict.fromkeys(design) if name not in _OF_A_SUM]
    left = [name for name in names if name not in (*used, *ids)]
    left = [name for name in left if name not in sheet or sheet[name].nunique() > 1]
    if not left:
        return [], ()
    if used[0] in names and not used[1:] and set(left) <= set(sheet):
        return left, (
            f"Adjusted for {listing(left)}, as the DESeqDataSet's design does. For another model, "
            "give design.",
        )
    what = listing(left) if set(left) <= set(sheet) else "further terms"
    return [], warn(f"The DESeqDataSet's design has {what}, which this model leaves out. {_REMEDY}")
