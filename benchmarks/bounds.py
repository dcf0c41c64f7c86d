"""How often `bound` is wrong on real data, and how tight and quick it is beside sanssouci.

A replicate draws real samples that do not differ, and adds changes to some features. A bound is
wrong for some set exactly if it is above 0 for the set of all the unchanged features. sanssouci is
measured if it is installed, with Simes's thresholds and its quickest tests, where it applies.
"""

import argparse
import importlib.util
import time
import warnings
from dataclasses import dataclass

import cohorts
import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option

import depmt

ERRORS = Record("bound_errors", ("data", "design", "n", "changed"))
CONTRASTS = Record("bound_contrasts", ("data",))
HAS_PEER = importlib.util.find_spec("sanssouci") is not None
CELLS = [
    ("ALL", "groups", 3, 3),
    ("ALL", "groups", 20, 20),
    ("ALL", "groups", 10, 30),
    ("lymph-nodes", "groups", 6, 6),
    ("lymph-nodes", "groups", 20, 20),
    ("liver", "pairs", 12, 0),
    ("ovarian", "groups", 15, 25),
    ("colon", "pairs", 12, 0),
    ("lcl", "counts", 6, 6),
    ("lymph-nodes", "covariates", 10, 10),
    ("lymph-nodes", "subjects", 6, 6),
    ("colon-protein", "tumours", 10, 30),
    ("colon-protein", "tumours", 3, 3),
    ("colon-phospho", "tumours", 5, 15),
    ("colon-phospho", "tumours", 10, 10),
    ("liver", "tumours", 6, 12),
    ("liver", "tumours", 5, 5),
    ("liver", "skewed pairs", 8, 0),
]


@dataclass
class Experiment:
    """`tested` flags the tested group. With no sheet, the values are paired differences."""

    values: np.ndarray
    tested: np.ndarray
    sheet: pd.DataFrame | None = None
    options: dict | None = None

    def fit(self):
        if self.sheet is None:
            return depmt.fit_paired(self.values, scale="log")
        options = {"group": "group", "contrast": (1, 0), "scale": "log"} | (self.options or {})
        return depmt.fit(self.values, self.sheet, **options)

    @property
    def suits_peer(self):
        return HAS_PEER and not self.options and not np.isnan(self.values).any()


def null_experiment(data, design, n_tested, n_reference, m, rng):
    """Draw up to m features of real samples whose groups have the same means."""

    def some(pool):
        return rng.permutation(len(pool))[:m]

    n, tested = n_tested + n_reference, np.repeat([1, 0], [n_tested, n_reference])
    if design.endswith("pairs"):
        pool = real_data.load(data).pool.values
        signs = rng.choice([-1, 1], n) if design == "pairs" else 1
        return Experiment(pool[some(pool)][:, rng.permutation(pool.shape[1])[:n]] * signs, tested)
    sheet = pd.DataFrame({"group": tested})
    if design == "tumours":
        tumours, normals = cohorts.tissues(cohorts.TISSUES[data])
        rows, drawn = some(tumours), rng.permutation(tumours.shape[1])[:n]
        values = np.where(tested, tumours[rows][:, drawn], normals[rows][:, drawn])
        return Experiment(values, tested, sheet)
    pool = cohorts.lcl_counts() if design == "counts" else cohorts.cohort(data)
    pool = pool[some(pool)][:, rng.permutation(pool.shape[1])]
    if design == "covariates":  # both go with the group, and both have effects
        sheet["age"] = rng.normal(size=n) + tested
        sheet["batch"] = np.where(np.arange(n) % 4 < 1 + 2 * tested, "x", "y")
        terms = np.array([sheet["age"], sheet["batch"] == "x"], dtype=float)
        effects = rng.normal(size=(len(pool), 2)) * pool.std(axis=1, keepdims=True)
        options = {"covariates": ["age", "batch"]}
        return Experiment(pool[:, :n] + effects @ terms, tested, sheet, options)
    if design == "subjects":  # one to three runs each, with other real samples as their noise
        subject = np.repeat(np.arange(n), rng.integers(1, 4, n))
        values = pool[:, subject] + 0.5 * pool[:, n : n + len(subject)]
        sheet = pd.DataFrame({"group": tested[subject], "subject": subject})
        return Experiment(values, tested[subject], sheet, {"subject": "subject"})
    return Experiment(pool[:, :n], tested, sheet, {"scale": "counts"} if design == "counts" else {})


def add_changes(experiment, share, rng):
    """Change the first features by 4 standard errors on average, each by its own amount."""
    count, tested = round(share * len(experiment.values)), experiment.tested
    part, counts = experiment.values[:count], (experiment.options or {}).get("scale") == "counts"
    spread = np.nanstd(np.log(part + 0.5) if counts else part, axis=1)
    length = np.linalg.norm(tested - (experiment.sheet is not None) * tested.mean())
    size = np.nan_to_num(rng.choice([-1, 1], count) * rng.gamma(4, 1, count) * spread / length)
    if counts:  # thin the side that is to be lower
        lower = np.where(size[:, None] < 0, tested, 1 - tested)
        part[:] = rng.binomial(part.astype(int), np.exp(-np.abs(size)[:, None] * lower))
    else:
        part += np.outer(size, tested)
    return np.arange(len(experiment.values)) < count


