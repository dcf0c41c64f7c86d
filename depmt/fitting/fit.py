"""`fit`: from the user's data and options to a Fit."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.fitting.layout import Layout
from depmt.fitting.proteins import Proteins, with_protein_effects
from depmt.fitting.provenance import recorded
from depmt.fitting.weighting import weighted
from depmt.io.dataset import Dataset
from depmt.model.design.matrix import Design
from depmt.model.fit import Fit, Fitted, fit_design, published
from depmt.model.study import Study
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_log_scale
from depmt.quality import review

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Dataset | ArrayLike
Samples: TypeAlias = str | os.PathLike[str] | pd.DataFrame
FITTING_OPTIONS = {"moderate": True, "trend": False, "min_values": 0, "min_effect": 0}


@recorded
def fit(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str | None = None,
    contrast: Sequence[object] | None = None,
    pair: str | None = None,
    subject: str | None = None,
    covariates: str | Sequence[str] = (),
    design: str | pd.DataFrame | ArrayLike | None = None,
    coef: object = None,
    variance: str = "equal",
    min_effect: float = 0,
    moderate: bool = True,
    trend: bool = False,
    scale: str = "auto",
    normalize: str | None = None,
    offset: float | None = None,
    zeros: str = "auto",
    median_center: bool = False,
    min_values: int = 0,
    proteins: Data | None = None,
    protein_column: str | None = None,
    protein_scale: str = "auto",
    **reading: Any,
) -> Fit:
    """Fit a linear model to every feature and test one contrast, as limma does.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        Features in rows and samples in columns. Missing values are allowed.
    samples : path or DataFrame
        The sample sheet, matched to the columns by name. A design matrix needs none, nor does
        data that describes its own samples.
    group, contrast : str, and (tested, reference)
        A column of the sheet and two of its levels. The effect is tested minus reference. Samples
        of other levels stay in the model and add to the estimate of the variance. The contrast can
        also be an expression of levels, such as "(a_post - a_pre) - (b_post - b_pre)".
    pair : str, optional
        A column that says which samples belong together. It is categorical even if numeric. Only
        differences within its ids count, and terms that are the same within each are dropped.
    subject : str, optional
        A column whose samples are correlated, as technical replicates and repeated measures are.
        The contrast may be between subjects or within them; the subjects are its replicates.
    covariates : str or sequence of str
        Columns to adjust for: continuous if they hold numbers, categorical if not.
    design, coef : optional, instead of `group`, `contrast` and `covariates`
        A formula such as "~ group + age", or a samples x columns matrix; and what to test: a
        column's name, its position from 0, an expression of names, or weights as a mapping or a
        sequence.
    variance : {"equal", "by-group", "by-sample"}
        Weight the groups or the samples by their precision, as limma's arrayWeights does. With a
        design, `group` may name the groups; by default they are those that `coef` compares.
    min_effect : float
        Test whether an effect is larger than this in size, as limma's treat does.
    moderate : bool
        Use limma's moderated t rather than the ordinary one.
    trend : bool
        Let the prior variance depend on the feature's mean.
    scale : {"auto", "log", "linear", "counts", "beta"}
        Logs are tested as they are. Linear intensities get log2, with zeros as missing. Counts get
        edgeR's filter, TMM and voom. Beta values, which are proportions, are tested as M-values.
        "auto" tells them apart and says so, or asks.
    normalize : {"median", "quantile", "stable", "none"}, optional
        Give every sample the same median, or the same distribution, or centre it on the features
        that do not change. "none" says that the samples' levels are right as they are. By default
        counts get TMM, and other values are left alone, with a warning if their levels differ.
    offset : float, optional
        Take log2(x + offset) of linear values, such as FPKM or TPM, whose zeros are measurements.
    zeros : {"auto", "missing", "keep"}
        What a zero is. "auto" makes it missing in linear values without an offset, and otherwise
        keeps it, with a warning if zeros seem to stand for missing values.
    median_center : bool
        The same as normalize="median".
    min_values : int
        Set aside the features that have fewer values than this.
    proteins : path, DataFrame, Dataset or container, optional
        The proteins of the same samples, if `data` holds modified sites. Each site's protein is
        subtracted sample by sample, so the effect is the change beyond the protein's. A site with
        no protein is tested as it is, and marked. Both tables get the same `normalize`.
    protein_column : str, optional
        The column of `data` that names each site's protein. By default it is found among the
        columns and the starts of the ids, and a note says where.
    protein_scale : {"auto", "log", "linear"}
        The protein table's own scale.
    **reading
        The options of `read`.

    Returns
    -------
    Fit

    Notes
    -----
    Each feature uses its observed samples and has its own degrees of freedom. One that cannot be
    tested keeps its row, with the reason in `status`.
    """
    scaling = Scaling.of(scale, normalize, offset, zeros, median_center)
    layout = Layout.of(group, pair, subject, covariates, design, variance)
    adjusting = Proteins.of(proteins, protein_column, protein_scale)
    questions = [layout.question(contrast, coef)]
    study = layout.load(data, samples, reading, questions)
    designs = layout.designs(study, questions)
    fitting = {
        "moderate": moderate,
        "trend": trend,
        "min_values": min_values,
        "min_effect": min_effect,
    }
    study = adjusting.on_scale(study, scaling, reading)
    return published(next(fit_each(study, layout, questions, designs, fitting)))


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
        own = replace(own, notes=own.notes + notes, options=chosen)
        fitted = fit_design(own, design.like(first), **{**FITTING_OPTIONS, **options})
        fitted = with_protein_effects(fitted, design, layout.variance)
        assert fitted.design is not None
        alike = (shared for other, shared in earlier if fitted.design.has_residuals_of(other))
        earlier.append((fitted.design, next(alike, fitted.shared)))
        yield replace(fitted, shared=earlier[-1][1])


def _plain(question: Any) -> object:
    """Return a contrast or coef as the text, numbers, lists and dicts that a result can keep."""
    if isinstance(question, Mapping | pd.Series):
        return {str(name): float(weight) for name, weight in question.items()}
    if isinstance(question, str) or not np.iterable(question):
        return np.asarray(question).item()
    return np.asarray(list(question)).tolist()


def prepare(
    data: object,
    samples: object,
    reading: dict[str, Any],
    *,
    contrast: object = None,
    coef: object = None,
    **options: Any,
) -> tuple[Study, Design]:
    """Read the samples that a comparison uses, and make its design. The options are a Layout's."""
    layout = Layout.of(**options)
    questions = [layout.question(contrast, coef)]
    study = layout.load(data, samples, reading, questions)
    return study, layout.designs(study, questions)[0]
