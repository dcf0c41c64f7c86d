"""`fit_paired`: a Fit from two matched tables, or from one of differences."""

from dataclasses import replace
from typing import TypeAlias, Unpack

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.types import Indices
from depmt.fitting.annotating import annotated
from depmt.fitting.fit import Data
from depmt.fitting.loading import files_among, study_of
from depmt.fitting.protein_table import read_proteins, side_by_side
from depmt.fitting.proteins import Proteins, with_protein_effects
from depmt.fitting.provenance import recorded
from depmt.fitting.weighting import weighted
from depmt.io.dataset import Dataset, origin_of
from depmt.io.reading import open_source
from depmt.model.design.matrix import make_design
from depmt.model.design.terms import INTERCEPT, Groups, Terms
from depmt.model.fit import Fit, fit_design, published
from depmt.model.study import Study
from depmt.options.declaration import given, settled
from depmt.options.fitting import ModelOptions, PairedOptions, ReadingOptions, VarianceOptions
from depmt.options.signatures import with_options
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale
from depmt.quality import reviewed

_Order: TypeAlias = Indices | slice


@recorded
@with_options
def fit_paired(x: Data, y: Data | None = None, **options: Unpack[PairedOptions]) -> Fit:
    """Test, for every feature, whether paired differences have mean zero.

    Parameters
    ----------
    x, y : path, DataFrame, array or Dataset
        Features in rows, and one column per pair. The effect is x - y. Without
        `y`, `x` holds the differences or log ratios. Features are matched by id. Columns are
        matched by name if both tables have the same names, and by position if they share none.

    Returns
    -------
    Fit

    Notes
    -----
    Normalising one table of differences removes any shift that they all share. A trend needs `y`,
    since differences do not tell a feature's level. Without `y`, `proteins` holds the proteins'
    differences. With `y`, give the tables of x and of y; or one, if no sample of x has the name of
    one of y.

    References
    ----------
    Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
    microarray experiments. Stat Appl Genet Mol Biol 3:3.

    Examples
    --------
    >>> values = depmt.read("data/simulated_paired.tsv").values
    >>> fit = depmt.fit_paired(values.filter(like="_T"), values.filter(like="_N"))
    >>> fit.table["t"].head(2).round(2).tolist()
    [-0.56, 1.69]
    """
    scaling, adjusting = Scaling.of(options), Proteins.of(options)
    reading, model = given(ReadingOptions, options), settled(ModelOptions, options)
    variance = settled(VarianceOptions, options)["variance"]
    first, named = _load(x, reading)
    study = replace(study_of(first), sheet=pd.DataFrame(index=first.values.columns))
    n_pairs, names = len(study.sheet), [first.values.columns]
    if (
        len(others := first.annotations.columns)
        and first.samples is None
        and not origin_of(first).scale
    ):
        note = f"Not numbers, and so kept as annotations: {listing(others)}."
        study = replace(study, notes=(*study.notes, note))
    if y is None:
        if model["trend"]:
            raise InputError("A trend needs each feature's mean level: give both x and y.")
        description = f"the mean of {counted(n_pairs, 'paired difference')} against zero"
        design = make_design(Terms(np.ones((n_pairs, 1)), np.ones(1), [INTERCEPT], description))
    else:
        second, also_named = _load(y, reading)
        study = _joined(study, first, second, named and also_named)
        columns = _matched(first.values, second.values, named and also_named)[1]
        names.append(second.values.columns[columns])
        is_x = np.repeat([1.0, 0.0], n_pairs)
        terms = Terms(
            np.column_stack([np.ones(2 * n_pairs), is_x]),
            np.array([0.0, 1.0]),
            [INTERCEPT, "x"],
            "x against y; a positive effect is higher in x",
            groups=Groups("table", np.repeat(["x", "y"], n_pairs)),
        )
        design = make_design(terms, pd.Series(np.tile(np.arange(n_pairs), 2), name="column"))
    study = annotated(replace(study, inputs=files_among(x, y)), options)
    study = on_scale(study, scaling, y is None)
    study = adjusting.summarised(study)
    if adjusting.tables:
        study = adjusting.subtracted(study, _proteins(adjusting, names, reading), scaling)
    plain = design
    study, design = weighted(study, plain, variance)
    fitted = fit_design(reviewed(study, design), design, **model)
    return published(with_protein_effects(fitted, plain, variance))


