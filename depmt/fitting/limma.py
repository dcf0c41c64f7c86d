"""`from_limma`: a Fit from limma's own fit, or from a result table."""

from dataclasses import replace
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, check_count
from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import label, labels
from depmt.core.tails import t_p_value
from depmt.core.types import Flags
from depmt.fitting.annotating import annotated
from depmt.fitting.fit import Samples
from depmt.fitting.imported import as_limmas, fit_without_samples
from depmt.fitting.limma_contrast import between_blocks, column_of, doubtful_rows, may_approximate
from depmt.fitting.limma_data import fit_with_data, matching_study, term_with_data
from depmt.fitting.provenance import recorded
from depmt.fitting.result_tables import fit_of_table
from depmt.io.r.objects import from_r
from depmt.io.r.plain import Tagged
from depmt.model.external import MIXED_MODEL, as_external
from depmt.model.fit import Fit, Fitted, check_min_effect, published, with_min_effect
from depmt.model.term.choice import single
from depmt.model.term.fit import no_direction
from depmt.options.declaration import declared
from depmt.options.fitting import LimmaOptions, ReadingOptions
from depmt.options.signatures import with_options

_BETWEEN_BLOCKS = (
    "This contrast is between blocks, but limma counts every sample in its degrees of freedom, so "
    "the smallest p-values are too small. Give expression, and depmt will count the blocks."
)


@recorded
@with_options
def from_limma(
    limma_fit: object,
    expression: object = None,
    coef: object = None,
    *,
    samples: Samples | None = None,
    weights: object = None,
    **options: Unpack[LimmaOptions],
) -> Fit:
    """Take the statistics of limma, edgeR or DESeq2 as they are, for `discover`.

    Parameters
    ----------
    limma_fit : MArrayLM by way of rpy2; or a DataFrame or path
        The result of eBayes or treat; or the whole table of topTable, topTags or DESeq2's results.
    expression : optional
        What was fitted: a matrix, EList or ExpressionSet, or anything else that `fit` takes. The
        correlation is estimated from it. Without it, the methods that use a correlation need a
        known one.
    coef : str, int or list, optional
        A coefficient's name, or its position from 0. Several get one F-test, as a `term` does.
    samples : path or DataFrame, optional
        With a table and `expression`: the sample sheet.
    weights : array_like, optional
        With an MArrayLM: the weights that lmFit was given, if `expression` does not hold them.

    Returns
    -------
    Fit

    Notes
    -----
    An MArrayLM holds its design and its scale. It takes `min_effect`, the options of `read`,
    normalize="none" if the samples' levels are meant to differ, and scale="log" if the values are
    logs though they do not look so. A table with `expression` takes the options that make the same
    comparison.

    With missing values or weights, contrasts.fit approximates the standard errors. Given
    `expression`, depmt makes them exact.

    A duplicateCorrelation fit with `expression` is tested as `fit` tests a `subject`: t is limma's,
    and the degrees of freedom are the blocks'. The statistics of edgeR, DESeq2 and dream are not
    those of a linear model of the log values, so `auto` gives them BH.

    References
    ----------
    Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
    microarray experiments. Stat Appl Genet Mol Biol 3:3.

    Examples
    --------
    A table as limma's topTable gives it:

    >>> top = pd.DataFrame({"logFC": [2.1, -0.2], "t": [6.0, -0.5], "P.Value": [1e-4, 0.63]})
    >>> depmt.discover(depmt.from_limma(top.set_axis(["a", "b"])), "bh").rejected.tolist()
    [True, False]
    """
    theirs, beside = from_r(limma_fit), {"samples": samples, "weights": weights}
    asked = {name: one for name, one in beside.items() if one is not None} | dict(options)
    asked.pop("annotations", None)
    if isinstance(theirs, Tagged) and theirs.tag == "limma":
        return published(annotated(_fit_of_limma(theirs.items, expression, coef, asked), options))
    if weights is not None:
        raise InputError("weights are those that lmFit was given, so they go with limma's own fit.")
    return published(annotated(fit_of_table(theirs, expression, coef, asked), options))


def _fit_of_limma(
    parts: dict[str, Any], expression: object, coef: object, options: dict[str, Any]
) -> Fitted:
    weights, size = from_r(options.pop("weights", None)), _min_effect(parts, options)
    term = single(from_r(options.pop("term", None)))
    if term is not None and coef is not None:
        raise InputError("A term says all that is tested: leave coef out.")
    if term is None and isinstance(listed := single(from_r(coef)), list) and len(listed) > 1:
        term = listed
    reading = {key: options.pop(key) for key in declared(ReadingOptions) if key in options}
    if reading and expression is None:
        raise InputError(f"{listing(reading)} can only describe the data: give expression too.")
    # This says that the samples' levels are meant to differ, and changes no value.
    settled = {"normalize": options.pop("normalize")} if options.get("normalize") == "none" else {}
    if logs := options.get("scale") == "log":
        del options["scale"]
    if options:
        raise InputError(
            f"A limma fit holds its design and its scale, so {listing(options)} cannot be given. "
            "Fit it again in limma, or give depmt the data alone."
        )
    _check_kind(parts)
    coefficients = pd.DataFrame(parts["coefficients"])
    asked = [coef] if term is None else term if isinstance(term, list) else [term]
    positions = list(dict.fromkeys(_position(one, labels(coefficients.columns)) for one in asked))
    if term is not None:
        _check_term(parts, expression, size, positions)
    at, ids = positions[0], coefficients.index
    name, table = label(coefficients.columns[at]), _table(parts, at, ids)
    prior_df = float(np.nanmedian(parts.get("df.prior", 0)))
    genes = pd.DataFrame(parts.get("genes"), None if "genes" in parts else ids).set_axis(ids)
    contrast = f"coefficient {name} of the limma fit; the effect is its estimate"
    notes: tuple[str, ...] = ()
    if "Intercept" in name and at + 1 < coefficients.shape[1]:
        notes = warn(f"The coefficient tested is the intercept, {name!r}.")

    t, df = table["t"].to_numpy(), table["df"].to_numpy()
    if parts.get("method") == "lmer":  # dream's, which no model of ours could repeat
        fit = as_external(fit_without_samples(table, t, df, contrast, prior_df, genes), MIXED_MODEL)
    elif expression is None:
        aliased, unsure = doubtful_rows(parts, at)
        fit = fit_without_samples(table, t, df, contrast, prior_df, genes, aliased)
        notes += _doubts(aliased, unsure) + _approximation(parts, at)
        notes += warn(_BETWEEN_BLOCKS) if between_blocks(parts, at) else ()
    else:
        study = matching_study(expression, reading, ids, len(parts["design"]), weights)
        study = replace(study, annotations=genes, options=study.options | settled)
        fit = fit_with_data(parts, at, table, study, contrast, prior_df)
        if term is not None:
            fit = term_with_data(parts, positions, study, fit)
    return with_min_effect(
        as_limmas(replace(fit, notes=notes + fit.notes), parts.get("Amean"), logs), size
    )


