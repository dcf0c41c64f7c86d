"""Studies that are not ideal: unequal variances, hidden batches, other designs, and real counts.

A cell is DATA:KIND:SIZES or DATA:KIND:SIZES:STRENGTH, and docs/real-studies.md describes the kinds.
sva with limma runs wherever the data is complete; it needs rpy2 and r-bioc-sva.
"""

import argparse
import zlib
from dataclasses import dataclass, field, replace
from functools import partial

import cohorts
import numpy as np
import pandas as pd
import rivals
from records import Record, add_out_option

import depmt
from depmt.model.fit import check_fit, published
from depmt.simulation.measures import score, with_errors
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.spike_in import SHIFT, Pool, Signal

RECORD = Record("real_studies", ("data", "kind", "sizes", "strength", "signal", "method"))
SIZES = ("10v30", "20v20", "30v10", "5v10")
THREE = ("ALL", "colon-protein", "lymph-nodes")
CELLS = [
    *(f"{data}:sd:{sizes}:{sd}" for data in THREE for sizes in SIZES for sd in (1.5, 2)),
    *(f"{data}:tumours:{sizes}" for data in ("colon-protein", "colon-phospho") for sizes in SIZES),
    *(f"{data}:batch:20v20:{rho}" for data in THREE for rho in (0.45, 0.7)),
    *(f"{data}:{kind}:20v20" for data in THREE for kind in ("covariates", "three", "continuous")),
    *(f"lcl_pickrell:counts:{sizes}" for sizes in ("6v6", "20v20")),
    "ovarian:sd:3v9:1",
    "liver:tumours:6v12",
]
TWO_GROUPS = {"group": "group", "contrast": (1, 0)}


@dataclass
class Experiment:
    """Values in which nothing changed. A change is a multiple of `tested`, with this `error`."""

    values: np.ndarray
    tested: np.ndarray
    error: np.ndarray
    pool: np.ndarray
    columns: dict = field(default_factory=dict)
    options: dict = field(default_factory=lambda: TWO_GROUPS)


def some_rows(values, most, rng):
    return rng.permutation(len(values))[:most]


def draw(data, kind, sizes, strength, features, rng):
    """Return one null experiment."""
    n, tested = sum(sizes), np.repeat([1.0, 0.0], sizes)
    if kind == "tumours":
        pools = cohorts.tissues(cohorts.TISSUES[data])
        rows, patients = some_rows(pools[0], features, rng), rng.permutation(pools[0].shape[1])[:n]
        pools = [pool[rows] for pool in pools]
        values = np.where(tested == 1, pools[0][:, patients], pools[1][:, patients])
        parts = [np.nanvar(pool, axis=1) / size for pool, size in zip(pools, sizes, strict=True)]
        return Experiment(values, tested, np.sqrt(sum(parts)), pools[0])
    pool = cohorts.lcl_counts(data) if kind == "counts" else cohorts.cohort(data)
    pool = pool[some_rows(pool, features, rng)]
    values = pool[:, rng.permutation(pool.shape[1])[:n]]
    if kind == "counts":
        pool = np.log2((pool + 0.5) / pool.sum(axis=0))
    spread, sd = np.nanstd(pool, axis=1, ddof=1), strength if kind == "sd" else 1
    error = spread * np.sqrt(sd**2 / sizes[0] + 1 / sizes[1])
    found = Experiment(values * np.where(tested == 1, sd, 1), tested, error, pool)
    if kind == "batch":
        scores = np.linalg.svd(cohorts.centred(values), full_matrices=False)[2][rng.integers(2)]
        # A split of a normal score plus this much noise has that correlation with the score.
        noise = np.sqrt(2 / np.pi / strength**2 - 1) * scores.std()
        found.values = values[:, np.argsort(scores + rng.normal(0, noise, n))]
    elif kind == "covariates":
        age, batch = rng.normal(size=n) + 0.8 * tested, rng.permutation(np.arange(n) % 3)
        effects = spread[:, None] * rng.normal(0, 0.5, (len(values), 3))
        found.values = values + effects @ [age, batch == 1, batch == 2]
        found.columns = {"age": age, "batch": [f"b{number}" for number in batch]}
        found.options = TWO_GROUPS | {"covariates": ["age", "batch"]}
    elif kind == "three":
        group = np.arange(n) % 3
        found.values = values + np.outer(spread * rng.normal(size=len(values)), group == 2)
        found.tested, found.error = 1.0 * (group == 1), spread * np.sqrt(6 / n)
        found.columns = {"group": group}
    elif kind == "continuous":
        found.tested = rng.gamma(4, size=n)
        found.error = spread / found.tested.std() / np.sqrt(n)
        found.options = {"design": "~ group"}
    return found


