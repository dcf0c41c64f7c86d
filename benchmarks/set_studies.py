"""Mock studies of sets, drawn from real samples with no known difference among them."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import cohorts
import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

FEATURES = 2000
CHANGED = 0.1
EXAMPLES = Path(__file__).parents[1] / "data"


@dataclass
class Cohort:
    """`first` and `second` are the pools of the two groups; `effect` is a real one, if known."""

    first: np.ndarray
    second: np.ndarray | None = None
    proteins: np.ndarray | None = None
    effect: np.ndarray | None = None
    counts: bool = False
    sets: dict = field(default_factory=dict)


def _by_protein(values, proteins):
    """Choose whole proteins of three or more sites, up to about FEATURES sites."""
    sizes = pd.Series(proteins).value_counts().sort_index()
    sizes = sizes[sizes >= 3].sample(frac=1, random_state=0)
    return np.isin(proteins, sizes.index[sizes.cumsum() <= FEATURES])


def _some(n):
    return np.sort(np.random.default_rng(0).permutation(n)[:FEATURES])


@cache
def cohort(name):
    """Return about FEATURES features of a data set."""
    if name in ("colon-phospho", "liver"):
        values, _, sheet = cohorts.read(cohorts.TISSUES[name])
        names = sheet.reset_index().pivot(index="pair", columns="group")["sample"]
        proteins = values.index.str.split("_").str[0].to_numpy() if name != "liver" else None
        rows = _some(len(values)) if proteins is None else _by_protein(values, proteins)
        tumour, normal = (values[names[group]].to_numpy()[rows] for group in ("tumour", "normal"))
        effect = np.nanmean(tumour - normal, axis=1)
        proteins = None if proteins is None else proteins[rows]
        return Cohort(cohorts.centred(tumour), cohorts.centred(normal), proteins, effect)
    if name == "ovarian":
        values = cohorts.read("ovarian_phospho")[0]
        values = values[values.notna().sum(axis=1) >= 12]
        proteins = values.index.str.rsplit("-", n=1).str[0].to_numpy()
        rows = _by_protein(values, proteins)
        return Cohort(cohorts.centred(values.to_numpy()[rows]), proteins=proteins[rows])
    if name == "lcl":
        counts = cohorts.lcl_counts()
        return Cohort(counts[_some(len(counts))], counts=True)
    values = pd.read_csv(EXAMPLES / "all_bcr_abl.tsv.gz", sep="\t", index_col=0)
    groups = pd.read_csv(EXAMPLES / "all_bcr_abl_samples.tsv", sep="\t")["group"].to_numpy()
    values = values.iloc[_some(len(values))]
    return Cohort((values - values.T.groupby(groups).transform("mean").T).to_numpy())


def _standardised(data):
    values = np.log2((data.first + 0.5) / data.first.sum(axis=0)) if data.counts else data.first
    values = np.nan_to_num(cohorts.centred(values))
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def labels(data, kind, rng):
    """Return each feature's set as a number. Modules are k-means clusters of the whole cohort."""
    m = len(data.first)
    if kind == "proteins":
        return pd.factorize(data.proteins)[0]
    if kind == "random":
        sizes = np.resize([5, 10, 20, 45], m // 20)
        return rng.permutation(np.resize(np.repeat(np.arange(len(sizes)), sizes), m))
    if kind not in data.sets:
        found = kmeans2(_standardised(data), m // 20, minit="++", seed=0)[1]
        data.sets[kind] = pd.factorize(found)[0]
    return data.sets[kind]


def _samples(data, design, n1, n2, rng):
    """Return the values, the sheet, and the options of `fit`."""
    order = rng.permutation(data.first.shape[1])
    sheet = pd.DataFrame({"group": ["A"] * n1 + ["B"] * n2})
    values = data.first[:, order[: n1 + n2]]
    if design == "confounded":  # the groups go with a leading component, at a correlation of 0.7
        score = np.linalg.svd(_standardised(data), False)[2][rng.integers(2), order[: n1 + n2]]
        values = values[:, np.argsort(score / score.std() + rng.normal(0, 0.55, n1 + n2))]
    elif design == "unequal":  # tumours against the normal tissue of other patients
        values = np.hstack([values[:, :n1], data.second[:, order[n1 : n1 + n2]]])
    elif design == "pairs":  # a patient's two tissues, in random order
        both = np.array([data.first[:, order[:n1]], data.second[:, order[:n1]]])
        values = np.hstack(np.where(rng.random(n1) < 0.5, both, both[::-1]))
        return values, sheet.assign(pair=np.tile(np.arange(n1), 2)), {"pair": "pair"}
    elif design == "subjects":  # both tissues of a patient are in one group
        patients = order[: (n1 + n2) // 2]
        values = np.stack([data.first[:, patients], data.second[:, patients]], axis=2)
        sheet["subject"] = np.arange(n1 + n2) // 2
        return values.reshape(len(values), -1), sheet, {"subject": "subject"}
    elif design == "covariate":  # the tissue, with its real effect, in 1/3 of A and 2/3 of B
        normal = np.r_[np.arange(n1) < n1 / 3, np.arange(n2) < n2 * 2 / 3]
        others = data.second[:, order[: n1 + n2]] - data.effect[:, None]
        sheet["tissue"] = np.where(normal, "normal", "tumour")
        return np.where(normal, others, values), sheet, {"covariates": "tissue"}
    return values.copy(), sheet, {}


def _effects(data, signal, sets, error, rng):
    """Return each feature's change. `error` is the standard error of a complete feature."""
    n_sets, sizes = sets.max() + 1, np.bincount(sets)
    share = {"none": 0, "widespread": 0.5, "real": 0.5, "aligned": 0.3}.get(signal, CHANGED)
    chosen = rng.permutation(n_sets) < share * n_sets
    if signal == "real":
        return chosen[sets] * data.effect / 2
    if signal == "aligned":  # the chosen sets move along one of the cohort's leading components
        loading = np.linalg.svd(_standardised(data), False)[0][:, rng.integers(3)]
        return chosen[sets] * error * 2 * loading / loading.std()
    if signal == "part":  # a third of the members, each in its own direction
        part = (
            pd.Series(rng.random(len(sets))).groupby(sets).rank().to_numpy() - 1 < sizes[sets] / 3
        )
        return chosen[sets] * part * rng.choice([-3.5, 3.5], len(sets)) * error
    # Every member moves by as many of its standard errors as make 3.5 of the set's mean.
    spread = np.linalg.norm(pd.DataFrame(_standardised(data)).groupby(sets).mean(), axis=1)
    return (chosen * rng.choice([-3.5, 3.5], n_sets) * spread)[sets] * error


def study(name, design, n1, n2, kind, signal, rng):
    """Return the table, its sheet, the options of `fit`, each feature's set, and the changed sets.

    With the signal "background", a random third of all features change, so no set stands out but
    those that are also shifted.
    """
    data = cohort(name)
    values, sheet, options = _samples(data, design, n1, n2, rng)
    logs = np.log2(data.first + 0.5) if data.counts else data.first
    if data.counts:
        logs = logs - logs.mean(axis=0)
    error, sets = np.nanstd(logs, axis=1) * np.sqrt(1 / n1 + 1 / n2), labels(data, kind, rng)
    effects = _effects(data, signal, sets, error, rng)
    changed = np.bincount(sets, effects != 0) > 0
    if signal == "background":
        effects += (rng.random(len(sets)) < 1 / 3) * rng.normal(0, 3, len(sets)) * error
    if data.counts:  # thinning keeps the counts' own noise
        kept = 2.0 ** -np.maximum(np.outer(effects, np.r_[[-1] * n1, [1] * n2]), 0)
        values = rng.binomial(values.astype(int), kept).astype(float)
    else:
        values[:, :n1] += effects[:, None]
    sheet.index = [f"s{number}" for number in range(n1 + n2)]
    table = pd.DataFrame(values, [f"f{number}" for number in range(len(values))], sheet.index)
    options |= {
        "group": "group",
        "contrast": ("A", "B"),
        "scale": "counts" if data.counts else "log",
    }
    return table, sheet, options, sets, changed
