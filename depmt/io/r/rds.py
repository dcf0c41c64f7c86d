"""R's .rds files, read without R: a matrix, a data frame, or a container of Bioconductor's."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice
from depmt.core.errors import InputError
from depmt.io.r.objects import from_r, raw_arrays
from depmt.io.r.plain import Tagged
from depmt.io.r.saved import Saved
from depmt.io.text.packing import Content

_COUNTS, _LOGS = re.compile(r"(?i)(raw|read)?[._ ]?counts?"), re.compile(r"(?i)log|vst|voom")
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
            saved = Saved.of(parse_data(file.data, extension=".rds").object)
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


def _container(saved: Saved) -> dict[str, Any] | None:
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

    if values := {"EList": "E", "MAList": "M"}.get(saved.kind):
        parts = take(values=values, features="genes", samples="targets", weights="weights")
        return parts | {"scale": "log"}
    if saved.kind in ("RGList", "EListRaw"):
        raise raw_arrays(saved.kind)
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


def _default_assay(names: list[str]) -> str:
    """Take the counts, unless logs stand first. r_bridge/R/plain.R has the same rule."""
    first = next(iter(names), "")
    return first if _LOGS.search(first) else next(filter(_COUNTS.fullmatch, names), first)


def _experiment(saved: Saved, layer: str | None) -> dict[str, Any]:
    has = saved.attributes
    assays = has["assays"].attributes["data"].attributes["listData"].items()
    chosen = check_choice("layer", _default_assay(list(assays)) if layer is None else layer, assays)
    samples, of_rows = has["colData"].table(), has
    ids = has["NAMES"].names()
    if "rowRanges" in has:
        of_rows = has["rowRanges"].attributes
        ids = (of_rows.get("partitioning") or of_rows["ranges"]).attributes["NAMES"].names()
    values = pd.DataFrame(np.asarray(assays[chosen].table()), ids, samples.index)
    parts = {"values": values, "features": of_rows["elementMetadata"].table(), "samples": samples}
    if len(assays) > 1:
        parts["note"] = f"Read the assay {chosen!r}. The option layer chooses another."
    if saved.kind == "DESeqDataSet":
        parts["design"] = has["design"].symbols() or ["matrix"]
    if not _COUNTS.fullmatch(chosen):
        return parts
    if "normalizationFactors" in assays:
        parts["offsets"] = np.log(np.asarray(assays["normalizationFactors"].table()))
    made = has["metadata"].items().get("countsFromAbundance")
    unscaled = made is not None and made.vector()[0] == "no" and "length" in assays
    if (lengths := assays.get("length" if unscaled else "avgTxLength")) is not None:
        parts["lengths"] = lengths.table()
    return parts | {"scale": "counts"}
