"""From whatever the user gives as `controls` to flags of a fit's features."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.inference.factors.controls import Controls
from depmt.io.r.objects import from_r
from depmt.model.fit import Fitted
from depmt.workflows.given.ids import composed, flags_of, keys_of, read_ids


def resolve_controls(fit: Fitted, controls: object) -> Controls:
    """Take ids, a file with one on each line, or a flag for every feature."""
    given: Any = from_r(controls)
    keys = keys_of(fit.annotations)
    if isinstance(given, str | os.PathLike):
        given = read_ids(Path(given), set().union(*keys.values()))
    if not pd.api.types.is_list_like(given):
        raise InputError("controls must be ids of features, a file of them, or a flag for each.")
    values = given if isinstance(given, pd.Series) else list(given)
    if (flags := flags_of("controls", values, pd.Index(labels(fit.table.index)))) is not None:
        return Controls(flags, f"{flags.sum():,} are flagged")
    # The ids are matched to the table's own, or to the annotation column that holds more of them.
    wanted = set(composed(values))
    by = max(keys, key=lambda name: len(wanted.intersection(keys[name])))
    if not (n_matched := len(wanted.intersection(keys[by]))):
        raise InputError(
            f"The controls match no feature: they look like {listing(sorted(wanted), 3)}, and the "
            f"table's ids like {listing(fit.table.index, 3)}."
        )
    flags = keys[by].isin(wanted).to_numpy()
    return Controls(flags, f"{n_matched:,} of {len(wanted):,} matched {by}")
