"""From whatever the user gives as `controls` to flags of a fit's tested features."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import in_order_of, labels
from depmt.core.types import Flags
from depmt.io.r.objects import from_r
from depmt.io.text.encoding import read_text
from depmt.io.text.grid import ragged_rows
from depmt.model.fit import Fitted


def controls_among(fit: Fitted, controls: object) -> tuple[Flags, str]:
    """Take ids, a file with one on each line, or a flag for every feature. Return a note too."""
    given: Any = from_r(controls)
    if isinstance(given, str | os.PathLike):
        given = [row[0] for row in ragged_rows(read_text(Path(given))) if row]
    if not pd.api.types.is_list_like(given):
        raise InputError("controls must be ids of features, a file of them, or a flag for each.")
    if isinstance(given, pd.Series):
        given = in_order_of(given, fit.table.index)
    values = list(given)
    if values and all(isinstance(value, bool | np.bool_) for value in values):
        if len(values) != len(fit.table):
            raise InputError(
                f"controls has {counted(len(values), 'flag')}, for "
                f"{counted(len(fit.table), 'feature')}. Give one for each, or their ids."
            )
        flags, source = np.array(values), f"{sum(values):,} are flagged"
    else:
        flags, source = _matched(fit, set(labels(values)))
    flags = flags[fit.model.tested]
    return flags, f"Of the controls, {source}, and {flags.sum():,} of those features are tested."


def _matched(fit: Fitted, wanted: set[str]) -> tuple[Flags, str]:
    """Match ids to the table's own, or to the annotation column that holds more of them."""
    keys = {"the table's ids": labels(fit.table.index)}
    keys |= {f"column {name!r}": labels(column) for name, column in fit.annotations.items()}
    by = max(keys, key=lambda name: len(wanted.intersection(keys[name])))
    if not (n_matched := len(wanted.intersection(keys[by]))):
        raise InputError(
            f"The controls match no feature: they look like {listing(sorted(wanted), 3)}, and the "
            f"table's ids like {listing(fit.table.index, 3)}."
        )
    return pd.Index(keys[by]).isin(wanted), f"{n_matched:,} of {len(wanted):,} matched {by}"
