"""Subtracts each site's protein, sample by sample, and sets the protein's own effect beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, warn
from depmt.core.labels import label, labels
from depmt.fitting.protein_table import on_own_scale, read_proteins
from depmt.fitting.weighting import weighted
from depmt.io.resources.protein_ids import AMBIGUOUS, match_proteins
from depmt.model.design.matrix import Design
from depmt.model.fit import Fitted, observed_values
from depmt.model.study import Study, Subtracted
from depmt.model.term.fit import fit_any
from depmt.options.declaration import settled
from depmt.options.fitting import ProteinOptions
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale

# With a protein for a smaller share of the sites, the ids are probably of different kinds.
_FEW_MATCHED = 0.25


@dataclass(frozen=True)
class Proteins:
    """The options `proteins`, as none, one or several tables, and the others of its group."""

    tables: Sequence[object]
    column: str | None
    scale: str
    summarize_by: object

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Proteins":
        """Check what a user gave."""
        own = settled(ProteinOptions, options)
        proteins, column, scale = own["proteins"], own["protein_column"], own["protein_scale"]
        tables: list[object] = list(proteins) if isinstance(proteins, list | tuple) else [proteins]
        if proteins is None or not tables:
            if column is not None or scale != "auto":
                raise InputError(
                    "protein_column and protein_scale describe a protein table: give it as "
                    "proteins (--proteins)."
                )
            tables = []
        return cls(tables, None if column is None else label(column), scale, own["summarize_by"])

    def on_scale(self, sites: Study, scaling: Scaling, reading: Mapping[str, Any]) -> Study:
        """Put a study on its scale, less its proteins if there are any."""
        sites = self.summarised(on_scale(sites, scaling))
        if not self.tables:
            return sites
        table = read_proteins(self.one, sites.sheet, reading, sites.plexes)
        return self.subtracted(sites, table, scaling)

    def summarised(self, study: Study) -> Study:
        """Turn peptides that are on their scale into proteins or sites, if that was asked for."""
        if self.summarize_by is None and study.options.get("id_column") is None:
            return study
        from depmt.fitting import peptides

        if self.summarize_by is None:
            return replace(study, notes=study.notes + peptides.of_repeated_ids(study.annotations))
        return peptides.summarised(study, self.summarize_by)

    @property
    def one(self) -> object:
        """The only table."""
        if len(self.tables) > 1:
            raise InputError(
                "proteins takes one table, with proteins in rows and all the samples in columns."
            )
        return self.tables[0]

    def subtracted(self, sites: Study, table: Study, scaling: Scaling) -> Study:
        """Subtract a table that has the same samples from sites that are on their scale."""
        if sites.options["scale"] in ("counts", "beta"):
            raise InputError(
                "Proteins are subtracted from logs of intensities, but the sites were taken as "
                f"{sites.options['scale_taken'].split(',')[0]}. If they are intensities, set "
                'scale="linear".'
            )
        table = on_own_scale(table, self.scale, scaling, sites.ratios)
        seen, values = ~np.isnan(observed_values(sites)), observed_values(table)
        if not len(usable := np.flatnonzero(~np.isnan(values).all(axis=1))):
            raise InputError("The protein table has no value in any of the sites' samples.")
        matches = match_proteins(sites.annotations, table.annotations.iloc[usable], self.column)
        matched = matches.rows >= 0
        rows = np.where(matched, usable[np.maximum(matches.rows, 0)], -1)
        left = sites.values.copy()
        left[matched] -= values[rows[matched]]

        measured = seen.any(axis=1)
        n_matched, n_sites = int(np.sum(matched & measured)), int(measured.sum())
        notes = _notes(matches.by, n_sites, matches.rows[measured], seen & np.isnan(left))
        if n_matched < _FEW_MATCHED * n_sites:
            notes += warn(
                f"Only {n_matched:,} of {counted(n_sites, 'site')} matched a protein, so most "
                "were not adjusted. Check that both tables have the same kind of id, and name the "
                "sites' column of proteins with protein_column (--protein-column)."
            )
        options = {"sites_with_protein": n_matched, "protein_scale": table.options["scale"]}
        return replace(
            sites,
            values=left,
            notes=sites.notes + notes + table.notes,
            inputs=sites.inputs + table.inputs,
            options=sites.options | options,
            subtracted=Subtracted(replace(table, sheet=sites.sheet), rows, seen),
        )


def _notes(by: str, n_sites: int, rows: np.ndarray, lost: np.ndarray) -> tuple[str, ...]:
    text = (
        f"Subtracted each site's protein, sample by sample, in {np.sum(rows >= 0):,} of "
        f"{counted(n_sites, 'site')} with values, by matching {by}. The effect is the change "
        "beyond the protein's, which is protein_effect."
    )
    if lost.any():
        n_values, n_rows = int(lost.sum()), int(lost.any(axis=1).sum())
        text += (
            f" {counted(n_values, 'value')} of {counted(n_rows, 'site')} became missing, as the "
            "protein had none in that sample."
        )
    if not (alone := int(np.sum(rows < 0))):
        return (text,)
    doubtful = int(np.sum(rows == AMBIGUOUS))
    return text, (
        f"{counted(alone, 'site has', 'sites have')} no protein"
        + f" ({doubtful:,} since several rows have its name)" * bool(doubtful)
        + ". Such sites are tested as they are, and have protein_adjusted false: a change in one "
        "may be its protein's."
    )


def with_protein_effects(fitted: Fitted, design: Design, variance: str) -> Fitted:
    """Fit the design, as it was before anything was estimated for it, to the proteins too."""
    if fitted.study is None or (subtracted := fitted.study.subtracted) is None:
        return fitted
    table, rows = subtracted.proteins, subtracted.rows
    fitting = {
        k: one for k, one in fitted.options.items() if k in ("moderate", "moderation", "trend")
    }
    try:
        own = fit_any(*weighted(table, design, variance), **fitting).table
    except InputError:  # no protein can be tested, though some sites can
        own = pd.DataFrame(np.nan, table.annotations.index, ["effect", "p_value"])
    ids = np.array(labels(own.index), dtype=object)
    columns = {
        "protein_adjusted": rows >= 0,
        "protein_matched": np.where(rows >= 0, ids[rows], ""),
        **{
            f"protein_{name}": np.where(rows >= 0, own[name].to_numpy()[rows], np.nan)
            for name in ("effect", "p_value")
        },
    }
    return replace(fitted, beside=columns)
