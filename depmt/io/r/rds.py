"""R's .rds files, read without R: a matrix, a data frame, or a container of Bioconductor's."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, with_quiet_nans
from depmt.core.errors import InputError
from depmt.io.r.objects import from_r
from depmt.io.r.plain import Tagged
from depmt.io.text.packing import Content

_LATIN_1 = 4
_REMEDY = "Save a matrix or a data frame with saveRDS, or pass the object to depmt in R."


def is_rds(data: bytes) -> bool:
    """Tell what saveRDS or save has written by its first bytes."""
    return bool(re.match(rb"RD[XA][23]\n[XA]\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d+\r?\n", data))


def read_rds(file: Content, layer: str | None) -> Any:
    """Return a DataFrame, an array or a Dataset. Nothing in the file is evaluated."""
    from rdata.parser import parse_data

    if file.data.startswith(b"RD"):
        raise InputError(f"{file.name} is a workspace of R, not a single object. {_REMEDY}")
    try:
        with warnings.catch_warnings(action="ignore"):
            saved = _Object.of(parse_data(file.data, extension=".rds").object)
    except MemoryError:
        raise
    except Exception as error:  # the parser raises many kinds
        raise InputError(
            f"{file.name} is a damaged or truncated .rds file, or holds what only R can read "
            f"({error}). {_REMEDY}"
        ) from None
    parts: dict[str, Any] | None
    try:
        if "colData" in saved.attributes:
            parts = _experiment(saved, layer)
        elif layer is not None:
            raise InputError(f"{file.name} holds no SummarizedExperiment, so it has no layer.")
        elif (parts := _container(saved)) is None:
            return saved.table()
    except (LookupError, TypeError):
        raise InputError(
            f"{file.name} holds an R {saved.kind}, which is not a table that depmt can read "
            f"without R. {_REMEDY}"
        ) from None
    return from_r(Tagged("dataset", parts))


@dataclass(frozen=True)
class _Object:
    """A node of the parser's tree. Only the parts that are asked for are converted."""

    node: Any

    @classmethod
    def of(cls, node: Any) -> "_Object":
        return cls(node.referenced_object if node.info.type.name == "REF" else node)

    @property
    def type(self) -> str:
        return str(self.node.info.type.name)

    @property
    def attributes(self) -> dict[str, "_Object"]:
        return _pairs(self.node.attributes)

    @property
    def kind(self) -> str:
        named = self.attributes.get("class")
        return {"VEC": "list"}.get(self.type, "object") if named is None else str(named.vector()[0])

    def items(self) -> dict[str, "_Object"]:
        """Return the parts of a list or an environment by name, but for those that are NULL."""
        if self.type == "ENV":
            own = self.node.value
            chains = [own.frame, *(own.hash_table.value or ())]
            return {name: item for chain in chains for name, item in _pairs(chain).items()}
        if self.type != "VEC":
            raise TypeError
        names = self.attributes.get("names")
        keys = range(1, len(self.node.value) + 1) if names is None else names.vector()
        found = zip(map(str, keys), map(_Object.of, self.node.value), strict=True)
        return {name: item for name, item in found if item.type != "NILVALUE"}

    def vector(self) -> Any:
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
            values = np.asarray(self.vector()).reshape(has["dim"].vector(), order="F")
            if "dimnames" not in has or values.ndim != 2:
                return values
            rows, headings = (_Object.of(one).names() for one in has["dimnames"].node.value)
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
        parts = list(map(_Object.of, columns.node.value))
        names = columns.attributes["names"].vector() if parts else []
        kept = [at for at, part in enumerate(parts) if part.type in ("STR", "REAL", "INT", "LGL")]
        if any("dim" in parts[at].attributes for at in kept):
            raise TypeError
        frame = pd.DataFrame({at: parts[at].vector() for at in kept}, pd.RangeIndex(n_rows))
        frame.columns = pd.Index([names[at] for at in kept])
        return frame if rows is None else frame.set_axis(rows)

    def names(self) -> pd.Index | None:
        return pd.Index(self.vector()) if self.type == "STR" else None


def _string(node: Any) -> str | None:
    if node.value is None:
        return None
    return str(node.value.decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", "replace"))


def _pairs(node: Any) -> dict[str, _Object]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[str(_string(_Object.of(node.tag).node.value))] = _Object.of(node.value[0])
        node = node.value[1]
    return found


def _container(saved: _Object) -> dict[str, Any] | None:
    """Return the parts that the R package takes of the same object, or None for a mere table."""
    has = saved.attributes
    if "assayData" in has:
        return {
            "values": has["assayData"].items()["exprs"].table(),
            "features": has["featureData"].attributes["data"].table(),
            "samples": has["phenoData"].attributes["data"].table(),
        }
    if saved.type != "VEC" or "row.names" in has:
        return None
    items = saved.items()

    def take(**names: str) -> dict[str, Any]:
        return {
            part: items[name].table()
            if items[name].attributes.keys() - {"names"}
            else items[name].vector()
            for part, name in names.items()
            if name in items
        }

    if saved.kind == "EList":
        return take(values="E", features="genes", samples="targets", weights="weights") | {
            "scale": "log"
        }
    if saved.kind == "DGEList":
        parts = take(values="counts", features="genes", samples="samples", offsets="offset")
        if "offsets" in parts:
            parts["offsets"] = np.broadcast_to(parts["offsets"], parts["values"].shape)
        library = parts["samples"][["lib.size", "norm.factors"]].to_numpy(dtype=float).T
        return parts | {"scale": "counts", "library": library}
    unscaled = items["countsFromAbundance"].vector()[0] == "no"  # tximport's
    return take(values="counts", **({"lengths": "length"} if unscaled else {})) | {
        "scale": "counts"
    }


def _experiment(saved: _Object, layer: str | None) -> dict[str, Any]:
    has = saved.attributes
    assays = has["assays"].attributes["data"].attributes["listData"].items()
    chosen = check_choice("layer", next(iter(assays), "") if layer is None else layer, assays)
    samples, of_rows = has["colData"].table(), has
    ids = has["NAMES"].names()
    if "rowRanges" in has:
        of_rows = has["rowRanges"].attributes
        ids = (of_rows.get("partitioning") or of_rows["ranges"]).attributes["NAMES"].names()
    values = pd.DataFrame(np.asarray(assays[chosen].table()), ids, samples.index)
    parts = {"values": values, "features": of_rows["elementMetadata"].table(), "samples": samples}
    if len(assays) > 1:
        parts["note"] = f"Read the assay {chosen!r}. The option layer chooses another."
    if chosen != "counts":
        return parts
    if "normalizationFactors" in assays:
        parts["offsets"] = np.log(np.asarray(assays["normalizationFactors"].table()))
    made = has["metadata"].items().get("countsFromAbundance")
    unscaled = made is not None and made.vector()[0] == "no" and "length" in assays
    if (lengths := assays.get("length" if unscaled else "avgTxLength")) is not None:
        parts["lengths"] = lengths.table()
    return parts | {"scale": "counts"}
