"""`fit`: from the user's data and options to a Fit."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.fitting.layout import Layout
from depmt.fitting.proteins import Proteins, with_protein_effects
from depmt.fitting.provenance import recorded
from depmt.fitting.weighting import weighted
from depmt.io.dataset import Dataset
from depmt.model.design.matrix import Design
from depmt.model.fit import Fit, Fitted, published
from depmt.model.study import Study
from depmt.model.term.fit import fit_any
from depmt.options.declaration import given, settled
from depmt.options.fitting import FitOptions, ModelOptions, ReadingOptions
from depmt.options.signatures import with_options
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_log_scale
from depmt.quality import review

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Dataset | ArrayLike
Samples: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@recorded
@with_options
def fit(data: Data, samples: Samples | None = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit a linear model to every feature and test one contrast or term, as limma does.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        Features in rows and samples in columns. Missing values are allowed.
    samples : path or DataFrame
        The sample sheet, matched to the columns by name. A design matrix needs none, nor does
        data that describes its own samples.

    Returns
    -------
    Fit

    Notes
    -----
    Each feature uses its observed samples and has its own degrees of freedom. One that cannot be
    tested keeps its row, with the reason in `status`.

    References
    ----------
    Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
    microarray experiments. Stat Appl Genet Mol Biol 3:3.

    Law et al. (2014). voom: precision weights unlock linear model analysis tools for RNA-seq read
    counts. Genome Biol 15:R29.

    Examples
    --------
    >>> table, sheet = "data/simulated_paired.tsv", "data/simulated_paired_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="tissue", contrast=("tumour", "normal"), pair="patient")
    >>> fit.table[["effect", "t", "p_value"]].head(2).round(2).to_numpy().tolist()
    [[-0.06, -0.56, 0.58], [0.24, 1.69, 0.11]]
    """
    scaling, layout, proteins = Scaling.of(options), Layout.of(options), Proteins.of(options)
    questions = [layout.question(options.get("contrast"), options.get("coef"))]
    study = layout.load(data, samples, options, questions)
    designs = layout.designs(study, questions)
    study = proteins.on_scale(study, scaling, given(ReadingOptions, options))
    return published(next(fit_each(study, layout, questions, designs, options)))


def fit_each(
    study: Study,
    layout: Layout,
    questions: Sequence[object],
    designs: Sequence[Design],
    options: Mapping[str, Any],
) -> Iterator[Fitted]:
    """Fit the designs of one study in turn. What does not depend on the contrast is done once."""
    study, first = weighted(study, designs[0], layout.variance)
    earlier: list[tuple[Design, dict[Any, Any]]] = []
    reviews = review(study, [design.like(first) for design in designs])
    for question, design, notes in zip(questions, designs, reviews, strict=True):
        own = on_log_scale(study, design) if earlier else study
        asked = {"contrast" if layout.design is None else "coef": _plain(question)}
        chosen = own.options | ({} if question is None else asked)
        chosen |= {} if design.term is None else {"term": design.name}
        own = replace(own, notes=own.notes + notes, options=chosen)
        fitted = fit_any(own, design.like(first), **settled(ModelOptions, options))
        fitted = with_protein_effects(fitted, design, layout.variance)
        assert fitted.design is not None
        alike = (shared for other, shared in earlier if fitted.design.has_residuals_of(other))
        earlier.append((fitted.design, next(alike, fitted.shared)))
        if len(designs) > 1:
            fitted.model.share_with(earlier[-1][1])
        yield replace(fitted, shared=earlier[-1][1])


def _plain(question: Any) -> object:
    """Return a contrast or coef as the text, numbers, lists and dicts that a result can keep."""
    if isinstance(question, Mapping | pd.Series):
        return {str(name): float(weight) for name, weight in question.items()}
    if isinstance(question, str) or not np.iterable(question):
        return np.asarray(question).item()
    return np.asarray(list(question)).tolist()
