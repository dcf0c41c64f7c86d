"""The calls that make_release.py put to each release, and that the tests put to this code."""

import inspect
import re
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import depmt

FILES = Path(__file__).parent / "files"
# The folders of FILES, and the commit that wrote each.
RELEASES = {"0.1.0": "3b53cf7", "0.2.0": "1a5409a"}
TABLE, SHEET = FILES / "study.tsv", FILES / "sheet.tsv"
GROUPS = {"group": "group", "contrast": ("A", "B")}
ANNOTATIONS = ["gene"]
LIMMA = ["effect", "t", "df", "p_value", "bh_adjusted", "status"]
ALTERNATIVES = ["two-sided", "greater", "less"]
MARGINAL = ["bh", "by", "storey", "gbs"]
# Numbers are kept for the first features alone, which keeps the record small.
FEW = 40
BLOCKS = [f"b{number // 5}" for number in range(FEW)]

# Each method's own options, with a value that is not the default.
METHODS = {
    "auto": {"k": 1},
    "mrd-gbs": {"k": 1},
    "mrd-csx": {"k": 1},
    "bsd": {"k": 1, "p": 0.2, "v": 9.0, "delta": 2.0},
    "dbh": {"k": 1, "gamma": 0.8, "thresholds": "geometric"},
    "dby": {"k": 1, "thresholds": "geometric"},
    "dbh2": {"k": 1, "gamma": 0.8, "thresholds": "geometric"},
    "dby2": {"k": 1, "thresholds": "geometric"},
    "pfa": {"k": 1, "estimator": "poet", "factor_fit": "least-squares"},
    "dab-pfa": {
        **{"k": 1, "estimator": "pca", "factor_fit": "least-squares"},
        **{"lam": 0.2, "tau": 0.6, "eps": 0.02},
    },
    "decorrelated-bh": {},
    "decorrelated-by": {},
    "decorrelated-bh-ks": {},
    **{name: {} for name in [*MARGINAL, "locfdr"]},
}


def annotated_values():
    return pd.read_csv(TABLE, sep="\t", index_col=0)


def values():
    return annotated_values().drop(columns=ANNOTATIONS)


def sheet():
    return pd.read_csv(SHEET, sep="\t", index_col=0)


@cache
def whole_fit():
    return depmt.fit(TABLE, SHEET, **GROUPS)


def few_fit(**options):
    return depmt.fit(values()[:FEW], sheet(), **GROUPS | options)


def correlation(kind):
    if kind == "factor":
        return depmt.FactorCorrelation(
            np.c_[np.linspace(0.3, 0.8, FEW), np.resize([0.3, -0.4], FEW)]
        )
    if kind == "dense":
        return (-0.5) ** np.abs(np.subtract.outer(range(FEW), range(FEW)))
    return depmt.BlockCorrelation(BLOCKS, 0.5, kind)


def scores():
    return pd.read_csv(FILES / "scores.tsv", sep="\t", index_col=0)["z"]


def run_method(name, **options):
    """Run a method of `discover` on the whole study, learning whatever it needs."""
    if name.startswith("decorrelated"):
        options["blocks"] = "gene"
    if name == "dab-pfa":
        options["alternative"] = "greater"
    return depmt.discover(whole_fit(), name, **options)


def _limma(fit, **options):
    return depmt.discover(fit, "bh", **options).table[LIMMA]


def _fit_cases():
    table, samples = values()[:FEW], sheet()
    in_a = (samples["group"] == "A").to_numpy()
    first, second = table.loc[:, in_a], table.loc[:, ~in_a].set_axis(table.columns[in_a], axis=1)
    fits = {
        "groups": few_fit,
        "pairs": partial(few_fit, pair="patient"),
        "covariates": partial(few_fit, covariates=["age", "subtype"]),
        "unmoderated": partial(few_fit, moderate=False),
        "trend": partial(few_fit, trend=True),
        "centred": partial(few_fit, median_center=True),
        "complete": partial(few_fit, min_values=len(samples)),
        "formula": partial(depmt.fit, table, samples, design="~ age + group", coef="age"),
        "weights": partial(
            depmt.fit,
            table,
            samples,
            design="~ 0 + subtype",
            coef={"subtype[X]": 1, "subtype[Y]": -0.5, "subtype[Z]": -0.5},
        ),
        "intensities": partial(depmt.fit, 2**table, samples, scale="linear", **GROUPS),
        "counts": partial(
            depmt.fit, (2**table).round().fillna(0), samples, scale="counts", **GROUPS
        ),
        "two tables": partial(depmt.fit_paired, first, second),
        "ratios": partial(depmt.fit_paired, first - second),
    }
    return {f"limma {name}": lambda make=make: _limma(make()) for name, make in fits.items()}


def _discovered(method, kind=None, **options):
    known = {} if kind is None else {"correlation": correlation(kind)}
    return depmt.discover(few_fit(), method, **known, **options).table


def _procedure(name, kind, **options):
    return getattr(depmt, name)(scores(), correlation(kind), **options).table


def _adjusted(method):
    return pd.DataFrame({"adjusted": depmt.adjust(np.exp(-(scores() ** 2) / 2), method)})


def _decorrelated(kind):
    return pd.DataFrame({"t": depmt.decorrelate(scores().fillna(0), correlation(kind))})


def _regression(**options):
    table = values().dropna()
    return depmt.dbh_lm(
        table.iloc[:2].sum(), table.iloc[[0, 1, 30, 31, 32]].T + _wobble(), **options
    ).table


def _wobble():
    return 0.3 * np.sin(np.arange(len(sheet()) * 5) ** 2).reshape(-1, 5)


