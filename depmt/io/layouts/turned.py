"""Tables with samples in rows, and with columns that describe them beside the features."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import folded
from depmt.core.limits import check_size
from depmt.core.types import Flags
from depmt.io.source import Source
from depmt.io.text.cells import matching, plain, text_of_column, trimmed
from depmt.io.text.numbers import MISSING, numeric_columns

# What studies usually record of a sample, by the first word of its heading.
_OF_SAMPLES = re.compile(
    r"(age|sex|gender|bmi|weight|height|batch|plate|well|run|injection|order|visit|time|timepoint"
    r"|day|week|month|year|dose|group|class|label|condition|treatment|status|patient|subject|donor"
    r"|sample|replicate|rin|pmi|normscale|hybcontrolnormscale)"
    r"(_?(id|no|nr|number)|[ ._(].*)?|",
    re.IGNORECASE,
)
_LONGEST_GAP = 3


def turned(
    source: Source, at: int, described: Collection[str] = (), features: Flags | None = None
) -> Source:
    """Return features x samples, with the columns that describe the samples as the sheet.

    The column `at` names the samples. `features` flags the features, if the format knows them.
    """
    if source.id_column is not None or source.quantity is not None:
        raise InputError(
            f"The samples are in the rows of {source.name}, so its headings are the ids, and it "
            "holds one quantity. Leave out id_column and quantity."
        )
    frame = source.frame.copy(deep=False)
    check_size(source.name, frame.shape[1], len(frame))
    frame.index = pd.Index(told_apart(list(text_of_column(frame.iloc[:, at]))))
    if features is None:
        features = ~_sample_columns(frame, at, set(map(folded, described)))
    if not features.any():
        raise InputError(
            f"The samples are in the rows of {source.name}, but no column is a feature."
        )
    numbers, mark, notes = source.cells(frame, features).read(source.decimal, "sample")
    values = pd.DataFrame(numbers.T, frame.columns[features], frame.index)
    sheet = plain(frame.loc[:, ~features & (np.arange(len(features)) != at)])
    sheet = sheet.loc[:, ~sheet.columns.duplicated()].rename_axis(source.columns[at] or None)
    note = (
        f"The samples are in the rows of {source.name}, so its columns are the "
        f"{counted(len(values), 'feature')}, from {values.index[0]!r} to {values.index[-1]!r}."
    )
    if sheet.shape[1]:
        note += f" Not taken as features: {listing(sheet.columns, 40)}. These describe the samples."
    return replace(
        source.rebuilt(values, pd.DataFrame(index=values.index), (note, *notes)),
        sheet=sheet.mask(sheet.isin(MISSING)),
        decimal=mark,
    )


def told_apart(names: list[str]) -> list[str]:
    """Number every sample of a repeated name, such as a plate's controls: none passes for all."""
    counts, seen, found = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        found.append(name if name and counts[name] == 1 else f"{name} ({seen[name]})".strip())
    return found


def _sample_columns(frame: pd.DataFrame, at: int, described: set[str]) -> Flags:
    """Flag words, and the sheet's own columns; and at either edge, what is unlike the features."""
    headings = list(frame.columns)
    flags = ~numeric_columns(frame)
    flags |= np.array([folded(heading) in described for heading in headings])
    flags[at] = True
    shapes = [re.sub(r"\d+", "0", heading) for heading in headings]
    middle = np.flatnonzero(~flags)[:: 1 + len(flags) // 200]
    if not len(middle):
        return flags
    shape, count = Counter(shapes[one] for one in middle).most_common(1)[0]
    has_shape = count >= max(5, 0.8 * len(middle))

    def is_whole(one: int) -> bool:
        return bool(matching(trimmed(frame.iloc[:, one]), r"-?\d+|\D*").all())

    fractional = len(middle) >= 20 and np.mean([is_whole(one) for one in middle]) < 0.2

    def is_unlike(one: int) -> bool:
        if has_shape and shapes[one] == shape:
            return False
        # Controls among numbered probes, and spike-ins, carry numbers too.
        if has_shape and not re.search(r"\d\d\d", headings[one]):
            return True
        cells = trimmed(frame.iloc[:, one]).unique()
        coded = fractional and is_whole(one) and len(cells) > 1
        return coded or bool(_OF_SAMPLES.fullmatch(headings[one]))

    for order in (range(len(flags)), range(len(flags) - 1, -1, -1)):
        gap: list[int] = []
        for one in order:
            if flags[one] or is_unlike(one):
                flags[[*gap, one]], gap = True, []
            elif (has_shape and shapes[one] == shape) or len(gap) >= min(
                _LONGEST_GAP, len(flags) // 20
            ):
                break
            else:
                gap.append(one)
    return flags
