"""Symbols and other ids from a table or a GTF, joined to the features' own annotations."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import labels
from depmt.core.progress import step
from depmt.core.symbols import NO_SYMBOL, symbol_column
from depmt.core.types import Indices
from depmt.io.files import open_table
from depmt.io.r.objects import from_r
from depmt.io.resources.gtf import is_gtf, is_gtf_file, lines_of, read_gtf
from depmt.io.text.cells import plain
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, parse_grid

# Of Ensembl and RefSeq. The point in a name such as AC004556.1 marks no version.
_VERSION = re.compile(r"^(ENS[A-Z]*\d{6,}|[NX][MRP]_\d+)\.\d+")
# With a row for a smaller share of the features, the ids are probably of different kinds.
_FEW_MATCHED = 0.05
_ABSENT, _AMBIGUOUS = -1, -2


@dataclass(frozen=True)
class Joined:
    """All the features' annotations, the new column of `symbols` if there is one, and notes."""

    annotations: pd.DataFrame
    symbols: str | None
    notes: tuple[str, ...]


@step("Reading")
def joined(own: pd.DataFrame, given: object, encoding: str | None = None) -> Joined:
    """Add the columns of `given`, by whichever of them holds most of the features' ids."""
    name = Path(given).name if isinstance(given, str | os.PathLike) else "the annotations"
    ids, examples = labels(own.index), list[str]()
    for table, strict in _tables(given, name, encoding):
        matches = {key: _rows(ids, table[key]) for key in table.columns}
        key = max(matches, key=lambda one: int(np.sum(matches[one] != _ABSENT)), default=None)
        if key is not None and ((rows := matches[key]) != _ABSENT).any():
            if strict and (rows == _AMBIGUOUS).any():
                repeated = own.index[rows == _AMBIGUOUS].unique()
                raise InputError(
                    f"In {name}, {counted(len(repeated), 'id has', 'ids have')} more than one row: "
                    f"{listing(repeated, 5)}. Keep one row for each id, with several values in a "
                    "cell as a;b."
                )
            return _with_columns(own, table, key, rows, name)
        examples += [f"{one!r} like {listing(table[one].dropna()[:2])}" for one in table.columns]
    raise InputError(
        f"No feature's id is in {name}. The ids look like {listing(ids[:2])}, and it has "
        f"{'; '.join(examples[:4])}. Give annotations with the table's kind of id, or choose the "
        "table's ids with id_column (--id-column)."
    )


def _tables(given: object, name: str, encoding: str | None) -> Iterator[tuple[pd.DataFrame, bool]]:
    """Yield the tables to try, and whether ids must not repeat. A GTF's gene names do."""
    given = from_r(given)
    lines: Callable[[], Iterable[bytes]] | None = None
    if isinstance(given, str | os.PathLike):
        if is_gtf_file(path := Path(given)):
            lines = partial(lines_of, path)
        elif isinstance(given := open_table(path, encoding), Text):
            if given.content.startswith(b"##gff-version 3"):
                raise InputError(f"{name} is GFF3. Give the GTF of the same release, or a table.")
            if is_gtf(line.encode() for line in given.head()):
                lines = given.content.splitlines
            else:
                given = parse_grid(given)
    if lines is None:
        yield _table(given, name), True
        return
    for key in ("gene_id", "transcript_id"):
        yield read_gtf(lines(), name, key), False


def _table(given: object, name: str) -> pd.DataFrame:
    """Return a table whose ids are among its columns, and whose empty cells are missing."""
    if isinstance(given, Grid):
        # pandas saves Entrez ids as 7105.0 if some are missing.
        table = plain(given.frame).apply(_without_points)
    elif isinstance(given, pd.DataFrame | pd.Series):
        table = pd.DataFrame(given)
        if not isinstance(table.index, pd.RangeIndex):
            heading = "" if table.index.name in table.columns else table.index.name or ""
            table = table.rename_axis(str(heading)).reset_index(allow_duplicates=True)
    else:
        raise InputError(f"annotations must be a path or a DataFrame, not {type(given).__name__}.")
    table = table.set_axis(labels(table.columns), axis=1).reset_index(drop=True)
    table = table.mask(table.astype(object).isin(["", "#N/A", *NO_SYMBOL]))
    table = table.loc[:, [bool(name) or _may_be_ids(column) for name, column in table.items()]]
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise InputError(f"In {name}, more than one column is named {listing(repeated.unique())}.")
    if table.shape[1] < 2:
        raise InputError(f"There must be a column of ids in {name}, and at least one more.")
    return table


def _without_points(column: pd.Series) -> pd.Series:
    texts = column.astype(str)
    pointed = texts.str.fullmatch(r"\d+\.0")
    if (pointed | column.isna() | texts.isin(["", *NO_SYMBOL])).all():
        return column.mask(pointed, texts.str[:-2])
    return column


def _may_be_ids(column: pd.Series) -> bool:
    """Row numbers, even with some rows taken out, would match Entrez ids by chance."""
    numbers = pd.to_numeric(column.dropna(), errors="coerce")
    return not (numbers < 2 * len(column)).all()


def _rows(ids: list[str], column: pd.Series) -> Indices:
    """Return each id's row: that with the same text, or else the same but for a version."""
    exact: dict[str, int] = {}
    loose: dict[str, int] = {}
    for at, cell in zip(np.flatnonzero(column.notna()), labels(column.dropna()), strict=True):
        for known, text in ((exact, cell), (loose, _unversioned(cell))):
            known[text] = _AMBIGUOUS if text in known else int(at)
    rows = [exact[one] if one in exact else loose.get(_unversioned(one), _ABSENT) for one in ids]
    return np.array(rows, dtype=np.intp)


def _unversioned(text: str) -> str:
    return _VERSION.sub(r"\1", text) if "." in text else text


def _with_columns(
    own: pd.DataFrame, table: pd.DataFrame, key: str, rows: Indices, name: str
) -> Joined:
    added = table.drop(columns=[key, ""], errors="ignore")
    whole = {one: "Int64" for one, kind in added.dtypes.items() if kind.kind in "iu"}
    added = added.astype(whole).reindex(rows).set_axis(own.index)
    symbols, n_matched = symbol_column(added, list(added.columns)), int(np.sum(rows >= 0))
    text = (
        f"Annotated {n_matched:,} of {counted(len(rows), 'feature')} from {name}, by "
        f"{f'its column {key!r}' if key else 'its row names'}."
    )
    if n_doubtful := int(np.sum(rows == _AMBIGUOUS)):
        text += f" {counted(n_doubtful, 'name stands', 'names stand')} for several genes there."
    if taken := [one for one in added.columns if one in own.columns]:
        own = own.rename(columns={one: f"{one}_input" for one in taken})
        text += f" The table's own {listing(taken)} now has the ending _input."
    notes: tuple[str, ...] = (text,)
    if n_matched < _FEW_MATCHED * min(len(rows), len(table)):
        notes = warn(f"{text} So few suggest another kind of id, or another species.")
    parts = [part.reset_index(drop=True) for part in (own, added)]
    return Joined(pd.concat(parts, axis=1).set_axis(own.index), symbols, notes)
