"""`screen`: each level of a group against the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, check_count
from depmt.core.labels import label, labels
from depmt.core.progress import report
from depmt.fitting.fit import Data, Samples
from depmt.fitting.layout import Layout, check_group
from depmt.fitting.levels import fit_levels, levels_of
from depmt.fitting.proteins import Proteins
from depmt.fitting.provenance import recorded
from depmt.io.reading import READING_OPTIONS
from depmt.methods.table import METHODS
from depmt.model.fit import published
from depmt.model.study import Study
from depmt.preprocess.scaling import Scaling
from depmt.results.result import Result
from depmt.workflows.discover import discover
from depmt.workflows.overall import held_overall

_TOP_FEATURES = 10


@recorded
def screen(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str,
    method: str = "auto",
    alternative: str = "greater",
    fdr: str = "each",
    pair: str | None = None,
    subject: str | None = None,
    covariates: str | Sequence[str] = (),
    min_values: int = 0,
    min_per_group: int = 2,
    moderate: bool = True,
    trend: bool = False,
    variance: str = "equal",
    min_effect: float = 0,
    scale: str = "auto",
    normalize: str | None = None,
    offset: float | None = None,
    zeros: str = "auto",
    median_center: bool = False,
    proteins: Data | None = None,
    protein_column: str | None = None,
    protein_scale: str = "auto",
    **options: Any,
) -> dict[str, Result]:
    """Find the features that are raised in each level of a group, against all the other samples.

    Parameters
    ----------
    data, samples, pair, subject, covariates, min_values, moderate, trend, variance, min_effect
        As in `fit`.
    scale, normalize, offset, zeros, median_center, proteins, protein_column, protein_scale
        As in `fit`.
    group : str
        A column of the sample sheet. Samples with no label are left out, with a note.
    method, alternative, **options
        As in `discover`, but one-sided by default; and the options of `read`. "auto" chooses for
        each level, and says why. With an option that only "dab-pfa" takes, that method runs.
    fdr : {"each", "overall"}
        Hold the false discovery rate within each level's discoveries, or among all of them.
    min_per_group : int
        The values that a feature needs in the level, and in the rest. Nothing is imputed.

    Returns
    -------
    dict
        A Result for each level, by its name.

    Notes
    -----
    The effect is the level's mean less the mean of all other observed values. The variance is
    pooled within all the levels (Cho et al., Section 4).
    With covariates, the rest is an average of the other levels at like values of them.
    """
    fdr = check_choice("fdr", fdr, ("each", "overall"))
    scaling = Scaling.of(scale, normalize, offset, zeros, median_center)
    layout = Layout.of(group, pair, subject, covariates, None, variance)
    name = label(group)
    check_group(name, layout.covariates)
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
    adjusting = Proteins.of(proteins, protein_column, protein_scale)
    study = adjusting.on_scale(layout.load(data, samples, reading, []), scaling, reading)
    fitting = {
        "moderate": moderate,
        "trend": trend,
        "min_values": min_values,
        "min_effect": min_effect,
    }
    levels = levels_of(study, name)
    fits = fit_levels(study, layout, check_count("min_per_group", min_per_group), fitting)
    method, said = _method(method, options)

    results = {}
    for level, fitted in zip(levels, fits, strict=True):
        result = discover(published(fitted), method, alternative=alternative, **options)
        assert fitted.study is not None
        shown = {
            "group": name,
            "sample_levels": labels(study.sheet[name]),
            "top_values": _top_values(result, fitted.study),
            "fdr": fdr,
        }
        results[level] = replace(result, details=result.details | shown | said)
        report("Levels", len(results), len(levels))
    return held_overall(results) if fdr == "overall" else results


def _method(method: str, options: dict[str, Any]) -> tuple[str, dict[str, str]]:
    """An option that only DAB-PFA takes asks for that method, and the result says so."""
    own = set(METHODS["dab-pfa"].options) - set(METHODS["auto"].options)
    if method == "auto" and (given := sorted(own & set(options))):
        return "dab-pfa", {"reason": f"since its option {given[0]} was given."}
    return method, {}


def _top_values(result: Result, study: Study) -> pd.DataFrame:
    """Return the values of the strongest discoveries, for the heatmap."""
    found = np.flatnonzero(result.rejected)
    top = found[
        np.argsort(result.table["p_value"].to_numpy()[found], kind="stable")[:_TOP_FEATURES]
    ]
    return pd.DataFrame(study.values[top], result.table.index[top], study.sheet.index)
