"""F-tests on real cohorts with planted changes: depmt beside limma, Storey's q-values and sva.

Samples are drawn at random and given a design, so nothing differs but what is planted: a random
pattern of the term, in a share of the features. sva needs rpy2 and r-bioc-sva.
"""

import argparse
import warnings
import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import real_contrasts
import rivals
from records import Record, add_out_option

import depmt
from depmt.model.design.formula import formula_matrix

RECORD = Record("terms", ("cohort", "design", "changed", "method"))
METHODS = ("limma", "storey", "auto", "sva")
ALPHA, FEATURES = 0.1, 2500
# The root of a planted change's noncentrality, for 3 degrees of freedom.
SIZE = 3.8
COHORTS = {
    "ALL": "log",
    "breast_vdx": "log",
    "ovarian_phospho": "log",
    "lcl_pickrell": "counts",
    # These are among real_contrasts.SET_ASIDE.
    "lung_harvard": "log",
    "ovary_gse51088": "log",
    "breast_phospho": "log",
    "lcl_montgomery": "counts",
}


@dataclass(frozen=True)
class Design:
    """A sheet, the formulas with and without the term, and the options that test it."""

    sheet: pd.DataFrame
    whole: str = "~ group"
    null: str = "~ 1"
    term: str = "group"
    options: dict = field(default_factory=dict)
    size: float = SIZE


def _groups(*sizes, **columns):
    return pd.DataFrame({"group": np.repeat(list("abcdefgh")[: len(sizes)], sizes), **columns})


_HOURS, _VISITS = np.tile([0, 1, 2, 4, 8, 12], 4), np.tile(list("xyz"), 12)
DESIGNS = {
    "4 x 6": Design(_groups(6, 6, 6, 6)),
    "4 x 3": Design(_groups(3, 3, 3, 3)),
    "8 x 5": Design(_groups(*[5] * 8)),
    "3, 7, 7, 7": Design(_groups(3, 7, 7, 7)),
    "noisy small group": Design(_groups(4, 10, 10, noise=np.repeat([1.6, 1, 1], [4, 10, 10]))),
    "spline by group": Design(
        _groups(12, 12, hours=_HOURS),
        "~ group * ns(hours, 3)",
        "~ group + ns(hours, 3)",
        "group:hours",
    ),
    "matched sets": Design(
        _groups(6, 6, 6, 6, unit=np.tile(range(6), 4)), options={"pair": "unit"}
    ),
    "between subjects": Design(
        _groups(8, 8, 8, 8, unit=np.arange(32) // 2), options={"subject": "unit"}, size=2 * SIZE
    ),
    "within subjects": Design(
        _groups(18, 18, visit=_VISITS, unit=np.arange(36) // 3),
        "~ group + visit",
        "~ group",
        "visit",
        {"subject": "unit"},
    ),
}


def draw(cohort, design, changed, rng):
    """Return values, the design's two matrices, and which features changed."""
    values, logs, _ = real_contrasts.table(cohort, COHORTS[cohort])
    sheet, rows = design.sheet, rng.permutation(len(values))[:FEATURES]
    samples, n = rng.permutation(values.shape[1]), len(sheet)
    centred = logs[rows] - np.nanmean(logs[rows], axis=1, keepdims=True)
    added = centred[:, samples[:n]] * (sheet["noise"].to_numpy() - 1 if "noise" in sheet else 0)
    if "unit" in sheet:  # a further sample is what each unit's own have in common
        added += np.nan_to_num(centred[:, samples[n:][sheet["unit"]]]) * rng.uniform(
            0, 1.5, (len(rows), 1)
        )
    whole, null = (formula_matrix(one, sheet, []).to_numpy() for one in (design.whole, design.null))
    left, sizes, _ = np.linalg.svd(whole - null @ np.linalg.pinv(null) @ whole, full_matrices=False)
    term, truth = left[:, sizes > 1e-8], np.arange(len(rows)) < changed * len(rows)
    pattern = rng.normal(size=(len(rows), term.shape[1]))
    pattern *= (
        design.size * (term.shape[1] / 3) ** 0.15 / np.linalg.norm(pattern, axis=1, keepdims=True)
    )
    added += (truth * np.nanstd(centred, axis=1))[:, None] * pattern @ term.T
    values = values[rows][:, samples[:n]]
    return (
        (np.round(values * 2**added) if COHORTS[cohort] == "counts" else values + added),
        term,
        null,
        truth,
    )


def judged(cohort, design, changed, rng, methods):
    """Yield each method's share of false discoveries, and its power."""
    values, term, null, truth = draw(cohort, design, changed, rng)
    options = {"design": design.whole, "term": design.term, "scale": COHORTS[cohort]}
    fit = depmt.fit(values, design.sheet, **options, **design.options)
    for method in methods:
        about = {}
        if method == "sva":  # it takes no missing value, and no subjects
            if design.options:
                continue
            found, complete = 0 * truth > 0, np.isfinite(values).all(axis=1)
            counts, matrix = COHORTS[cohort] == "counts", np.c_[null, term]
            found[complete] = (
                rivals.sva_q_values(values[complete], matrix, counts, term.shape[1]) <= ALPHA
            )
        else:
            result = depmt.discover(fit, method.replace("limma", "bh"), alpha=ALPHA)
            found, about = result.rejected, {"adjusted": float(result.method == "mrd-gbs")}
        power = found[truth].mean() if truth.any() else np.nan
        yield {
            "method": method,
            "fdr": np.sum(found & ~truth) / max(found.sum(), 1),
            "power": power,
            **about,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--cohorts", nargs="+", choices=COHORTS, default=list(COHORTS))
    add("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    add("--changed", nargs="+", type=float, default=[0.05], help="shares of the features")
    add("--methods", nargs="+", choices=METHODS, default=METHODS)
    add("--replicates", type=int, default=20)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for cell in pd.MultiIndex.from_product([options.cohorts, options.designs, options.changed]):
        cohort, name, changed = cell
        rng, rows = np.random.default_rng(zlib.crc32(f"{cohort} {name} {changed}".encode())), []
        for _ in range(options.replicates):
            rows += judged(cohort, DESIGNS[name], changed, rng, options.methods)
        if rows:
            runs = pd.DataFrame(rows).groupby("method", sort=False)
            means = runs.mean().assign(fdr_se=runs["fdr"].sem(), replicates=options.replicates)
            RECORD.save(
                means.reset_index().assign(**dict(zip(RECORD.keys, cell, strict=False))),
                options.out,
            )
    table = RECORD.read(options.out)
    aside = table["cohort"].isin(real_contrasts.SET_ASIDE).rename("set_aside")
    means = table.pivot_table(["fdr", "power"], [aside, "changed", "design"], "method")
    print(means.round(3).to_string())


if __name__ == "__main__":
    main()
