"""The Result that users get."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Flags
from depmt.results.formats import Format, formatted
from depmt.results.measurements import Measurements
from depmt.results.summary import summarise
from depmt.results.warned import Warned


@dataclass(frozen=True, eq=False, repr=False)
class Result(Warned):
    """The outcome of a multiple-testing procedure.

    Attributes
    ----------
    rejected
        Boolean array in input order; True for a discovery.
    table
        DataFrame with one row per input feature, in input order, indexed by its id.
    method
        The method that ran.
    guarantee
        What is known of the error rate in this use, in plain words.
    notes
        What a reader should know of this run, a sentence or two each.
    warnings
        Those of the notes that name something which probably makes the result wrong.
    details
        The options, seed and version, and what the method estimated.
    """

    rejected: Flags
    table: pd.DataFrame
    method: str
    guarantee: str
    notes: tuple[str, ...]
    details: dict[str, Any]
    _inputs: tuple[str, ...] = ()
    _measurements: Measurements | None = None

    def summary(self) -> str:
        """Return a description of the run and its discoveries, as plain text."""
        return summarise(self.table, self.method, self.guarantee, self.notes, self.details)

    def to_frame(self, format: Format = "depmt") -> pd.DataFrame:
        """Return a copy of the table, in its own shape or in one that other tools expect.

        Parameters
        ----------
        format : {"depmt", "limma", "deseq2"}
            "limma" has topTable's columns, and "deseq2" those of DESeq2's results. Their p-value
            is `p_value`, and their adjusted one is `q_value`, so it marks this run's discoveries.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
        >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
        >>> list(result.to_frame("limma"))[-5:]
        ['logFC', 'AveExpr', 't', 'P.Value', 'adj.P.Val']
        """
        return formatted(self, format).copy()

    def to_json(self) -> str:
        """Return the counts, method, warnings, notes, options, versions and checksums, as JSON.

        If the inputs were files, ``depmt run --config`` repeats the run from it.
        """
        from depmt.results.record import as_json

        return as_json({"": self})

    def __repr__(self) -> str:
        return (
            f"<depmt.Result: {self.method} rejected {int(self.rejected.sum()):,} of "
            f"{len(self.rejected):,} features at alpha = {self.details['alpha']:g}>"
        )


def checked_results(result: object) -> list[Result]:
    """Return a Result, or those of a screen."""
    results: list[Any] = list(result.values()) if isinstance(result, Mapping) else [result]
    if not results or not all(isinstance(one, Result) for one in results):
        raise InputError(f"Expected a Result, or a screen's, not a {type(result).__name__}.")
    return results


def stacking_column(results: Mapping[str, Result]) -> str:
    """Name what the keys are, contrasts or a screen's levels: the stacked table's first column."""
    return "contrast" if all("comparison" in one.details for one in results.values()) else "level"


def stacked(results: Mapping[str, Result], tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Stack a table of each result, under first columns of any `by`, and the level or contrast."""
    parts, name = [], stacking_column(results)
    for (key, result), table in zip(results.items(), tables, strict=True):
        leading, details = {name: key}, result.details
        if (by := details.get("by")) is not None:
            own = set(table.columns) - set(np.atleast_1d(details.get("annotation_columns", [])))
            heading = f"{by}_input" if by == name or by in own else by
            leading = {heading: details["level"], name: details["comparison"]}
        part = table.rename(columns={one: f"{one}_input" for one in leading})
        for at, (heading, value) in enumerate(leading.items()):
            part.insert(at, heading, value)
        parts.append(part)
    return pd.concat(parts)


def table_of(results: Result | Mapping[str, Result], format: object = "depmt") -> pd.DataFrame:
    """Return a Result's table, or several stacked."""
    if isinstance(results, Result):
        return formatted(results, format)
    return stacked(results, (formatted(one, format) for one in results.values()))
