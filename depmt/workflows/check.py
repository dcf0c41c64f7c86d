"""`check`: are the samples all right?"""

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, cautions, counted
from depmt.core.progress import step
from depmt.fitting.fit import Data, Samples
from depmt.fitting.loading import files_among, study_of
from depmt.fitting.provenance import recorded
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet
from depmt.options.declaration import given
from depmt.options.fitting import ReadingOptions, TableOptions
from depmt.options.signatures import with_options
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale, without_design
from depmt.quality import examine
from depmt.results.sample_check import SampleCheck


@recorded
@step("Checking the samples")
@with_options
def check(
    data: Data, samples: Samples | None = None, **options: Unpack[TableOptions]
) -> SampleCheck:
    """Describe the samples, and flag those that are duplicated, outlying, shifted or mislabelled.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        As in `fit`.
    samples : path or DataFrame, optional
        The sample sheet. With it, labels are checked, and its columns are set beside the factors.

    Returns
    -------
    SampleCheck
        `table` has a row for each sample, whose `flags` is "" if nothing is doubtful, and
        `summary()` gives the findings as text. No sample is ever removed.

    Examples
    --------
    >>> table, sheet = "data/simulated_paired.tsv", "data/simulated_paired_samples.tsv"
    >>> samples = depmt.check(table, sheet).table
    >>> samples.index[samples["flags"] != ""].tolist()
    []
    """
    scaling, reading = Scaling.of(options), given(ReadingOptions, options)
    source = open_source(data, reading)
    sheet = source.sheet if samples is None else samples
    if sheet is None:
        dataset = source.dataset(source.evident_samples())
    else:
        dataset = with_sheet(source, sheet, encoding=reading.get("encoding"))
    names = dataset.values.columns
    if len(names) < 2:
        raise InputError(f"A check compares samples, and there is {counted(len(names), 'sample')}.")
    study = replace(
        study_of(dataset),
        sheet=pd.DataFrame(index=names) if dataset.samples is None else dataset.samples,
        inputs=files_among(data, samples),
        options=dict(reading),
    )
    study = on_scale(study, scaling)
    if np.isnan(study.values).all():
        raise InputError("The table has no value to check: all are missing or set aside.")
    found, before = examine(without_design(study)), cautions(study.notes)
    notes = [note for note in study.notes if note not in before]
    if sheet is None and found.table["flags"].str.contains("outlying").any():
        notes.append("Every numeric column was taken as a sample. A sheet would say which are.")
    return replace(found, notes=(*found.notes, *notes), warnings=(*before, *found.warnings))