def _known_cases():
    cases = {}
    for kind in ("factor", "dense", "exponential", "linear", "equicorrelated"):
        cases[f"decorrelate {kind}"] = partial(_decorrelated, kind)
        cases[f"mrd {kind}"] = partial(_procedure, "mrd", kind)
    for name in ("bsd", "dbh", "pfa", "dab_pfa"):
        for kind in ("factor", "dense", "exponential"):
            cases[f"{name} {kind}"] = partial(_procedure, name, kind)
    for name, options in [
        ("mrd", {"constants": "csx"}),
        ("mrd", {"alternative": "greater", "alpha": 0.2}),
        ("bsd", {"p": 0.2, "v": 9.0, "delta": 2.0}),
        ("bsd", {"alternative": "less"}),
        ("dbh", {"df": 12, "alternative": "greater"}),
        ("dbh", {"gamma": "safe", "thresholds": "geometric"}),
        ("dbh", {"refine": True}),
        ("pfa", {"k": 1, "df": 12, "factor_fit": "active"}),
        ("dab_pfa", {"k": 2, "alternative": "less", "lam": 0.2, "tau": 0.6, "eps": 0.02}),
    ]:
        cases[f"{name} with {' '.join(options)}"] = partial(_procedure, name, "factor", **options)
    cases["dbh_lm"] = _regression
    cases["dbh_lm with options"] = partial(_regression, intercept=False, coef=[0, 2], alpha=0.2)
    for method in METHODS:
        if method.startswith("decorrelated"):
            cases[f"discover {method}"] = partial(_discovered, method, "exponential")
        elif method not in (*MARGINAL, "locfdr"):
            side = "greater" if method == "dab-pfa" else "two-sided"
            cases[f"discover {method}"] = partial(_discovered, method, "factor", alternative=side)
    cases["discover with theta"] = partial(_discovered, "mrd-gbs", blocks=BLOCKS, theta=0.4)
    return cases


def number_cases():
    """Return, by name, the functions whose tables must never change."""
    cases = _fit_cases()
    for side in ALTERNATIVES[1:]:
        cases[f"limma {side}"] = lambda side=side: _limma(few_fit(), alternative=side)
    for method in MARGINAL:
        cases[f"adjust {method}"] = partial(_adjusted, method)
        cases[f"discover {method}"] = partial(_discovered, method)
    return cases | _known_cases()


def small_audit():
    return depmt.audit(whole_fit(), ["bh"], signals=["none", "random-10"], replicates=2, jobs=1)


def block_estimate():
    with warnings.catch_warnings(action="ignore"):  # the study has a factor, and no blocks
        return depmt.estimate_theta(few_fit(), BLOCKS)


def as_top_table(table):
    """Give a result's tests the names that limma's topTable has for them."""
    names = {"effect": "logFC", "t": "t", "p_value": "P.Value", "bh_adjusted": "adj.P.Val"}
    return table[[*names, *ANNOTATIONS]].rename(columns=names)


def objects():
    """Return an instance of each public class, and of each kind of estimate."""
    return {
        "Dataset": depmt.read(TABLE),
        "Fit": whole_fit(),
        "Result": run_method("bh"),
        "Audit": small_audit(),
        "FactorCorrelation": correlation("factor"),
        "BlockCorrelation": correlation("linear"),
        "estimate_factors": depmt.estimate_factors(whole_fit(), 1, estimator="poet"),
        "estimate_theta": block_estimate(),
    }


def stored_objects():
    """Return what a user might pickle. No result is of a file, as it would keep the path."""
    table, samples = annotated_values(), sheet()
    fit = depmt.fit(table, samples, **GROUPS)
    counts = (2 ** values()[:FEW]).round().fillna(0)
    return {
        "auto": depmt.discover(fit),
        "mrd": depmt.discover(fit, "mrd-gbs"),
        "pfa": depmt.discover(fit, "pfa"),
        "blocks": depmt.discover(fit, "decorrelated-bh-ks", blocks=table["gene"].tolist()),
        "pairs": depmt.discover(few_fit(pair="patient"), "bh"),
        "counts": depmt.analyze(counts, samples, **GROUPS, scale="counts", method="bh"),
        "known": depmt.dbh(scores(), correlation("factor")),
        "screen": depmt.screen(table, samples, group="subtype"),
        "audit": depmt.audit(fit, ["bh"], signals=["none", "random-10"], replicates=2, jobs=1),
        "dataset": depmt.read(TABLE),
        "loadings": correlation("factor"),
        "pca": depmt.estimate_factors(fit, 1),
        "poet": depmt.estimate_factors(fit, 1, estimator="poet"),
    }


def parameters(function):
    """Return the name, kind and default (as text; None if there is none) of public parameters."""
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
        if not one.name.startswith("_")
    ]


def flags(help_text):
    """Return how many values each flag of a command takes, its default, and if it is required."""
    found = {}
    for entry in re.split(r"\n  (?=-)", help_text.partition("\nOptions:")[2])[1:]:
        words = re.split(r"\s{2,}|\n", entry)[0].split()
        text = " ".join(re.sub(r"(?<=\w-)\n +", "", entry).split())  # undo the wrapping
        default = re.search(r"\[default: ([^\];]*)", text)
        for name in re.findall(r"--[\w-]+", " ".join(words)):
            found[name] = {
                "values": sum(not word.startswith(("-", "/")) for word in words),
                "default": default and default[1],
                "required": "required]" in text,
            }
    return found


def scenarios(listing):
    """Return the parameters and methods of each scenario that `simulate --list` shows."""
    found = re.findall(r"^(\S+): .*\n    (.*)\n    (.*)", listing, flags=re.M)
    return {name: f"{defaults} {methods}".split() for name, defaults, methods in found}
