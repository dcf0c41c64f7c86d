"""Long tables: a row for each feature in each sample."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, abridged, counted, listing
from depmt.core.labels import folded
from depmt.core.limits import check_size
from depmt.core.types import Flags, Indices
from depmt.io.source import Source
from depmt.io.text.cells import coded, matching, plain, trimmed
from depmt.io.text.numbers import MISSING, holds_numbers

_VALUES = re.compile(
    r"(log2?[ ._]?)?(value|intensity|abundance|expression|quantity|counts?|npx|rfu)", re.IGNORECASE
)


@dataclass(frozen=True)
class Key:
    """What each row of a long table belongs to: a feature, or a sample."""

    heading: str
    codes: Indices
    names: list[str]

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        """Take the column that names them."""
        return cls(str(column.name), *coded(column))

    def first_rows(self) -> Indices:
        """Return the first row of each."""
        first = np.empty(len(self.names), dtype=np.intp)
        first[self.codes[::-1]] = np.arange(len(self.codes))[::-1]
        return first

    def any(self, flags: Flags) -> Flags:
        """Say of each whether any of its rows is flagged."""
        return np.bincount(self.codes, flags, len(self.names)) > 0

    def describing(self, frame: pd.DataFrame) -> Flags:
        """Flag the columns that are the same in all the rows of each."""
        first = self.first_rows()[self.codes]
        some = np.flatnonzero(first != np.arange(len(first)))[:200]  # most columns fail on these

        def is_same(column: pd.Series) -> bool:
            if not trimmed(column.iloc[some]).equals(trimmed(column.iloc[first[some]])):
                return False
            cells = trimmed(column)
            return bool(cells.equals(cells.take(first)))

        return np.array([is_same(column) for _, column in frame.items()], dtype=bool)


def widened(
    source: Source,
    features: Key,
    samples: Key,
    quantity: str,
    *,
    of_features: Collection[str] | None = None,
    of_samples: Collection[str] | None = None,
    doubted: Flags | None = None,
    highest: bool = False,
) -> Source:
    """Return features x samples. The values of `doubted` rows are missing.

    The annotations and the sheet are the columns named; by default, all that describe a feature
    or a sample. A DataFrame keeps those too, as its user may have added them. A feature with no id
    is set aside. Several values of one feature in one sample are an error, or give their `highest`.
    """
    frame, name = source.frame, source.name
    if twice := [one for one in (quantity, features.heading) if source.columns.count(one) > 1]:
        raise InputError(f"In {name}, more than one column is named {listing(twice)}.")
    if "" in samples.names:
        row = int(np.argmax(samples.codes == samples.names.index("")))
        raise InputError(f"In {name}, data row {row + 1} names no sample in {samples.heading!r}.")
    check_size(name, len(features.names), len(samples.names))
    ids = pd.CategoricalIndex(pd.Categorical.from_codes(features.codes, pd.Index(features.names)))
    labelled = frame.copy(deep=False)
    labelled.index = ids
    cells = source.cells(labelled, np.arange(frame.shape[1]) == source.columns.index(quantity))
    numbers, mark, notes = cells.read(source.decimal)
    amounts, nameless = numbers[:, 0], np.array([not one for one in features.names])
    given = ~np.isnan(amounts) & ~nameless[features.codes]
    given &= ~(source.zero_is_missing & (amounts == 0)) & (True if doubted is None else ~doubted)
    values = np.full((len(features.names), len(samples.names)), np.nan)
    values[features.codes[given], samples.codes[given]] = amounts[given]
    if highest:
        np.fmax.at(values, (features.codes[given], samples.codes[given]), amounts[given])
    elif len(clashes := np.flatnonzero(given & (values[features.codes, samples.codes] != amounts))):
        raise InputError(
            f"{cells.where(clashes[0], 0)} differs from another row of that feature in the sample "
            f"{samples.names[samples.codes[clashes[0]]]!r}. Export one value for each, or choose "
            "another quantity or id_column. Peptides become proteins with summarize_by."
        )
    if nameless.any():
        n_rows = counted(int(nameless[features.codes].sum()), "row")
        notes += (f"Set aside {n_rows} with nothing in {features.heading!r}.",)

    others = frame.loc[:, ~frame.columns.isin([features.heading, samples.heading, quantity])]

    def described(key: Key, headings: Collection[str] | None) -> pd.DataFrame:
        kept = others.columns.isin(list(headings or ()))
        if headings is None or not source.from_text:
            kept |= key.describing(others)
        return plain(others.loc[:, kept].iloc[key.first_rows()])

    sheet = described(samples, of_samples).set_axis(pd.Index(samples.names, name=samples.heading))
    table = pd.DataFrame(values, pd.Index(features.names, name=features.heading), samples.names)
    return replace(
        source.rebuilt(table, described(features, of_features), notes),
        sheet=sheet.mask(sheet.isin(MISSING)) if sheet.shape[1] or of_samples else None,
        set_aside=np.where(nameless, "no id", "") if nameless.any() else None,
        decimal=mark,
        sample_column=samples.heading,
    )


def feature_place(source: Source, sample: int) -> int | None:
    """Return the column that names each feature once in a sample, if any. Words come first."""
    if source.id_column is not None:
        return source.place(source.id_column, "id_column")
    samples, found = Key.of(source.frame.iloc[:, sample]), []
    for at, (_, column) in enumerate(source.frame.items()):
        is_number = holds_numbers(column)
        if is_number and not matching(trimmed(column.iloc[:1000]), r"\d+").all():
            continue
        key = Key.of(column)
        pairs = key.codes * len(samples.names) + samples.codes
        # A few repeats are for `widened` to judge.
        n_pairs = len(pd.unique(pairs))
        if at != sample and len(key.names) < 0.75 * n_pairs and n_pairs >= 0.9 * len(pairs):
            found.append((is_number, -n_pairs, len(key.names), at))
    return min(found)[-1] if found else None


def from_long(source: Source, sample: int) -> Source:
    """Widen a long table of no known program, given the column that names its samples."""
    frame, columns = source.frame, source.columns
    what = f"{source.name} as a long table, with samples in {columns[sample]!r}"
    if (feature := feature_place(source, sample)) is None:
        raise InputError(
            f"Cannot read {what}: no column names each feature once in each sample. Name it with "
            "id_column; or, if the rows are samples, give each a name of its own."
        )
    features, samples = (Key.of(frame.iloc[:, at]) for at in (feature, sample))
    samples, merged = _spelt_alike(samples, features)
    varying = frame.loc[:, ~features.describing(frame) & ~samples.describing(frame)]
    found = [str(name) for name, column in varying.items() if holds_numbers(column, False)]
    found = [name for name in found if name not in ("", "Unnamed: 0")]  # the rows' numbers
    usual = found if len(found) == 1 else list(filter(_VALUES.fullmatch, found))
    if source.quantity is not None:
        usual = [columns[source.place(source.quantity, "quantity")]]
    if len(usual) != 1:
        cause = f"its values may be in {listing(found)}" if found else "no column holds its values"
        raise InputError(f"Cannot read {what}: {cause}. Choose a column with quantity.")
    note = f"Read {what}, features in {features.heading!r} and values in {usual[0]!r}."
    if others := [name for name in found if name != usual[0]]:
        note += f" The option quantity can choose {listing(others)}."
    source = replace(source, notes=(*source.notes, note, *merged), id_column=None)
    return widened(source, features, samples, usual[0])


def _spelt_alike(samples: Key, features: Key) -> tuple[Key, tuple[str, ...]]:
    """Join the samples whose names differ only in case or spaces, and that share no feature."""
    families: dict[str, list[int]] = {}
    for code in np.argsort(-np.bincount(samples.codes), kind="stable").tolist():
        families.setdefault(folded(samples.names[code]), []).append(code)
    into, said = np.arange(len(samples.names)), []
    for usual, *others in families.values():
        own = features.codes[np.isin(samples.codes, [usual, *others])] if others else ()
        if others and len(np.unique(own)) == len(own):
            into[others] = usual
            said += [f"{samples.names[one]!r} as {samples.names[usual]!r}" for one in others]
    if not said:
        return samples, ()
    kept, codes = np.unique(into, return_inverse=True)
    joined = Key(samples.heading, codes[samples.codes], [samples.names[one] for one in kept])
    return joined, (f"In column {samples.heading!r}, took {abridged(said, 6)}.",)
