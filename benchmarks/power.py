"""Power beside limma, Storey and sva, on complete arrays, proteins and counts with equal groups.

Every method sees the same replicates. docs/power.md describes the cells. It needs rpy2 and
r-bioc-sva.
"""

import argparse
import itertools
import warnings
import zlib

import numpy as np
import pandas as pd
import real_data
import real_studies
import rivals
from records import Record, add_out_option

import depmt
from depmt.simulation.measures import score, with_errors
from depmt.simulation.spike_in import Signal, strongest_effects

RECORD = Record("power", ("data", "n", "signal", "method"))
DATA = ["ALL", "colon-protein", "lcl_pickrell", "lymph-nodes", "lcl_montgomery"]
SIGNALS = ["random-1", "random-10", "module-10"]
# Only ALL has a contrast of its own among these.
REAL = ["real-5", "real-20"]


def experiment(data, n, signal, features, rng):
    """Return values whose first half are the tested group, and the flags of the changed rows."""
    if signal.kind == "real":
        study = real_data.load(data)
        rows = real_studies.some_rows(study.effect, features, rng)
        effect = strongest_effects(study.effect, study.t, signal.share)[rows]
        null = study.residuals.null_experiment(n, rng)[rows]
        return null + np.outer(effect, np.arange(n) < n // 2), effect != 0
    counts = data.startswith("lcl")
    null = real_studies.draw(data, "counts" if counts else "sd", [n // 2] * 2, 1, features, rng)
    return real_studies.with_signal(null, signal, counts, rng)


def replicate(data, n, signal, options, rng):
    values, changed = experiment(data, n, signal, options.features, rng)
    tested, counts = 1 * (np.arange(n) < n // 2), data.startswith("lcl")
    fit = depmt.fit(
        values,
        pd.DataFrame({"group": tested}),
        scale="counts" if counts else "log",
        **real_studies.TWO_GROUPS,
    )
    table = depmt.discover(fit, alpha=options.alpha, seed=int(rng.integers(2**31))).table
    found = {
        "auto": table["q_value"],
        "limma": table["bh_adjusted"],
        "storey": depmt.adjust(table["p_value"], "storey"),
    }
    if options.sva:
        found["sva"] = rivals.sva_q_values(values, np.column_stack([np.ones(n), tested]), counts)
    for method, q_value in found.items():
        yield {"method": method} | score(np.asarray(q_value <= options.alpha), changed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", nargs="*", default=DATA)
    add("--n", nargs="+", type=int, default=[12, 40])
    add("--replicates", type=int, default=20)
    add("--features", type=int, default=2000, help="drawn at random for each replicate")
    add("--sva", action=argparse.BooleanOptionalAction, default=True, help="it is the slow method")
    add("--alpha", type=float, default=0.1)
    add("--seed", type=int, default=0)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for data, n in itertools.product(options.data, options.n):
        for name in SIGNALS + REAL * (data == "ALL" and n >= 40):
            rng = np.random.default_rng([options.seed, zlib.crc32(f"{data} {n} {name}".encode())])
            cell = data, n, Signal.parse(name), options, rng
            runs = pd.DataFrame(
                [row for _ in range(options.replicates) for row in replicate(*cell)]
            )
            table = with_errors(runs, ["method"], ["fdr", "power"])
            about = {"replicates": options.replicates, "features": options.features}
            RECORD.save(table.assign(data=data, n=n, signal=name, **about), options.out)
            cells = (f"{row.method} {row.fdr:.3f}/{row.power:.3f}" for row in table.itertuples())
            print(data, n, name, *cells, sep="  ", flush=True)


if __name__ == "__main__":
    main()