def _check_term(
    parts: dict[str, Any], expression: object, size: float, positions: list[int]
) -> None:
    if not positions:
        raise InputError("The term is empty. Name the coefficients to test.")
    if size:
        raise no_direction("A least effect, as in treat,")
    if expression is None or parts.get("method") == "lmer":
        raise InputError(
            "An F-test of a limma fit needs lmFit's own fit and its data: give expression. Or pass "
            "the whole table, as from topTable(fit, coef = 2:4, number = Inf)."
        )


def _min_effect(parts: dict[str, Any], options: dict[str, Any]) -> float:
    own = float(parts.get("treat.lfc", 0))
    asked = check_min_effect(options.pop("min_effect", own))
    if own and not np.isclose(asked, own):
        raise InputError(f"This fit comes from treat() with lfc = {own:g}. Leave min_effect out.")
    return asked


def _table(parts: dict[str, Any], at: int, ids: pd.Index) -> pd.DataFrame:
    """Return the tests against zero. treat's own t measures only the part beyond its threshold."""
    effect, t = (column_of(parts[key], at) for key in ("coefficients", "t"))
    if parts.get("treat.lfc"):
        t = effect / column_of(parts["stdev.unscaled"], at) / np.sqrt(parts["s2.post"])
    # dream has degrees of freedom for each coefficient, and a t before eBayes.
    df = column_of(parts.get("df.total", parts.get("df.residual")), at) * np.ones(len(t))
    columns = {"effect": effect, "t": t, "df": df, "p_value": t_p_value(t, df, "two-sided")}
    return pd.DataFrame(columns, ids)


def _doubts(aliased: Flags, unsure: Flags) -> tuple[str, ...]:
    why = (
        "Where a whole group is missing, limma's coefficient can stand for another comparison, and "
        "only the data show whether it does: give expression."
    )
    if aliased.any():
        return (
            f"Set aside {counted(int(aliased.sum()), 'feature')} with an NA coefficient. {why}",
        )
    if unsure.any():
        return (
            f"{counted(int(unsure.sum()), 'feature lacks', 'features lack')} many values. {why}",
        )
    return ()


def _approximation(parts: dict[str, Any], at: int) -> tuple[str, ...]:
    """Weights bend contrasts.fit's errors a little, and missing values can bend them far."""
    if not may_approximate(parts, at):
        return ()
    text = (
        "With {}, contrasts.fit gives only approximate standard errors for this design. Give "
        "expression, and depmt will make them exact."
    )
    df = np.atleast_1d(parts.get("df.residual", 0))
    fitted = ~np.isnan(column_of(parts["t"], at))
    if len(df) > 1 and np.ptp(df[fitted]):
        return warn(text.format("missing values"))
    return (text.format("weights"),)


def _check_kind(parts: dict[str, Any]) -> None:
    if "t" not in parts:
        raise InputError(
            "This limma fit has no t-statistics. Run eBayes on it, after contrasts.fit."
        )
    if parts.get("ndups", 1) > 1:
        raise InputError(
            "This fit has duplicate spots (ndups). Average them with avedups, or pass the fit's "
            "topTable for the marginal methods."
        )
    if parts.get("correlation") is not None and parts.get("block") is None:
        raise InputError(
            "This fit uses duplicateCorrelation, but came without its blocks, as it does from "
            "version 0.1 of the R package. Update that, or pass the fit's topTable."
        )
    if parts.get("method") == "robust":
        raise InputError('This fit uses lmFit(method = "robust"). Pass its topTable instead.')


def _position(coef: object, names: list[str]) -> int:
    coef = from_r(coef)
    if coef is None and len(names) > 1:
        raise InputError(
            f"The fit has several coefficients. Choose one with coef: {listing(names, 30)}."
        )
    if coef is not None and not isinstance(coef, Real):
        return names.index(check_choice("coefficient", coef, names))
    if (position := check_count("coef", coef or 0)) >= len(names):
        raise InputError(
            f"coef = {position} is out of range: in Python, positions count from 0. The "
            f"coefficients are {listing(names, 30)}."
        )
    return position
