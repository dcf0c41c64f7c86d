"""`screen`: each level of a group against the rest."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from depmt.core.checks import check_count
from depmt.core.labels import label, labels
from depmt.core.progress import report
from depmt.fitting.fit import Data, Samples
from depmt.fitting.layout import Layout, check_group
from depmt.fitting.levels import fit_levels, levels_of
from depmt.fitting.proteins import Proteins
from depmt.fitting.provenance import recorded
from depmt.methods.table import METHODS
from depmt.model.fit import published
from depmt.model.study import Study
from depmt.options.declaration import given, settled
from depmt.options.fitting import ReadingOptions
from depmt.options.signatures import with_options
from depmt.options.testing import MethodName, ScreeningOptions, ScreenOptions, TestingOptions
from depmt.preprocess.scaling import Scaling
from depmt.results.result import Result
from depmt.workflows.discover import discover
from depmt.workflows.overall import held_overall

_TOP_FEATURES = 10


@recorded
@with_options
def screen(
    data: Data, samples: Samples | None = None, *, group: str, **options: Unpack[ScreenOptions]
) -> dict[str, Result]:
    """Find the features that are raised in each level of a group, against all the other samples.

    Parameters
    ----------
    data, samples
        As in `fit`.
    group : str
        A column of the sample sheet. Samples with no label are left out, with a note.

    Returns
    -------
    dict
        A Result for each level, by its name.

    Notes
    -----
    The effect is the level's mean less the mean of all other observed values. The variance is
    pooled within all the levels (Cho et al., Section 4).
    With covariates, the rest is an average of the other levels at like values of them.

    "auto" chooses for each level, and says why. With an option that only "dab-pfa" takes, that
    method runs.

    References
    ----------
    Cho et al. Multiple testing of one-sided hypotheses under unknown dependence. Statistica Sinica,
    doi:10.5705/ss.202024.0022.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> raised = depmt.screen(table, sheet, group="subtype")
    >>> list(raised)
    ['A', 'B', 'C']
    """
    scaling, proteins = Scaling.of(options), Proteins.of(options)
    layout, name = Layout.of({**options, "group": group}), label(group)
    own, reading = settled(ScreeningOptions, options), given(ReadingOptions, options)
    check_group(name, layout.covariates)
    study = proteins.on_scale(layout.load(data, samples, options, []), scaling, reading)
    levels, fdr = levels_of(study, name), own["fdr"]
    fits = fit_levels(study, layout, check_count("min_per_group", own["min_per_group"]), options)
    testing = given(TestingOptions, options)
    testing["alternative"] = own["alternative"]
    testing["method"], said = _method(testing)

    results = {}
    for level, fitted in zip(levels, fits, strict=True):
        result = discover(published(fitted), **testing)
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


def _method(options: TestingOptions) -> tuple[MethodName, dict[str, str]]:
    """An option that only DAB-PFA takes asks for that method, and the result says so."""
    own = set(METHODS["dab-pfa"].options) - set(METHODS["auto"].options)
    method = options.get("method", "auto")
    if method == "auto" and (named := sorted(own & set(options))):
        return "dab-pfa", {"reason": f"since its option {named[0]} was given."}
    return method, {}


def _top_values(result: Result, study: Study) -> pd.DataFrame:
    """Return the values of the strongest discoveries, for the heatmap."""
    found = np.flatnonzero(result.rejected)
    top = found[
        np.argsort(result.table["p_value"].to_numpy()[found], kind="stable")[:_TOP_FEATURES]
    ]
    return pd.DataFrame(study.values[top], result.table.index[top], study.sheet.index)
