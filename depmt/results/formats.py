"""A result's table under the column names of limma's topTable or DESeq2's results."""

from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from depmt.core.arrays import row_means
from depmt.core.checks import check_choice
from depmt.core.errors import InputError, warn
from depmt.core.types import TESTED, Floats
from depmt.results.columns import annotation_columns
from depmt.results.measurements import measurements_of

if TYPE_CHECKING:
    from depmt.results.result import Result

Format = Literal["depmt", "limma", "deseq2"]
FORMATS: tuple[str, ...] = get_args(Format)


def formatted(result: "Result", format: object) -> pd.DataFrame:
    """Return the table in one of FORMATS, with every feature in input order."""
    table = result.table
    if (name := checked_format(format)) == "depmt":
        return table
    if table["q_value"].isna().all() and (table["status"] == TESTED).any():
        raise InputError(
            f"Method {result.method} has no q-values, which the format {name!r} needs for its "
            "adjusted p-values. Use depmt's own table, whose column rejected marks the discoveries."
        )
    given = table[annotation_columns(result)]
    own = _as_limma(result, given) if name == "limma" else _as_deseq2(result, given)
    # Another program's table brings its own means and errors, which have now taken their places.
    given = given.drop(
        columns=[one for one in ("AveExpr", "baseMean", "lfcSE") if one in own and one in given]
    )
    given = given.rename(columns={one: f"{one}_input" for one in own}).reset_index(drop=True)
    ours = pd.DataFrame({key: np.asarray(one, dtype=float) for key, one in own.items()})
    parts = [given, ours] if name == "limma" else [ours, given]
    return pd.concat(parts, axis=1).set_axis(table.index)


def checked_format(format: object) -> str:
    """Take a format's name in any case, since DESeq2 spells its own with capitals."""
    return check_choice("format", format.lower() if isinstance(format, str) else format, FORMATS)


def _as_limma(result: "Result", given: pd.DataFrame) -> dict[str, Any]:
    table = result.table.drop(columns=given.columns)
    effects, test = {"logFC": table["effect"]}, {"t": table.get("t")}
    if "f" in table:
        named = [name for name in table if str(name).startswith("effect_")]
        effects = {str(name).removeprefix("effect_"): table[name] for name in named}
        test = {"F": table["f"]}
    average = {"AveExpr": _or_empty(_average(result, given), "AveExpr", len(table))}
    return effects | average | test | {"P.Value": table["p_value"], "adj.P.Val": table["q_value"]}


def _as_deseq2(result: "Result", given: pd.DataFrame) -> dict[str, Any]:
    table = result.table.drop(columns=given.columns)
    error = table.get("standard_error", _numbers(given, "lfcSE"))
    return {
        "baseMean": _or_empty(_linear_mean(result, given), "baseMean", len(table)),
        "log2FoldChange": table["effect"],
        "lfcSE": np.full(len(table), np.nan) if error is None else error,
        "stat": table["f" if "f" in table else "t"],
        "pvalue": table["p_value"],
        "padj": table["q_value"],
    }


def _average(result: "Result", given: pd.DataFrame) -> Floats | None:
    """Return the mean log value. Releases before 0.3 have no column of it."""
    for name in ("AveExpr", "logCPM"):
        if "standard_error" not in result.table and name in given:  # another program's table
            return _numbers(given, name)
    if "average" in result.table and "average" not in given:
        return result.table["average"].to_numpy(dtype=float)
    if (measured := measurements_of(result)) is not None:
        return row_means(measured.values)
    means = _numbers(given, "baseMean")
    return None if means is None else np.log2(np.where(means > 0, means, np.nan))


def _linear_mean(result: "Result", given: pd.DataFrame) -> Floats | None:
    """Return the mean of the normalised counts, or of other values with their log2 undone."""
    measured = measurements_of(result)
    if "baseMean" in given and (measured is None or "standard_error" not in result.table):
        return _numbers(given, "baseMean")
    if measured is not None and measured.mean_counts is not None:
        return measured.mean_counts
    with np.errstate(over="ignore"):
        if measured is None:
            return None if (average := _average(result, given)) is None else np.exp2(average)
        means = row_means(np.exp2(measured.values))
    if measured.depth is None:
        return means
    # Release 0.2 kept only log2 of (count + 0.5) per million.
    return np.asarray(np.maximum(means * np.exp(np.log(measured.depth).mean()) / 1e6 - 0.5, 0))


def _numbers(given: pd.DataFrame, name: str) -> Floats | None:
    if name not in given:
        return None
    return pd.to_numeric(given[name], errors="coerce").to_numpy(dtype=float)


def _or_empty(means: Floats | None, name: str, length: int) -> Floats:
    if means is not None:
        return means
    warn(
        f"{name} is empty: this result holds no values, as it comes from statistics alone or from "
        "depmt 0.1. Run the analysis on the data to get it."
    )
    return np.full(length, np.nan)
