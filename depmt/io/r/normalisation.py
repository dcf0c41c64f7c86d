"""The normalisation that a container of counts holds, as offsets."""

from typing import Any

import numpy as np

from depmt.core.errors import InputError
from depmt.core.types import Floats

# Filtering a DGEList leaves its library sizes above the column sums, by nearly one share in all.
_FILTERED_SPREAD = 0.05


def own_offsets(counts: Floats, parts: dict[str, Any]) -> tuple[Floats | None, tuple[str, ...]]:
    """Return the logs of the effective library sizes, if the object sets them, and a note.

    As in edgeR and DESeq2, what is given for each count goes before what is given for each sample.
    """
    samples, library = parts.get("samples"), parts.get("library")
    with np.errstate(divide="ignore", invalid="ignore"):
        if parts.get("offsets") is not None:
            found, name = parts["offsets"], "offsets or normalisation factors for each count"
        elif parts.get("lengths") is not None:
            found = _of_lengths(counts, _full(parts["lengths"], counts))
            name = "transcript lengths, with DESeq2's size factors"
        elif library is None and samples is not None and "sizeFactor" in samples:
            found, name = np.log(samples["sizeFactor"].to_numpy(dtype=float)), "size factors"
        elif library is not None and _sizes_were_set(counts, library):
            found, name = np.log(library[0]), "library sizes"
        else:
            return None, ()
    return _full(found, counts), (f"The object holds its own normalisation: {name}.",)


def _full(given: Any, counts: Floats) -> Floats:
    try:
        return np.broadcast_to(np.asarray(given, dtype=float), counts.shape)
    except ValueError:
        raise InputError(
            f"The object's offsets or lengths have the shape {np.shape(given)}, and its counts "
            f"{counts.shape}. Subset the whole object, and not its counts alone."
        ) from None


def _sizes_were_set(counts: Floats, library: Floats) -> bool:
    """Tell whether sizes with no normalisation factors are more than the depths of the samples."""
    excess = np.log(library[0] / counts.sum(axis=0))
    return bool(
        (library[1] == 1).all() and (excess.min() < -1e-6 or np.ptp(excess) > _FILTERED_SPREAD)
    )


def _of_lengths(counts: Floats, lengths: Floats) -> Floats:
    """Add to the log lengths the median ratio of what they leave (Anders and Huber 2010)."""
    logs = np.log(lengths)
    rates = np.log(counts) - logs
    complete = rates[np.isfinite(rates).all(axis=1)]
    if not len(complete):
        raise InputError(
            "No feature has reads and a length in every sample, so the lengths cannot be "
            "normalised. Estimate the object's size factors or offsets first."
        )
    return np.asarray(logs + np.median(complete - complete.mean(axis=1, keepdims=True), axis=0))
