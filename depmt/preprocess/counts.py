"""RNA-seq counts: edgeR's filter and TMM factors, and limma's voom, at their default settings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from depmt.core.errors import InputError, counted, listing
from depmt.core.types import Flags, Floats
from depmt.model.design.matrix import Design

_MIN_COUNT, _MIN_TOTAL, _LARGE_GROUP, _LARGE_SHARE = 10, 15, 10, 0.7
_RATIO_TRIM, _LEVEL_TRIM = 0.3, 0.05
_SPAN = 0.5


@dataclass(frozen=True)
class Voom:
    """Log2 counts per million and their weights, for the `kept` features; and `means` of all."""

    kept: Flags
    values: Floats
    weights: Floats
    factors: Floats
    note: str
    normalised_by: str
    own_factors: bool
    means: Floats


def prepare_counts(
    counts: Floats,
    design: Design,
    library: Floats | None = None,
    filtered: bool = True,
    offsets: Floats | None = None,
    tmm: bool = True,
    names: Sequence[str] = (),
) -> Voom:
    """Filter, normalise and weight.

    `offsets`, the logs of each count's effective library size up to a constant a row, always
    stand. Without them a `library` stands, unless its factors are all 1.
    """
    _check_counts(counts)
    sizes = counts.sum(axis=0) if library is None else library.prod(axis=0)
    _check_read(sizes, names, "no reads")
    kept = expressed(counts, sizes, design) if filtered else counts.sum(axis=1) > 0
    if kept.sum() < 2:
        raise InputError(
            f"Too few features have enough reads to be tested ({kept.sum()}). Check that the "
            "values are raw counts, or set scale."
        )
    every, counts = counts, counts[kept]
    _check_read(counts.sum(axis=0), names, "no reads in the features that can be tested")
    own = has_own_factors(library, offsets)
    if offsets is not None:
        sizes, origin = _effective_sizes(offsets[kept], sizes), "the object's own factors"
        logs = np.log(sizes).mean(axis=0) - np.log(counts.sum(axis=0))
        factors = np.exp(logs - logs.mean())
    elif library is not None and own:
        factors, origin = library[1], "the given factors"
    elif tmm:
        factors = tmm_factors(counts)
        sizes, origin = counts.sum(axis=0) * factors, "TMM factors"
    else:
        factors, origin = np.ones(len(sizes)), "library sizes alone"
    span = f" ({factors.min():.2f} to {factors.max():.2f})" if own or tmm else ""
    note = (
        f"Set aside {counted(int(np.sum(~kept)), 'feature')} with low counts, normalised by "
        f"{origin}{span}, and weighted by voom. Effects are log2 fold changes."
    )
    means = _normalised_means(every, np.log(sizes) if offsets is None else offsets)
    return Voom(kept, *voom(counts, sizes, design), factors, note, origin, own, means)


def _normalised_means(counts: Floats, log_sizes: Floats) -> Floats:
    """Return DESeq2's baseMean, for size factors whose geometric mean is 1."""
    with np.errstate(invalid="ignore"):
        factors = np.exp(log_sizes - log_sizes.mean(axis=-1, keepdims=True))
        return np.asarray(np.mean(counts / factors, axis=1))


def _check_read(sizes: Floats, names: Sequence[str], lack: str) -> None:
    if len(empty := np.flatnonzero(sizes == 0)):
        named = listing(names[at] if len(names) else f"sample {at + 1}" for at in empty.tolist())
        raise InputError(f"There are {lack} for {named}. Leave such samples out of the sheet.")


def viewed_counts(
    counts: Floats, library: Floats | None, offsets: Floats | None, tmm: bool
) -> tuple[Flags, Floats, Floats]:
    """Flag the features with enough reads in a quarter of the samples; give their logs, and depths.

    This needs no design, and no sample need have reads. It normalises as `prepare_counts` does.
    """
    _check_counts(counts)
    depth = counts.sum(axis=0)
    read = depth > 0
    if not read.any():
        raise InputError("No sample has any reads.")
    enough = counts[:, read] / depth[read] >= _MIN_COUNT / np.median(depth[read])
    kept = enough.sum(axis=1) >= max(read.sum() / 4, min(2, read.sum()))
    if not kept.any():
        raise InputError("No feature has enough reads. Check that the values are raw counts.")
    counts = counts[kept]
    sizes = counts.sum(axis=0)
    read, logs = sizes > 0, np.full(counts.shape, np.nan)
    counts, sizes = counts[:, read], sizes[read]
    if offsets is not None:
        sizes = _effective_sizes(offsets[np.ix_(kept, read)], sizes)
    elif library is not None and has_own_factors(library, offsets):
        sizes = library.prod(axis=0)[read]
    elif tmm:
        sizes = sizes * tmm_factors(counts)
    logs[:, read] = np.log2((counts + 0.5) / (sizes + 1) * 1e6)
    return kept, logs, depth