def _proteins(proteins: Proteins, names: list[pd.Index], reading: ReadingOptions) -> Study:
    """Read the proteins of x's samples, and then those of y's."""
    sheets = [pd.DataFrame(index=one) for one in names]
    if len(proteins.tables) == len(sheets) == 2:
        parts = zip(proteins.tables, sheets, strict=True)
        return side_by_side([read_proteins(table, sheet, reading) for table, sheet in parts])
    if not (sheet := pd.concat(sheets)).index.is_unique:
        raise InputError(
            "x and y share their column names, so each needs a protein table of its own: give "
            "proteins=(of_x, of_y), or --proteins twice."
        )
    return read_proteins(proteins.one, sheet, reading)


def _load(data: Data, reading: ReadingOptions) -> tuple[Dataset, bool]:
    source = open_source(data, reading)
    return source.dataset(source.evident_samples()), source.named


def _joined(study: Study, x: Dataset, y: Dataset, by_name: bool) -> Study:
    """Put y's samples after x's, with its rows and columns in the order of x's."""
    if study.weights is not None or origin_of(y).weights is not None:
        raise InputError("fit_paired takes no weights. Use fit, with one table and a pair column.")
    rows, columns = _matched(x.values, y.values, by_name)
    other = study_of(y, columns)
    aside = other.set_aside if other.set_aside is None else other.set_aside[rows]
    if study.set_aside is not None:
        aside = np.where(study.set_aside == "", "" if aside is None else aside, study.set_aside)
    values, notes = np.hstack([study.values, other.values[rows]]), study.notes + other.notes
    if any(_is_normalised(one) for one in (study, other)):
        notes += warn(
            "x and y cannot keep normalisation factors of their own, which need not share a scale, "
            "so TMM takes their place. To keep them, use fit, with one object and a pair column."
        )
    names = [f"{name} (x)" for name in x.values] + [
        f"{name} (y)" for name in y.values.columns[columns]
    ]
    study = replace(study, library=None, offsets=None, sheet=pd.DataFrame(index=names))
    return replace(study, values=values, set_aside=aside, notes=notes)


def _is_normalised(study: Study) -> bool:
    factors = study.library is not None and bool((study.library[1] != 1).any())
    return factors or study.offsets is not None


def _matched(x: pd.DataFrame, y: pd.DataFrame, by_name: bool) -> tuple[_Order, _Order]:
    """Return the rows and the columns of y that go with x's."""
    rows: _Order = slice(None)
    columns: _Order = slice(None)
    if x.shape != y.shape:
        raise InputError(
            f"x is {x.shape[0]:,} x {x.shape[1]} and y is {y.shape[0]:,} x {y.shape[1]}. They need "
            "the same features in rows, and one column for each pair."
        )
    if not by_name:
        return rows, columns
    if not x.index.equals(y.index):
        if unmatched := set(x.index) ^ set(y.index):
            raise InputError(
                f"x and y must hold the same features; {listing(sorted(map(str, unmatched)))} are "
                "in only one."
            )
        if not x.index.is_unique:
            raise InputError("Feature ids repeat, so x and y must list them in the same order.")
        rows = y.index.get_indexer(x.index)
    if set(x.columns) & set(y.columns):
        if unmatched := set(x.columns) ^ set(y.columns):
            raise InputError(
                f"x and y share some column names but not {listing(sorted(unmatched))}. Name both "
                "by pair, or give them no name in common to pair them by position."
            )
        columns = y.columns.get_indexer(x.columns)
    return rows, columns
