"""The work of speed.py that needs a process of its own: `speed_tasks.py NAME ARGUMENTS_AS_JSON`.

A timed task returns functions by name. The last line printed holds their times, as JSON. Those that
a release is timed on use only what every release offers.
"""

import json
import statistics
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from workloads import BLOCK_SIZE, analyze, simulated, with_signals

import depmt

_ROWS_AT_ONCE = 50_000
_ONE_SIDED = {"alternative": "greater"}


def with_gaps(values, share=0.25):
    return np.where(np.random.default_rng(1).random(values.shape) < share, np.nan, values)


def write_table(name, m, n, gaps=0.0, digits=4):
    """Write simulated logs, and their sheet as s.tsv."""
    import pyarrow as pa
    from pyarrow import csv

    values, sheet = with_signals(simulated(m, n))
    values += np.random.default_rng(2).normal(8, 2, (m, 1))
    names = [f"s{at}" for at in range(n)]
    sheet.set_axis(names).rename_axis("sample").to_csv("s.tsv", sep="\t")
    values = with_gaps(values, gaps) if gaps else values
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with Path(name).open("wb") as stream:
        stream.write(("\t".join(["id", *names]) + "\n").encode())
        for start in range(0, m, _ROWS_AT_ONCE):
            part = values[start : start + _ROWS_AT_ONCE].round(digits).T.copy()
            cells = [pa.array(one, from_pandas=True).cast("string").fill_null("NA") for one in part]
            ids = pa.array([f"f{start + at:08}" for at in range(part.shape[1])])
            csv.write_csv(pa.table([ids, *cells], ["id", *names]), stream, options)


def respell_table(name, with_commas, packed):
    import gzip

    content = Path(name).read_bytes()
    Path(with_commas).write_bytes(content.replace(b".", b",").replace(b"\t", b";"))
    Path(packed).write_bytes(gzip.compress(content, 1))


def leukaemia(path):
    """`path` holds real samples of one kind. A reference is learnt from those a study leaves."""
    whole = pd.DataFrame(np.load(path)).rename(index="p{}".format)
    values, sheet = with_signals(whole.to_numpy())
    tasks = {"all": partial(analyze, values, sheet)}
    tasks["gaps"] = partial(analyze, with_gaps(values), sheet)
    for n in (10, 40):
        values, sheet = with_signals(whole.iloc[:, :n].to_numpy())
        study = partial(analyze, pd.DataFrame(values, whole.index), sheet)
        reference = depmt.learn_reference(whole.iloc[:, n:])
        tasks |= {f"{n} alone": study, f"{n} with": partial(study, reference=reference)}
    return tasks


def methods(m, n):
    """Every method but dBH's refinement; and the step-downs and dAB-PFA on known factors."""
    from depmt.methods.table import METHODS

    values, sheet = with_signals(simulated(m, n))
    run, blocks = partial(analyze, values, sheet), np.arange(m) // BLOCK_SIZE
    tasks = {}
    for name in [name for name in METHODS if name not in ("dbh2", "dby2")]:
        options = _ONE_SIDED if name == "dab-pfa" else {}
        options = {"blocks": blocks} if name.startswith("decorrelated") else options
        tasks[name] = partial(run, method=name, **options)
    for name in ("mrd-gbs", "bsd"):
        tasks[f"{name} on blocks"] = partial(run, method=name, blocks=blocks)
    tasks["auto, 25% missing"] = partial(analyze, with_gaps(values), sheet)

    rng = np.random.default_rng(0)
    loadings = rng.uniform(-0.4, 0.4, (m, 5))
    z = loadings @ rng.normal(size=5) + np.sqrt(1 - np.sum(loadings**2, 1)) * rng.normal(size=m)
    few = z + 6 * (np.arange(m) < 100)
    z[: m // 10] += 3
    for procedure in (depmt.mrd, depmt.bsd, depmt.dab_pfa):
        known = partial(procedure, z, depmt.FactorCorrelation(loadings))
        tasks[f"{procedure.__name__} on known factors"] = known
    tasks["dbh on known factors, 100 changes"] = partial(
        depmt.dbh, few, depmt.FactorCorrelation(loadings)
    )
    return tasks


def many_samples(m, n, gaps):
    values, sheet = with_signals(simulated(m, n))
    analyze(values[:1000, :20], sheet[:20])  # for the imports
    return {"analyze": partial(analyze, with_gaps(values, gaps) if gaps else values, sheet)}


def audit(table, samples, replicates):
    """Every scenario gets the same number of replicates, in one process."""
    fit = depmt.fit(table, samples, group="group", contrast=("BCR/ABL", "NEG"))
    options = {"replicates": replicates, "jobs": 1}
    if "max_replicates" in depmt.audit.__doc__:
        options["max_replicates"] = replicates
    depmt.audit(fit, replicates=2, jobs=1)
    return {"audit": partial(depmt.audit, fit, **options)}


def timed(function, repeats, warm_up):
    """Return the median times of some calls, by the clock and on the processors."""
    times = []
    for _ in range(warm_up + repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        function()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = map(statistics.median, zip(*times[warm_up:], strict=True))
    return {"replicates": repeats, "seconds": wall, "cpu_seconds": cpu}


def main():
    name, arguments = sys.argv[1], json.loads(sys.argv[2])
    repeats, warm_up = arguments.pop("repeats", 1), arguments.pop("warm_up", 0)
    if not Path(depmt.__file__).is_relative_to(package := arguments.pop("package")):
        raise SystemExit(f"depmt came from {depmt.__file__}, and not from {package}.")
    warnings.simplefilter("ignore")
    tasks = globals()[name](**arguments) or {}
    sys.stdout.write(json.dumps({key: timed(one, repeats, warm_up) for key, one in tasks.items()}))


if __name__ == "__main__":
    main()
