"""The calls that release 0.2.0 added to those of release_cases.py."""

import shutil
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import release_cases as cases
from release_cases import FEW, GROUPS, sheet, values

import depmt

COMMANDS = ["check", "bound", "reference"]
DETAILS = {
    *("directions", "alignment_p_value", "excess_width", "adjustment_strength", "calibration"),
    *("null_share", "weights", "group_variances", "readings", "reference", "sets"),
}
SETS = {
    name: [f"site{number}" for number in range(start, start + 10)]
    for name, start in [("changed", 0), ("by subtype", 50), ("unchanged", 100), ("last", 200)]
}
WEIGHTS = np.resize([0.5, 1.0, 1.5], FEW)
LIMMA = [*cases.LIMMA, "standard_error", "ci_low", "ci_high"]
# These run in a folder that `write_inputs` has filled.
_STUDY = "study.tsv --samples sheet.tsv"
COMMAND_LINES = {
    "check": f"check {_STUDY}",
    "bound": f"bound {_STUDY} --group group --contrast A B --selection top.txt",
    "contrasts": f"run {_STUDY} --group subtype --all-pairs --fdr overall --method bh",
}


def write_inputs(folder):
    shutil.copy(cases.TABLE, folder)
    shutil.copy(cases.SHEET, folder)
    (folder / "top.txt").write_text("\n".join(SETS["changed"]))


@cache
def reference():
    return depmt.learn_reference(values(), sheet(), ["group"])


def small_study():
    """Return three samples against three, drawn from the study's own covariance."""
    rng = np.random.default_rng(2)
    cohort = values().T.fillna(values().mean(axis=1))
    residuals = (cohort - cohort.groupby(sheet()["group"]).transform("mean")).T
    noise = 0.8 * residuals.to_numpy() @ rng.normal(size=(len(cohort), 6)) / len(cohort) ** 0.5
    noise += 0.6 * residuals.std(axis=1).to_numpy()[:, None] * rng.normal(size=noise.shape)
    table = pd.DataFrame(noise, cohort.columns, list("abcdef")).add(cohort.mean(), axis=0)
    table.iloc[:10, :3] += 5
    return table, pd.DataFrame({"group": list("AAABBB")}, table.columns)


def with_reference():
    return depmt.analyze(*small_study(), **GROUPS, scale="log", reference=reference())


def with_proteins():
    sites = cases.annotated_values()
    proteins = 0.5 * sites.groupby("gene").mean() + 4
    return depmt.analyze(
        sites, sheet(), **GROUPS, method="bh", proteins=proteins, protein_column="gene"
    )


def with_absence():
    table = values()
    table.loc[table.index[100:110], sheet()["group"] == "A"] = np.nan
    return depmt.analyze(table, sheet(), **GROUPS, method="bh")


def with_a_batch():
    rng = np.random.default_rng(3)
    batch = 2.0 * (sheet()["group"] == "A").to_numpy() + 0.5 * rng.normal(size=len(sheet()))
    table = values() + np.outer(3 * rng.normal(size=len(values())), batch)
    with warnings.catch_warnings(action="ignore"):  # of the batch
        return depmt.analyze(table, sheet(), **GROUPS, scale="log")


def comparison(**options):
    return depmt.compare(values(), sheet(), group="subtype", against="X", **options)


def result_cases():
    """Return, by name, the calls whose columns and keys of `details` are kept."""
    return {
        "deconfounded": partial(cases.run_method, "deconfounded"),
        "decorrelated-ks": partial(cases.run_method, "decorrelated-ks"),
        "with sets": partial(cases.run_method, "auto", sets=SETS),
        "with weights": partial(cases.run_method, "bh", weights=np.resize(WEIGHTS, 210)),
        "adaptive dbh": partial(cases.run_method, "dbh", adaptive=True),
        "with a reference": with_reference,
        "with proteins": with_proteins,
        "with absence": with_absence,
        "with a batch": with_a_batch,
        "with subjects": lambda: depmt.discover(cases.few_fit(subject="patient"), "bh"),
        "compared": lambda: comparison(method="bh")["Y vs X"],
        "compared overall": lambda: comparison(method="bh", fdr="overall")["Y vs X"],
    }


def table_cases():
    """Return, by name, the other tables whose columns are kept."""
    return {
        "enrich": lambda: depmt.enrich(cases.whole_fit(), SETS).table,
        "sets": lambda: cases.run_method("bh", sets=SETS).details["sets"],
        "check": lambda: depmt.check(values(), sheet()).table,
        "reference": lambda: reference().table,
    }


def _limma(**options):
    return depmt.discover(cases.few_fit(**options), "bh").table[LIMMA]


def _known(method, **options):
    return depmt.discover(cases.few_fit(), method, **options).table


def _dbh(**options):
    return depmt.dbh(cases.scores(), cases.correlation("factor"), **options).table


def number_cases():
    """Return, by name, the functions whose tables must never change."""
    return {
        "limma intervals": _limma,
        "limma subjects": partial(_limma, subject="patient"),
        "limma treat": partial(_limma, min_effect=0.5),
        "limma weights by group": partial(_limma, variance="by-group"),
        "limma weights by sample": partial(_limma, variance="by-sample"),
        "limma medians": partial(_limma, normalize="median"),
        "limma quantiles": partial(_limma, normalize="quantile"),
        "limma expression": partial(_limma, group="subtype", contrast="X - (Y + Z) / 2"),
        "limma compared": lambda: comparison(method="bh")["Z vs X"].table[LIMMA][:FEW],
        "weighted bh": partial(_known, "bh", weights=WEIGHTS),
        "weighted storey": partial(_known, "storey", weights=WEIGHTS),
        "weighted dbh": partial(_dbh, weights=WEIGHTS),
        "adaptive dbh": partial(_dbh, adaptive=True),
    }


def stored_objects():
    """Return what a user might pickle, beyond what release 0.1.0 had."""
    fit = depmt.fit(cases.annotated_values(), sheet(), **GROUPS)
    doubled = values().assign(s0=values()["s2"])
    return {
        "sets": depmt.discover(fit, sets=SETS),
        "deconfounded": depmt.discover(fit, "deconfounded"),
        "referenced": with_reference(),
        "proteins": with_proteins(),
        "subjects": depmt.discover(cases.few_fit(subject="patient"), "bh"),
        "warned": depmt.analyze(doubled, sheet(), **GROUPS, method="bh"),
        "compare": comparison(sets=SETS),
        "enrichment": depmt.enrich(fit, SETS),
        "reference": reference(),
        "check": depmt.check(doubled, sheet()),
    }
