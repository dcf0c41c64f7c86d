"""`learn_reference`: what a cohort shows of how features vary, for use in smaller studies."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, cautions, counted
from depmt.core.labels import labels
from depmt.core.progress import step
from depmt.core.version import __version__
from depmt.fitting.cohort import prepare_cohort, read_cohort
from depmt.fitting.fit import Data, Samples
from depmt.fitting.layout import covariate_names
from depmt.inference.references.cohort import LEAST_DF, learn_cohort
from depmt.inference.references.marks import marks_of
from depmt.inference.references.matching import LEAST_MATCHED, aliases_in
from depmt.model.cohort import Cohort
from depmt.options.fitting import TableOptions
from depmt.options.signatures import with_options
from depmt.preprocess.scaling import Scaling
from depmt.results.reference import COLUMNS, Reference


@step("Learning the reference")
@with_options
def learn_reference(
    data: Data,
    samples: Samples | None = None,
    covariates: str | Sequence[str] = (),
    **options: Unpack[TableOptions],
) -> Reference:
    """Learn how features vary, alone and together, from a cohort of the same tissue as a study.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        As in `fit`: at least 10 samples, and better 40 or more, none of them the study's own.
    samples : path or DataFrame, optional
        The sample sheet. Without one, every numeric column is a sample.
    covariates : str or sequence of str
        Columns of the sheet whose effects are to be left out, such as the cohort's own treatment.

    Returns
    -------
    Reference
        For the option `reference` of `discover`. `write` saves it. It holds no sample's values.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> reference = depmt.learn_reference(table, sheet, covariates="subtype")
    >>> reference.details["samples"]
    36
    >>> depmt.write(reference, "tumours.npz")
    """
    names, categorical = covariate_names(covariates)
    scaling = Scaling.of(options)
    study = read_cohort(data, samples, names, options, categorical)
    return reference_of(prepare_cohort(study, scaling, names))


def reference_of(cohort: Cohort) -> Reference:
    """Estimate from a cohort's log values."""
    study = cohort.study
    found = learn_cohort(study.values, cohort.columns)
    if found is None or found.kept.sum() < LEAST_MATCHED:
        raise InputError(
            f"Too few features for a reference: it takes {LEAST_MATCHED} that vary, with "
            f"{LEAST_DF + 1} values or more each, of {counted(len(study.values), 'feature')} here."
        )
    values, notes = study.values[found.kept], study.notes
    if left_out := int(np.sum(~found.kept)):
        notes += (
            f"Left out {counted(left_out, 'feature')} with low counts, too few values or no "
            "variation. A study tests such features without the reference.",
        )
    ids = pd.Index(labels(study.annotations.index[found.kept]), dtype=object)
    columns = (np.nanmean(values, axis=1), found.variance, found.unique_variance, found.df)
    details = {
        "samples": values.shape[1],
        "scale": study.options["scale"],
        "covariates": list(cohort.covariates),
        "version": __version__,
        "warnings": cautions(notes),
    }
    return Reference(
        pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), ids),
        # As its file holds them, so that a reference gives the same result before and after.
        found.loadings.astype(np.float32).astype(float),
        aliases_in(study.annotations)[found.kept].set_axis(ids),
        marks_of(values),
        tuple(map(str, notes)),
        details,
        study.inputs,
    )
