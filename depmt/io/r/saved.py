"""The vectors, matrices and data frames within a parsed .rds file."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from depmt.core.checks import with_quiet_nans
from depmt.core.labels import label
from depmt.io.r.plain import checked_matrix

_LATIN_1 = 4
_ATOMIC = ("STR", "REAL", "INT", "LGL")
_NA_INTEGER64 = -(2**63)


@dataclass(frozen=True)
class Saved:
    """A node of the parser's tree. Only the parts that are asked for are converted."""

    node: Any

    @classmethod
    def of(cls, node: Any) -> "Saved":
        return cls(node.referenced_object if node.info.type.name == "REF" else node)

    @property
    def type(self) -> str:
        return str(self.node.info.type.name)

    @property
    def attributes(self) -> dict[str, "Saved"]:
        return _pairs(self.node.attributes)

    @property
    def kind(self) -> str:
        named = self.attributes.get("class")
        return {"VEC": "list"}.get(self.type, "object") if named is None else str(named.vector()[0])

    def items(self) -> dict[str, "Saved"]:
        """Return the parts of a list or an environment by name, but for those that are NULL."""
        if self.type == "ENV":
            own = self.node.value
            chains = [own.frame, *(own.hash_table.value or ())]
            return {name: item for chain in chains for name, item in _pairs(chain).items()}
        if self.type != "VEC":
            raise TypeError
        names = self.attributes.get("names")
        keys = range(1, len(self.node.value) + 1) if names is None else names.vector()
        found = zip(map(str, keys), map(Saved.of, self.node.value), strict=True)
        return {name: item for name, item in found if item.type != "NILVALUE"}

    def inherits(self, kind: str) -> bool:
        return "class" in self.attributes and kind in self.attributes["class"].vector()

    def symbols(self) -> list[str]:
        """Return the names in a formula or a call, those of operators too."""
        if self.type == "SYM":
            return [str(_string(self.node.value))]
        parts = self.node.value if self.type in ("LANG", "LIST") else ()
        return [name for part in parts for name in Saved.of(part).symbols()]

    def vector(self) -> Any:
        """Return the values that R would print, which some classes do not store as they are."""
        if self.inherits("Rle"):
            runs = self.attributes
            return runs["values"].vector().repeat(runs["lengths"].vector().astype(int))
        if self.inherits("integer64"):
            whole = np.ma.getdata(self.node.value).astype("=f8").view(np.int64)
            return np.where(whole == _NA_INTEGER64, np.nan, whole)
        stored = self._stored()
        if self.inherits("Date"):
            days = np.floor(stored).astype("datetime64[D]")
            return np.where(np.isnat(days), np.array(None), days.astype(str).astype(object))
        return _times(stored, self.attributes.get("tzone")) if self.inherits("POSIXct") else stored

    def _stored(self) -> Any:
        cells = self.node.value
        if self.type == "STR":
            return np.array([_string(cell) for cell in cells], dtype=object)
        if self.type == "REAL":
            return with_quiet_nans(np.ma.filled(cells, np.nan))
        if self.type not in ("INT", "LGL"):
            raise TypeError
        absent, cells = np.ma.getmaskarray(cells), np.ma.getdata(cells)
        if "levels" in self.attributes:
            levels = self.attributes["levels"].vector()
            values = np.append(levels, [None])[np.where(absent, 0, cells) - 1]
            return pd.Categorical(values, levels[pd.notna(levels)])
        gap: Any = np.nan if self.type == "INT" else None
        return np.where(absent, gap, cells) if absent.any() else cells

    def table(self) -> Any:
        """Return a matrix or a data frame, of base R or of S4Vectors."""
        has = self.attributes
        if "dim" in has and self.type != "VEC":
            values = checked_matrix(
                np.asarray(self.vector()).reshape(has["dim"].vector(), order="F")
            )
            if "dimnames" not in has or values.ndim != 2:
                return values
            rows, headings = (Saved.of(one).names() for one in has["dimnames"].node.value)
            return (
                values
                if rows is None and headings is None
                else pd.DataFrame(values, rows, headings)
            )
        if "listData" in has:
            columns, rows = has["listData"], has["rownames"].names()
            n_rows = int(has["nrows"].vector()[0])
        else:
            columns, rows = self, has["row.names"].names()
            numbers = has["row.names"].vector()  # NA and a count stand for 1, 2, 3...
            n_rows = (
                int(abs(numbers[1]))
                if rows is None and len(numbers) == 2 and pd.isna(numbers[0])
                else len(numbers)
            )
        parts = list(map(Saved.of, columns.node.value))
        names = columns.attributes["names"].vector() if parts else []
        flat = [one for part, name in zip(parts, names, strict=True) for one in part._columns(name)]
        frame = pd.DataFrame(
            {at: cells for at, (_, cells) in enumerate(flat)}, pd.RangeIndex(n_rows)
        )
        frame.columns = pd.Index([name for name, _ in flat])
        return frame if rows is None else frame.set_axis(rows)

    def _columns(self, name: str) -> Iterator[tuple[str, Any]]:
        """A column that is a matrix or a frame becomes several. One of lists becomes text."""
        has = self.attributes
        is_matrix = "dim" in has and len(has["dim"].vector()) == 2 and self.type in _ATOMIC
        if is_matrix or "nrows" in has or "row.names" in has:
            inner = pd.DataFrame(self.table())
            if isinstance(inner.columns, pd.RangeIndex):
                inner.columns += 1
            for within, cells in inner.items():
                yield (f"{name}.{within}" if inner.shape[1] > 1 else name), cells.array
        elif self.type in _ATOMIC or self.inherits("Rle"):
            yield name, self.vector()
        else:
            yield name, self._lists()

    def _lists(self) -> Any:
        """Join each row's values. What only R can show stands as its class, such as <GRanges>."""
        has = self.attributes
        try:
            if "unlistData" in has:
                ends = has["partitioning"].attributes["end"].vector()
                rows = np.split(np.asarray(has["unlistData"].vector()), ends[:-1])
            elif self.type == "VEC" and not self.inherits("POSIXlt"):
                cells = map(Saved.of, self.node.value)
                rows = [np.array([]) if one.type == "NILVALUE" else one.vector() for one in cells]
            else:
                raise TypeError
        except TypeError:
            return f"<{self.kind}>"
        return np.array([_joined(row) for row in rows], dtype=object)

    def names(self) -> pd.Index | None:
        return pd.Index(self.vector()) if self.type == "STR" else None


def _string(node: Any) -> str | None:
    if node.value is None:
        return None
    return str(node.value.decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", "replace"))


def _pairs(node: Any) -> dict[str, Saved]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[str(_string(Saved.of(node.tag).node.value))] = Saved.of(node.value[0])
        node = node.value[1]
    return found


def _times(seconds: Any, zone: Saved | None) -> Any:
    """Write times in their own zone. One that names none is this machine's, as it is in R."""
    name = "" if zone is None else zone.vector()[0]
    place = None if not name else ZoneInfo(name) if name in available_timezones() else UTC

    def text(at: float) -> str:
        return f"{datetime.fromtimestamp(at, place):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")

    return np.array([text(at) if np.isfinite(at) else None for at in seconds], dtype=object)


def _joined(cells: Any) -> str:
    return ";".join("NA" if pd.isna(cell) else label(cell) for cell in cells)
