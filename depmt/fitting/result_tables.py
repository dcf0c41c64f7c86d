"""A Fit from another program's result table, with or without the data behind it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.arrays import spread
from depmt.core.errors import InputError, listing
from depmt.core.labels import label, labels
from depmt.core.types import Floats, Indices
from depmt.fitting.imported import (
    NOT_TESTED,
    as_limmas,
    fit_without_samples,
    notes_on_data,
    with_statistics,
)
from depmt.fitting.layout import Layout
from depmt.fitting.loading import files_among
from depmt.fitting.weighting import weighted
from depmt.io.formats.result_tables import ResultTable, read_result_table
from depmt.io.reading import open_source
from depmt.model.external import as_external
from depmt.model.fit import Fitted
from depmt.model.term.fit import fit_any
from depmt.model.term.model import TermModel
from depmt.options.declaration import settled
from depmt.options.fitting import ModelOptions
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale

# The table's z-scores must correlate this well with those of our own fit. limma's are our own;
# the count models differ from voom.
_LEAST_AGREEMENT = {"limma": 0.95, "edgeR": 0.8, "DESeq2": 0.8}


def fit_of_table(
    given: object, expression: object, coef: object, options: dict[str, Any]
) -> Fitted:
    """Keep the table's p-values, signed by its statistics. `expression` supplies the residuals."""
    if options.pop("min_effect", 0):
        raise InputError(
            "A table's p-values test against zero, so min_effect cannot be given with one. Give it "
            "with limma's fit, or with the data themselves."
        )
    logs = options.get("scale") == "log"
    if logs and expression is None:
        del options["scale"]
    of_text: dict[str, Any] = {
        key: options[key] for key in ("encoding", "decimal") if key in options
    }
    source, ids_in = open_source(given, of_text), options.get("id_column")
    if ids_in is not None and (expression is None or ids_in in source.columns):
        source = replace(source, id_column=label(ids_in))
        if expression is None or ids_in not in open_source(expression, of_text).columns:
            del options["id_column"]
    found = read_result_table(source)
    ids, z = found.annotations.index, found.z
    first = {"effect": found.effect, "t" if found.effects is None else "f": found.statistic}
    table = pd.DataFrame(first | {"df": np.nan, "p_value": found.p}, ids)
    if expression is None:
        if unused := set(options) - set(of_text) | ({"coef"} if coef is not None else set()):
            raise InputError(
                f"A table holds one comparison. {listing(sorted(unused))} can only describe the "
                "data behind it: give expression too."
            )
        contrast = (
            f"as in the {found.program} table; a positive effect is a positive log fold change"
        )
        fit = fit_without_samples(
            table, z, np.full(len(z), np.inf), contrast, np.nan, found.annotations
        )
        if found.effects is not None:
            contrast = f"a test of several coefficients, as in the {found.program} table"
            fit = _of_several(replace(fit, contrast=contrast), found)
        return _marked(replace(fit, notes=found.notes, inputs=files_among(given)), found, logs)

    scaling, layout = Scaling.of(options), Layout.of(options)
    questions = [layout.question(options.get("contrast"), coef)]
    study = layout.load(expression, options.get("samples"), options, questions)
    design = layout.designs(study, questions)[0]
    if (design.term is None) != (found.effects is None):
        raise InputError(
            "The table tests several coefficients together. Say which with term (--term)."
            if design.term is None
            else "The table tests one coefficient. Name it with contrast or coef, and not a term."
        )
    study = on_scale(study, scaling)
    rows = _rows_of(_names_in(found, study.annotations.index), study.annotations.index)
    # The table's own filter stands, and decides which features voom's trend is fitted to.
    study = study.of_features(rows).without(np.isnan(z), NOT_TESTED)
    of_reading = study.notes
    study, design = weighted(study, design, layout.variance, filtered=False)
    # A count model's tests owe nothing to voom, so what voom did is not reported.
    notes = study.notes if found.program == "limma" else of_reading
    study = replace(study, annotations=found.annotations, notes=notes)
    own = fit_any(study, design, **settled(ModelOptions, options))
    model = own.model
    z = z[model.tested]
    _check_agreement(z, model.z, found)
    if found.effects is None:
        tail = np.maximum(special.ndtr(-np.abs(z)), 1e-200)
        t = np.copysign(special.stdtrit(model.moderated.df, tail), z)
        fit = with_statistics(own, table, replace(model, coefficient=t * model.standard_error))
    else:
        fit = _of_several(with_statistics(own, table, model), found)
    notes = found.notes + fit.notes + notes_on_data(study, design, found.program)
    fit = replace(fit, notes=notes, inputs=fit.inputs + files_among(given))
    return _marked(fit, found, logs)


def _check_agreement(theirs: Floats, ours: Floats, table: ResultTable) -> None:
    least = _LEAST_AGREEMENT[table.program]
    if table.effects is not None:  # sizes correlate about as the square of signed scores do
        theirs, ours, least = theirs - theirs.mean(), ours - ours.mean(), least**2
    agreement = theirs @ ours / np.linalg.norm(theirs) / np.linalg.norm(ours)
    if not agreement >= least:
        advice = "Swap the contrast." if agreement < -0.5 else "Give the same data and design."
        raise InputError(
            f"The matrix and design do not belong to this table: their z-scores correlate "
            f"{agreement:.2f} with its own. {advice}"
        )


def _of_several(fit: Fitted, table: ResultTable) -> Fitted:
    """Give a fit the p-values and the effects of a table of several coefficients."""
    model, tested = fit.model, fit.model.tested
    if not isinstance(model, TermModel):
        rank = np.full(tested.sum(), table.term_df)
        model = TermModel.of(model, coefficients=model.coefficient[:, None], rank=rank)
    effects = {f"effect_{name}": one[tested] for name, one in (table.effects or {}).items()}
    more = {name: spread(one, tested) for name, one in ({"term_df": model.rank} | effects).items()}
    model = replace(model, given_p=table.p[tested])
    return replace(fit, table=fit.table.assign(**more), model=model)


def _marked(fit: Fitted, table: ResultTable, logs: bool) -> Fitted:
    if table.program != "limma":
        return as_external(replace(fit, prior_df=np.nan), table.program)
    means = table.annotations.get("AveExpr")
    return as_limmas(fit, None if means is None else pd.to_numeric(means, errors="coerce"), logs)


def _names_in(table: ResultTable, ids: pd.Index) -> pd.Index:
    """Return the table's ids, or if the data lack them, whichever of its columns the data have."""
    known, own = set(labels(ids)), table.annotations.index
    columns = (pd.Index(column) for _, column in table.annotations.items() if column.is_unique)
    return next((one for one in (own, table.row_names, *columns) if known >= set(labels(one))), own)


def _rows_of(wanted: pd.Index, ids: pd.Index) -> Indices:
    """Find the table's features in the data. Repeated ids can match only in the same order."""
    names, known = labels(wanted), pd.Index(labels(ids))
    if names == list(known):
        return np.arange(len(known))
    if not known.is_unique and set(names) & set(known[known.duplicated()]):
        raise InputError(
            "Ids repeat, so the table must have the matrix's rows in its order. Make it with "
            'sort.by = "none".'
        )
    first = np.flatnonzero(~known.duplicated())
    rows = known[first].get_indexer(pd.Index(names))
    if (rows < 0).any():
        raise InputError(
            f"The matrix's rows do not match the table's: it lacks {listing(wanted[rows < 0], 3)}."
        )
    return first[rows]
