"""The result tables of limma, edgeR and DESeq2."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import labels, resolved
from depmt.core.types import Floats
from depmt.io.formats.thresholds import AGAINST_A_THRESHOLD, wald_threshold
from depmt.io.source import Source
from depmt.io.text.numbers import Cells

# Each program's columns: the effect, the p-value, and the adjusted p-value.
_PROGRAMS = {
    "limma": ("logFC", "P.Value", "adj.P.Val"),
    "edgeR": ("logFC", "PValue", "FDR"),
    "DESeq2": ("log2FoldChange", "pvalue", "padj"),
}
_STATISTICS = ("t", "stat", "F", "LR")
# A table of several coefficients has one of these statistics, after their effects and any mean.
_OF_SEVERAL, _MEANS = ("F", "LR"), ("AveExpr", "logCPM")
_MOST_DF = 200
_FRACTION = r"\W*\d*[.,]\d*[1-9]\d*(?:[eE][-+]?\d+)?\W*"
# The normal score of the least p-value that a double can hold.
_LARGEST_Z = 38.5


@dataclass(frozen=True)
class ResultTable:
    """Each feature's effect, signed statistic, two-sided p-value, and signed normal score.

    The `annotations` are indexed by id. That is the `row_names`, unless they only number the rows.

    A test of several coefficients has their `effects`, if any, and perhaps known `term_df`. Its
    statistic is F, or a likelihood ratio over its df; and `effect` is the range of 0 and those.
    """

    program: str
    effect: Floats
    statistic: Floats
    p: Floats
    z: Floats
    annotations: pd.DataFrame
    notes: tuple[str, ...]
    row_names: pd.Index
    effects: dict[str, Floats] | None = None
    term_df: float = np.nan


def read_result_table(source: Source) -> ResultTable:
    """Recognise a table by its columns, and refuse one whose tests are not of a zero effect."""
    name, has = source.name, {column: column for column in source.columns}
    wanted = [*_STATISTICS, *(column for columns in _PROGRAMS.values() for column in columns)]
    has |= {
        column: found for column in wanted if (found := resolved(column, source.columns)) in has
    }
    known = [program for program, columns in _PROGRAMS.items() if columns[1] in has]
    if not known:
        raise InputError(
            f"{name} is not a table of limma, edgeR or DESeq2: it has no column P.Value, PValue or "
            f"pvalue. Its columns are {listing(source.columns)}."
        )
    program = next((one for one in known if _PROGRAMS[one][0] in has), known[0])
    effect_column, p_column, adjusted_column = _PROGRAMS[program]
    if effect_column not in has and not has.keys() & _OF_SEVERAL:
        raise InputError(f"{name} has no column {effect_column}.")
    kind = next((column for column in _STATISTICS if column in has), None)
    others = (*_MEANS, "B", "baseMean", "lfcSE")
    effect_columns = [has[effect_column]] if effect_column in has else _effect_columns(source)
    used = [has[column] for column in (p_column, kind, adjusted_column) if column in has]
    used = [*effect_columns, *used]
    frame = source.load([*used, *others])
    if len(set(frame.columns)) < frame.shape[1]:
        raise InputError(f"In {name}, columns share a name. Give a table of one comparison.")
    row_names = frame.index
    if source.id_column is None and (column := _id_column(frame, {*used, *others})):
        frame = frame.set_index(column)
    numbers = Cells(name, frame[used]).numbers(source.decimal)
    at = len(effect_columns)
    effects, p = numbers[:, :at], numbers[:, at]
    if len(outside := np.flatnonzero((p < 0) | (p > 1))):
        raise InputError(
            f"{Cells(name, frame[used]).where(outside[0], at)} is not between 0 and 1."
        )

    size = np.minimum(-special.ndtri(p / 2), _LARGEST_Z)
    statistic = np.sign(effects[:, 0]) * size if kind is None else numbers[:, at + 1]
    term_df = _chi_square_df(statistic, p) if kind in ("LR", "stat") else np.nan
    several = None
    if effect_column not in has or term_df > 1:
        # DESeq2 shows one of the coefficients that it tests, which stays as an annotation.
        names = [] if effect_column in has else effect_columns
        several = {one.removeprefix("logFC."): effects[:, j] for j, one in enumerate(names)}
        with_zero = np.column_stack([np.zeros(len(p)), *several.values()])
        effect = np.fmax.reduce(with_zero, axis=1) - np.fmin.reduce(with_zero, axis=1)
        effect[np.isnan(with_zero[:, 1:]).all(axis=1)] = np.nan
        statistic, z = (statistic / term_df if term_df > 0 else statistic), size
        dropped = [*names, *used[at : at + 2]]
    else:
        effect, dropped = effects[:, 0], used[: 2 + bool(kind)]
        if kind in _OF_SEVERAL or (kind == "stat" and _is_chi_square(statistic, p)):
            statistic = np.sign(effect) * np.sqrt(np.maximum(statistic, 0))
        elif _has_threshold(program, frame, effect, p, source.decimal):
            raise InputError(f"{name} {AGAINST_A_THRESHOLD}")
        _check_two_sided(name, statistic, p)
        z = np.sign(statistic) * size
    notes = source.notes + _cut_to_top(name, p, numbers[:, -1] if adjusted_column in has else p)
    if (
        program == "DESeq2"
        and adjusted_column in has
        and (filtered := np.sum(np.isnan(numbers[:, -1]) & (p == p)))
    ):
        notes += (
            f"DESeq2 left {counted(int(filtered), 'feature')} of low counts out of padj. They are "
            "tested here, so bh_adjusted is larger than padj.",
        )
    annotations = frame.drop(columns=dropped)
    return ResultTable(
        program, effect, statistic, p, z, annotations, notes, row_names, several, term_df
    )


def _effect_columns(source: Source) -> list[str]:
    """Name the effects of several coefficients: edgeR marks them, and limma has them last.

    Annotations come before limma's, and those that are numbers are whole ones, as ids and lengths.
    """
    plain = {column: re.sub(r"[\W_]", "", column).casefold() for column in source.columns}
    if marked := [column for column, text in plain.items() if text.startswith("logfc")]:
        return marked
    own = {
        name.replace(".", "").casefold() for name in (*_MEANS, *_OF_SEVERAL, *_PROGRAMS["limma"])
    }
    frame, found = source.load([]), list[str]()
    for column in reversed(
        [one for one, text in plain.items() if text not in own and one in frame]
    ):
        if frame[column].dropna().astype(str).str.fullmatch(_FRACTION).mean() > 0.5:
            found.insert(0, column)
        elif found:
            break
    return found


def _chi_square_df(statistic: Floats, p: Floats) -> float:
    """Return the degrees of freedom on which likelihood ratios have these p-values, or NaN."""
    rows = np.flatnonzero((p > 1e-3) & (p < 0.99) & ~np.isnan(statistic))[:_MOST_DF]
    if not len(rows) or np.any(statistic[rows] < 0):
        return np.nan
    candidates = np.arange(1, _MOST_DF + 1)[:, None]
    errors = np.mean(np.abs(special.chdtrc(candidates, statistic[rows]) - p[rows]), axis=1)
    return float(errors.argmin() + 1) if errors.min() < 0.005 else np.nan


def _id_column(frame: pd.DataFrame, numeric: set[str]) -> str | None:
    """Name the column of ids, in a table whose rows are merely numbered."""
    names = labels(frame.index)
    if not all(text.isdigit() for text in names):
        return None
    # topTable moves repeated ids to the first of these, and DESeq2's tidy table all to the second.
    if named := next((column for column in ("ID", "row") if column in frame), None):
        return named
    numbers, first = np.sort(np.array(names, dtype=float)), frame.iloc[:, 0]
    in_turn = numbers[0] <= 1 and (np.diff(numbers) == 1).all()
    could_be_ids = first.dtype.kind != "f" and first.is_unique and first.notna().all()
    return str(first.name) if in_turn and could_be_ids and first.name not in numeric else None


def _is_chi_square(statistic: Floats, p: Floats) -> bool:
    """Tell DESeq2's likelihood ratios, which rounding can leave below 0, from its Wald scores."""
    as_ratio, as_score = (
        np.nansum(np.abs(2 * special.ndtr(-size) - p))
        for size in (np.sqrt(np.maximum(statistic, 0)), np.abs(statistic))
    )
    # The t-distributed scores of a small study can lie nearer to the ratios' curve.
    return bool(as_ratio < as_score and np.sum(statistic < -0.5) <= 0.01 * len(p))


