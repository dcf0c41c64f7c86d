"""Rows of a saved table whose ids do not name features, or no longer do."""

import re

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing, warn
from depmt.core.types import Flags, Floats

TALLY = "not a feature"
# HTSeq and STAR count the reads that they assigned to no gene in these rows.
_UNASSIGNED = [
    *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned", "__alignment_not_unique"),
    *("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
]
_MONTHS = "jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sept?|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    rf"\d\d?[-. /]+({_MONTHS})([-. /]+\d+)?|({_MONTHS})-\d\d|(19|20)\d\d-\d\d-\d\d( 00:00:00)?"
    r"|\d\d?([/.])\d\d?\6(19|20)\d\d",
    re.IGNORECASE,
)


def tally_rows(ids: pd.Index, values: Floats) -> Flags:
    """Flag the rows of unassigned reads, and a spreadsheet's last row of totals."""
    flags = np.array(ids.isin(_UNASSIGNED))
    if str(ids[-1]).lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        flags[-1] = np.allclose(np.nansum(values[:-1], axis=0), values[-1], 0.01, 0.01)
    return flags


def dates_among(ids: pd.Index, name: str) -> tuple[str, ...]:
    """Warn of the ids that a spreadsheet has made into dates."""
    dates = [text for text in ids if isinstance(text, str) and _DATE.fullmatch(text)]
    if not dates:
        return ()
    return warn(
        f"In {name}, {counted(len(dates), 'id looks', 'ids look')} like dates: "
        f"{listing(dates, 5)}. A spreadsheet does this to genes such as MARCH1 and SEPT2. They "
        "were kept as they are."
    )
