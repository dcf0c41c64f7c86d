"""From the user's data and sample sheet to a Study."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.fitting.plexes import open_divided
from depmt.io.dataset import Dataset, origin_of
from depmt.io.files import check_sheet_length
from depmt.io.layouts import with_own_sheet
from depmt.io.sheets.sheet import with_sheet
from depmt.io.sheets.subset import described, in_subset, subset_of
from depmt.io.text.cells import release_cells
from depmt.model.design.levels import tidy_sheet
from depmt.model.design.terms import complete_samples
from depmt.model.study import Study
from depmt.options.declaration import given, settled
from depmt.options.fitting import MissingOptions, ReadingOptions


def read_study(
    data: object,
    samples: object,
    options: Mapping[str, object],
    needed: list[str],
    design: object = None,
    levels: Collection[str] = (),
) -> Study:
    """Read the samples of the sheet, or of its `subset`.

    A table with samples in rows may hold the `needed` columns itself. Names of none do no harm.
    """
    reading, subset = given(ReadingOptions, options), subset_of(options.get("subset"))
    check_sheet_length(data, samples, reading.get("encoding"))
    source, plexes = open_divided(data, samples, {**options, "subset": subset})
    missing = settled(MissingOptions, options)["missing"]
    of_gaps = {} if missing == "ignore" else {"missing": missing}
    inputs, needed = files_among(data, samples), [*needed, *subset]
    is_matrix = not (design is None or isinstance(design, str))
    from_sheet = samples is not None or not is_matrix or bool(needed)
    if from_sheet:
        if samples is None:
            source = with_own_sheet(source, needed)
            samples = source.sheet
        if samples is None:
            raise InputError(
                f"A sample sheet is needed, as {source.name} does not describe its samples: give "
                "samples (--samples), as a path or a DataFrame."
            )
        in_order = is_matrix and not _is_labelled(design)
        dataset = with_sheet(
            source,
            samples,
            same_order=in_order,
            encoding=reading.get("encoding"),
            used=needed,
            levels=levels,
        )
    elif _is_labelled(design):
        dataset = with_sheet(source, design, "design")
    else:
        dataset = source.dataset(source.evident_samples())
        dataset = replace(dataset, samples=pd.DataFrame(index=dataset.values.columns))

    of_cells = source.sums.subset if source.sums else ()
    own_design = source.origin.design
    del source
    release_cells()
    sheet = dataset.samples
    assert sheet is not None
    study = replace(
        study_of(dataset),
        sheet=sheet,
        design=_design_rows(design, sheet, not from_sheet) if is_matrix else None,
        inputs=inputs,
        plexes=plexes,
        own_design=own_design,
        options=dict(reading) | ({"subset": described(subset)} if subset else {}) | of_gaps,
    )
    if not (subset := {name: one for name, one in subset.items() if name not in of_cells}):
        return study
    kept = in_subset(sheet, subset)
    note = f"Analysed only the {kept.sum():,} of {len(kept):,} samples with {described(subset)}."
    return replace(study.of_samples(kept), notes=(*study.notes, note))


def with_values(
    study: Study,
    used: list[str],
    ids: Mapping[str, str] | None = None,
    levels: Collection[str] = (),
    categorical: Collection[str] = (),
) -> Study:
    """Keep the samples that have a value in `used`, and in the `ids` of any pair and subject."""
    ids = ids or {}
    sheet, respelt = tidy_sheet(study.sheet, used, ids.get("pair", ids.get("subject")), levels)
    if len(set(ids.values())) > 1:
        sheet, more = tidy_sheet(sheet, [], ids["subject"])
        respelt += more
    kept, left_out = complete_samples(sheet, [*used, *ids.values()])
    kept = kept.assign(**{name: pd.Categorical(labels(kept[name])) for name in categorical})
    study = study.of_samples(sheet.index.isin(kept.index))
    return replace(study, sheet=kept, notes=study.notes + respelt + left_out)


def study_of(dataset: Dataset, columns: np.ndarray | slice = slice(None)) -> Study:
    """Take some of a Dataset's samples, with all that is known of them."""
    origin = origin_of(dataset)
    return Study(
        dataset.values.to_numpy()[:, columns],
        pd.DataFrame(index=dataset.values.columns[columns]),
        dataset.annotations,
        dataset.notes,
        set_aside=None if dataset.set_aside is None else dataset.set_aside.to_numpy(dtype=str),
        scale=origin.scale,
        weights=None if origin.weights is None else origin.weights[:, columns],
        library=None if origin.library is None else origin.library[:, columns],
        offsets=None if origin.offsets is None else origin.offsets[:, columns],
    )


def files_among(*arguments: object) -> tuple[str, ...]:
    """Return the arguments that are paths, in full."""
    return tuple(
        str(Path(one).absolute()) for one in arguments if isinstance(one, str | os.PathLike)
    )


def _is_labelled(design: object) -> bool:
    return isinstance(design, pd.DataFrame) and not isinstance(design.index, pd.RangeIndex)


def _design_rows(design: object, sheet: pd.DataFrame, is_sheet: bool) -> pd.DataFrame:
    """Return a design matrix with the sheet's rows: by name if it has names, else by position."""
    if not isinstance(design, pd.DataFrame):
        matrix = check_numbers("design", design)
        if matrix.ndim not in (1, 2):
            raise InputError(f"The design must be samples x columns; its shape is {matrix.shape}.")
        design = pd.DataFrame(matrix)
    elif _is_labelled(design):
        names = labels(design.index)
        if is_sheet:
            return sheet[labels(design.columns)]
        if absent := [name for name in sheet.index if names.count(name) != 1]:
            raise InputError(f"The design needs exactly one row for each of {listing(absent)}.")
        return design.set_axis(names).loc[sheet.index]
    if len(design) != len(sheet):
        raise InputError(
            f"The design has {len(design)} rows but there are {len(sheet)} samples. It needs a "
            "row for each sample, in the order of the table's columns."
        )
    return design