def _has_threshold(
    program: str, frame: pd.DataFrame, effect: Floats, p: Floats, decimal: str | None
) -> bool:
    if program != "DESeq2":
        return "unshrunk.logFC" in frame  # glmTreat's alone
    errors = (
        Cells("the table", frame[["lfcSE"]]).numbers(decimal)[:, 0] if "lfcSE" in frame else 0 * p
    )
    return wald_threshold(effect, errors, p)


def _check_two_sided(name: str, statistic: Floats, p: Floats) -> None:
    """A two-sided p-value lies between the normal's and that of a t with 1 df, but for rounding."""
    size = np.abs(statistic)
    least, most = 2 * special.ndtr(-size * 1.01 - 0.01), 2 * special.stdtr(1, 0.01 - size * 0.99)
    if np.sum(
        (p < 0.94 * least - 1e-3) | (p > 1.06 * most + 1e-3) | ((size == 0) & (p < 0.95))
    ) > 0.02 * len(p):
        raise InputError(
            f"The p-values in {name} are not two-sided tests of its statistics against zero. It "
            "may come from treat(), a fold-change threshold or a one-sided test. "
            "Make it without these, or pass its p-values to depmt.adjust."
        )


def _cut_to_top(name: str, p: Floats, adjusted: Floats) -> tuple[str, ...]:
    """Look for a lack of large p-values, or an adjustment made for more tests than these."""
    known = np.sort(p[~np.isnan(p)])
    if not len(known):
        raise InputError(f"{name} holds no p-value.")
    ours = np.minimum.accumulate((known * len(known) / np.arange(1, len(known) + 1))[::-1])[::-1]
    theirs = adjusted[np.argsort(p)][: len(known)]
    # Under a stricter adjustment than BH, a whole table still has p-values near 1.
    for_more = np.mean(theirs > 1.2 * ours) > 0.5 and known[-1] < 0.95
    if known[-1] > 0.5 and not for_more:
        return ()
    return warn(
        f"{name} looks cut to its top rows: it has {counted(len(known), 'p-value')}, and the "
        f"largest is {known[-1]:.2g}. No adjustment of such a table is valid. Export every "
        "feature, as with topTable(fit, number = Inf) or topTags(test, n = Inf)."
    )