def with_signal(experiment, signal, counts, rng):
    """Return the values with a signal added, and the flags of the changed features."""
    pool, tested = Pool(experiment.pool, paired=False), experiment.tested
    shift = signal.effects(pool, tested, rng, real=None) / pool.standard_error(tested)
    effect = np.outer(np.sign(shift) * SHIFT * experiment.error, tested)
    if not counts:
        return experiment.values + effect, shift != 0
    kept = 2 ** (effect - effect.max(axis=1, keepdims=True))
    return rng.binomial(experiment.values.astype(int), kept), shift != 0


def design_matrix(sheet, tested):
    others = pd.get_dummies(sheet, drop_first=True, dtype=float).drop(columns="group")
    third = [sheet["group"] == 2] * bool((sheet["group"] == 2).any())
    return np.column_stack([np.ones(len(sheet)), others, *third, tested])


def replicate(cell, options, rng):
    """Score every method on one experiment, with each signal in turn."""
    data, kind, sizes, strength = cell
    sizes, counts = [int(size) for size in sizes.split("v")], kind == "counts"
    experiment = draw(data, kind, sizes, strength, options.features, rng)
    sheet = pd.DataFrame({"group": experiment.tested} | experiment.columns)
    seed, memory, rows = int(rng.integers(2**31)), {}, []
    with_sva = rng.random() < options.sva_share and np.isfinite(experiment.values).all()
    for name in options.signals:
        values, changed = with_signal(experiment, Signal.parse(name), counts, rng)
        fit = depmt.fit(values, sheet, scale="counts" if counts else "log", **experiment.options)
        if not counts:  # a signal leaves the residuals, and so the calibration, as they are
            fit = published(replace(check_fit(fit), memory=memory, shared=memory))
        shared = {"alpha": options.alpha, "seed": seed, "alternative": options.alternative}
        result = depmt.discover(fit, options.method, **shared)
        found = {options.method: result.table["q_value"], "limma": result.table["bh_adjusted"]}
        found["storey"] = depmt.adjust(result.table["p_value"], "storey")
        if kind in ("sd", "tumours") and options.alternative == "two-sided":
            found["welch"] = rivals.welch_q_values(values, experiment.tested == 1)
        if kind == "batch":
            found["deconfounded"] = depmt.discover(fit, "deconfounded", **shared).table["q_value"]
            controls = rng.choice(np.flatnonzero(~changed), 200, replace=False)
            given = depmt.discover(fit, "deconfounded", controls=controls, **shared)
            found["deconfounded with controls"] = given.table["q_value"]
        if with_sva and name != "none":
            found["sva"] = rivals.sva_q_values(
                values, design_matrix(sheet, experiment.tested), counts
            )
        if options.alternative == "greater":
            changed &= np.nansum((values - experiment.values), axis=1) > 0
        for method, q_value in found.items():
            rows.append({"signal": name, "method": method})
            rows[-1] |= score(np.asarray(q_value <= options.alpha), changed)
            if method == options.method:
                rows[-1] |= {
                    "warned": any("differ in variance" in text for text in result.warnings),
                    "read_twice": "readings" in result.details,
                }
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cells", nargs="*", default=CELLS)
    add("--signals", nargs="+", default=["none", "random-5"])
    add("--method", default="auto")
    add("--alternative", default="two-sided", choices=["two-sided", "greater"])
    add("--replicates", type=int, default=50)
    add("--sva-share", type=float, default=0.1, help="of the replicates, as sva is slow")
    add("--features", type=int, default=2000, help="drawn at random for each replicate")
    add("--alpha", type=float, default=0.1)
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=1)
    add_out_option(parser)
    options = parser.parse_args()
    for text in options.cells:
        data, kind, sizes, *rest = text.split(":")
        cell = data, kind, sizes, float(rest[0]) if rest else np.nan
        key, one = [options.seed, zlib.crc32(text.encode())], partial(replicate, cell, options)
        runs = run_replicates(one, options.replicates, key, Workers(options.jobs))
        runs = runs.astype({"warned": float, "read_twice": float})
        by = ["signal", "method"]
        table, grouped = with_errors(runs, by, ["fdr", "power"]), runs.groupby(by, sort=False)
        table[["warned", "read_twice"]] = grouped[["warned", "read_twice"]].mean().to_numpy()
        table = table.assign(
            replicates=grouped.size().to_numpy(), **dict(zip(RECORD.keys, cell, strict=False))
        )
        if options.alternative != "two-sided":
            table["signal"] += ", one-sided"
        RECORD.save(table.assign(features=options.features, alpha=options.alpha), options.out)
        for name, rows in table.groupby("signal", sort=False):
            cells = (f"{row.method} {row.fdr:.3f}/{row.power:.3f}" for row in rows.itertuples())
            print(text, name, *cells, f"warned {rows['warned'].max():.2f}", sep="  ", flush=True)


if __name__ == "__main__":
    main()