def has_own_factors(library: Floats | None, offsets: Floats | None) -> bool:
    """Say whether counts came with a normalisation, which then stands."""
    return offsets is not None or (library is not None and bool((library[1] != 1).any()))


def _check_counts(counts: Floats) -> None:
    if np.isnan(counts).any() or counts.min() < 0:
        raise InputError(
            "Counts cannot be missing or negative. Write 0 for a gene with no reads, or, if these "
            "are not counts, set scale."
        )


def _effective_sizes(offsets: Floats, sizes: Floats) -> Floats:
    """Give each row of offsets the libraries' mean level, as edgeR's scaleOffset does."""
    if not np.isfinite(offsets).all():
        raise InputError(
            "The object's offsets or normalisation factors hold missing, zero or infinite values "
            "for features that have reads. Mend them, or give the counts alone."
        )
    return np.asarray(np.exp(offsets - offsets.mean(axis=1, keepdims=True) + np.log(sizes).mean()))


def expressed(counts: Floats, sizes: Floats, design: Design) -> Flags:
    """Flag the features that filterByExpr keeps for this design (Chen, Lun and Smyth 2016)."""
    needed = 1 / (1 - np.diag(design.residuals(np.eye(len(sizes))))).max()
    if needed > _LARGE_GROUP:
        needed = _LARGE_GROUP + (needed - _LARGE_GROUP) * _LARGE_SHARE
    enough = np.sum(counts / sizes >= _MIN_COUNT / np.median(sizes), axis=1)
    return np.asarray((enough >= needed - 1e-9) & (counts.sum(axis=1) >= _MIN_TOTAL))


def tmm_factors(counts: Floats) -> Floats:
    """Return the trimmed means of M-values (Robinson and Oshlack 2010), with a product of 1."""
    sizes = counts.sum(axis=0)
    quartiles = np.quantile(counts, 0.75, axis=0) / sizes
    reference = np.abs(quartiles - quartiles.mean()).argmin()
    if np.median(quartiles) < 1e-20:
        reference = np.sqrt(counts).sum(axis=0).argmax()
    logs = np.array([_trimmed_mean(column, counts[:, reference]) for column in counts.T])
    return np.asarray(2 ** (logs - logs.mean()))


def _trimmed_mean(sample: Floats, reference: Floats) -> float:
    both = (sample > 0) & (reference > 0)
    x, y, n_x, n_y = sample[both], reference[both], sample.sum(), reference.sum()
    ratio, level = np.log2((x / n_x) / (y / n_y)), (np.log2(x / n_x) + np.log2(y / n_y)) / 2
    if np.abs(ratio).max(initial=0) < 1e-6:
        return 0.0
    kept = _central(ratio, _RATIO_TRIM) & _central(level, _LEVEL_TRIM)
    weights = 1 / ((n_x - x) / n_x / x + (n_y - y) / n_y / y)[kept]
    return float(ratio[kept] @ weights / weights.sum()) if kept.any() else 0.0


def _central(values: Floats, trim: float) -> Flags:
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks, lowest = (np.cumsum(ties) - (ties - 1) / 2)[which], int(len(values) * trim) + 1
    return np.asarray((ranks >= lowest) & (ranks <= len(values) + 1 - lowest))


def voom(counts: Floats, sizes: Floats, design: Design) -> tuple[Floats, Floats]:
    """Return log2 counts per million, and their precision weights (Law et al. 2014).

    `sizes` holds a library size for each sample, or for each count.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess

    offsets = np.log2((sizes + 1) / 1e6)
    values = np.log2(counts + 0.5) - offsets
    residuals, variances = design.scatter(values)
    x = values.mean(axis=1) + offsets.mean(axis=-1)
    trend = lowess(variances**0.25, x, frac=_SPAN, it=3, delta=0.01 * np.ptp(x))
    root = np.interp(values - residuals + offsets, trend[:, 0], trend[:, 1])
    if not (root > 0).all():
        raise InputError(
            "These counts show no mean-variance trend for voom. Check that they are raw."
        )
    return values, root**-4