def peer(experiment, draws, seed):
    """Return sanssouci's p-values and thresholds."""
    import sanssouci
    from scipy import stats

    x = np.ascontiguousarray(experiment.values.T)
    if experiment.sheet is None:
        p = stats.ttest_1samp(x, 0).pvalue
        null = sanssouci.get_permuted_p_values_one_sample(x, B=draws, seed=seed)
    else:
        np.random.seed(seed)  # noqa: NPY002 (it draws from the global generator)
        welch = sanssouci.row_welch_tests  # its default test is hundreds of times slower
        p = welch(x, experiment.tested)["p_value"]
        null = sanssouci.get_permuted_p_values(x, experiment.tested, B=draws, row_test_fun=welch)
    level = np.quantile(sanssouci.get_pivotal_stats(null), 0.1)
    return p, sanssouci.linear_template(level, len(p), len(p))


def peer_bounds(p, thresholds, selections):
    import sanssouci

    return {
        name: sanssouci.min_tp(p[chosen], thresholds) if chosen.any() else 0
        for name, chosen in selections(p).items()
    }


def lists(p):
    """Return BH's discoveries at 0.1, the 100 smallest p-values, and all the features."""
    rank = np.argsort(np.argsort(p))
    return {"bh": depmt.adjust(p) <= 0.1, "top": rank < 100, "all": rank >= 0}


def replicate(cell, share, arguments, seed):
    rng = np.random.default_rng([seed, CELLS.index(cell), round(100 * share)])
    experiment = null_experiment(*cell, arguments.features, rng)
    changed = add_changes(experiment, share, rng)
    fit = experiment.fit()
    shared = lists(fit.table["p_value"].to_numpy()) | {"wrong": ~changed}
    row = depmt.bound(fit, shared).to_dict()
    row["wrong"] = row["wrong"] > 0
    if share and experiment.suits_peer and seed < arguments.peer_replicates:
        # The peer gets its own lists, which favour it.
        theirs = peer_bounds(*peer(experiment, 100, seed), lambda p: lists(p) | {"wrong": ~changed})
        theirs["wrong"] = theirs["wrong"] > 0
        row |= {f"peer_{name}": value for name, value in theirs.items()}
        row |= {f"beside_{name}": row[name] for name in ("top", "all")}
    return row


def errors(arguments):
    for cell in CELLS:
        if (arguments.data and cell[0] not in arguments.data) or (
            arguments.design and cell[1] not in arguments.design
        ):
            continue
        for share in arguments.changed:
            count = arguments.replicates
            rows = pd.DataFrame([replicate(cell, share, arguments, seed) for seed in range(count)])
            n = f"{cell[2]} v {cell[3]}" if cell[3] else cell[2]
            row = {"data": cell[0], "design": cell[1], "n": n, "changed": share}
            row |= {"replicates": count, "features": arguments.features}
            row["peer_replicates"] = rows.get("peer_all", pd.Series()).count()
            row |= rows.astype(float).mean().drop(["bh", "peer_bh"], errors="ignore").to_dict()
            print(
                *(
                    f"{key} {value:.3g}" if isinstance(value, float) else value
                    for key, value in row.items()
                )
            )
            ERRORS.save([row], arguments.out)


def real_contrasts():
    """Yield whole tables with their own groups."""
    folder = real_data.Path(__file__).parents[1] / "data"
    values = depmt.read(folder / "all_bcr_abl.tsv.gz").values
    sheet = pd.read_csv(folder / "all_bcr_abl_samples.tsv", sep="\t", index_col=0, dtype={0: str})
    groups = {"demo": (values, sheet.loc[values.columns, "group"] == "BCR/ABL")}
    values, _, sheet = cohorts.read("singh2002_prostate")
    groups["prostate"] = values, sheet["group"] == "cancer"
    for name, (values, tested) in groups.items():
        codes = tested.to_numpy().astype(int)
        yield name, Experiment(values.to_numpy(), codes, pd.DataFrame({"group": codes}))
    study = real_data.load("liver")
    yield "liver", Experiment(study.pool.values + study.effect[:, None], np.ones(19))


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def contrasts(arguments):
    for name, experiment in real_contrasts():
        experiment.fit()  # for the imports
        fit, fitting = timed(experiment.fit)
        shared = lists(fit.table["p_value"].to_numpy())
        ours, seconds = timed(depmt.bound, fit, shared)
        row = {"data": name, "replicates": 1, "bh_size": shared["bh"].sum(), **ours}
        row["seconds"] = fitting + seconds
        if HAS_PEER:
            import sanssouci  # noqa: F401 (not timed)

            found, row["peer_seconds"] = timed(peer, experiment, 1000, 0)
            theirs = peer_bounds(*found, lambda _, shared=shared: shared)
            row |= {f"peer_{key}": value for key, value in theirs.items()}
            row["peer_seconds_100"] = timed(peer, experiment, 100, 0)[1]
        print(row)
        CONTRASTS.save([row], arguments.out)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=["errors", "contrasts"])
    parser.add_argument("--data", nargs="+")
    parser.add_argument("--design", nargs="+")
    parser.add_argument("--changed", nargs="+", type=float, default=[0])
    parser.add_argument("--features", type=int, default=1000)
    parser.add_argument("--replicates", type=int, default=150)
    parser.add_argument("--peer-replicates", type=int, default=30)
    add_out_option(parser)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in (errors, contrasts):
        if part.__name__ in (arguments.parts or [part.__name__]):
            part(arguments)


if __name__ == "__main__":
    main()
