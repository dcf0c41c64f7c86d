"""Designs with subjects, and several contrasts: error rates on real data, and time.

docs/designs.md describes the experiments and their results.
"""

import argparse
import warnings
import zlib
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option

import depmt
from depmt.core.tails import t_p_value
from depmt.model.fit import check_fit, published
from depmt.simulation.measures import score, with_errors
from depmt.simulation.replicates import Workers, run_replicates
from depmt.workflows.overall import held_overall

ALPHA, FEATURES, CHANGED = 0.1, 2000, 0.1
# In standard errors. With as few as 8 degrees of freedom, a shift of 3 leaves BH almost no power.
SHIFT = 4.0
SUBJECTS = Record("designs_subjects", ("data", "design", "signal", "method", "alpha"))
OVERALL = Record("designs_overall", ("data", "method", "fdr_for", "alpha"))
GROUPS = {"group": "group", "contrast": ("a", "b"), "scale": "log"}


@cache
def brains():
    sheet = pd.read_csv(real_data.FOLDER / "gender_brain_500_samples.tsv", sep="\t", index_col=0)
    table = pd.read_csv(real_data.FOLDER / "gender_brain_500.tsv.gz", sep="\t", index_col=0)
    return table[sheet.index].to_numpy(), sheet.reset_index(drop=True)


def split_people(rng):
    """Put five of the ten people, with all their regions and laboratories, into each group."""
    values, sheet = brains()
    chosen = sheet["person"].isin(rng.choice(sheet["person"].unique(), 5, replace=False))
    return values, sheet.assign(group=np.where(chosen, "a", "b"), subject=sheet["person"])


def real_samples(name, n, rng, features=FEATURES):
    values = real_data.load(name).pool.values
    rows = rng.choice(len(values), min(features, len(values)), replace=False)
    return values[np.ix_(rows, rng.choice(values.shape[1], n, replace=False))]


def replicated(name, n, runs, rng):
    """Give each of n real samples a number of simulated runs, drawn from `runs`.

    The runs' noise is about half the typical feature's spread, and differs among features.
    """
    values = real_samples(name, n, rng)
    subject = np.repeat(np.arange(n), rng.choice(runs, n))
    noise = np.median(np.nanstd(values, axis=1)) * rng.lognormal(-0.7, 0.4, (len(values), 1))
    values = values[:, subject] + noise * rng.normal(size=(len(values), len(subject)))
    return values, pd.DataFrame({"subject": subject, "group": np.where(subject % 2, "a", "b")})


# The data, the design's name, what draws a null experiment, and the covariates.
CELLS = [
    ("gender_brain_500", "5 v 5 people", split_people, []),
    ("gender_brain_500", "5 v 5 people, region and lab", split_people, ["region", "lab"]),
    ("ALL", "3 v 3, 3 runs", partial(replicated, "ALL", 6, [3]), []),
    ("ALL", "6 v 6, 1 to 4 runs", partial(replicated, "ALL", 12, [1, 2, 3, 4]), []),
    ("ALL", "15 v 15, 2 runs", partial(replicated, "ALL", 30, [2]), []),
    ("prostate", "6 v 6, 3 runs", partial(replicated, "prostate", 12, [3]), []),
]


def shifts(spread, n, share, rng):
    signs = rng.choice([-1.0, 1.0], len(spread)) * (
        rng.permutation(len(spread)) < share * len(spread)
    )
    return signs * SHIFT * spread * np.sqrt(4 / n)


def limmas_lists(fit):
    """Return BH's lists from limma's t: on limma's degrees of freedom, and on the subjects'."""
    fitted = check_fit(fit)
    consensus, t = fitted.consensus, fit.table["t"].to_numpy()
    df = fitted.model.prior.apply(consensus.sum_of_squares, consensus.df).df
    return {
        name: depmt.adjust(t_p_value(t, own, "two-sided")) <= ALPHA
        for name, own in [
            ("duplicateCorrelation", df),
            ("its t, subjects' df", fit.table["df"].to_numpy()),
        ]
    }


def with_subjects(draw, covariates, rng):
    null, sheet = draw(rng)
    by_subject = sheet.groupby("subject").first()[["group"]].reset_index(drop=True)

    def means_of(values):
        return pd.DataFrame(values.T).groupby(sheet["subject"]).mean().to_numpy().T

    # A signal leaves the residuals as they are, so both runs can use one calibration.
    rows, shared, seed = [], {}, int(rng.integers(2**31))
    for signal, share in [("none", 0.0), ("random-10", CHANGED)]:
        effect = shifts(means_of(null).std(axis=1, ddof=1), len(by_subject), share, rng)
        values = null + np.outer(effect, sheet["group"] == "a")
        fit = depmt.fit(values, sheet, subject="subject", covariates=covariates, **GROUPS)
        fit = published(replace(check_fit(fit), shared=shared))
        means = depmt.fit(means_of(values), by_subject, **GROUPS)
        lists = {
            "auto": depmt.discover(fit, alpha=ALPHA, seed=seed).rejected,
            "bh": depmt.adjust(fit.table["p_value"].to_numpy()) <= ALPHA,
            "BH on the means": depmt.adjust(means.table["p_value"].to_numpy()) <= ALPHA,
        } | limmas_lists(fit)
        scores = {name: score(found, effect != 0) for name, found in lists.items()}
        baseline = scores["BH on the means"]["power"]
        rows += [
            one | {"signal": signal, "method": name, "gain": one["power"] - baseline}
            for name, one in scores.items()
        ]
    return rows


def six_against_one(rng):
    """Only the first of six groups differs from the control, in 1% of the features."""
    values = real_samples("ALL", 42, rng, 1000)
    sheet = pd.DataFrame({"group": np.resize(list("abcdefz"), 42)})
    effect = shifts(values.std(axis=1, ddof=1), 12, 0.01, rng)
    values = values + np.outer(effect, sheet["group"] == "a")
    changed = np.pad(effect != 0, (0, 5 * len(effect)))
    each = depmt.compare(values, sheet, group="group", against="z", alpha=ALPHA, scale="log")
    return [
        score(np.concatenate([one.rejected for one in results.values()]), changed)
        | {"fdr_for": fdr}
        for fdr, results in [("each", each), ("overall", held_overall(each))]
    ]


def summarised(one, keys, measures, name, options):
    runs = run_replicates(
        one, options.replicates, [zlib.crc32(name.encode())], Workers(options.jobs)
    )
    table = with_errors(runs, keys, measures).assign(replicates=options.replicates, alpha=ALPHA)
    print(f"\n{name}\n{table.round(3).to_string(index=False)}", flush=True)
    return table


def subjects(options):
    for data, design, draw, covariates in CELLS:
        if options.data and data not in options.data:
            continue
        one, measures = partial(with_subjects, draw, covariates), ["fdr", "power", "gain"]
        table = summarised(one, ["signal", "method"], measures, f"{data}, {design}", options)
        SUBJECTS.save(table.assign(data=data, design=design), options.out)


def overall(options):
    table = summarised(six_against_one, ["fdr_for"], ["fdr", "power"], "six contrasts", options)
    OVERALL.save(table.assign(data="ALL", method="auto"), options.out)


def main():
    parts = {"subjects": subjects, "overall": overall}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--data", nargs="+", help="of the part subjects; by default all")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
