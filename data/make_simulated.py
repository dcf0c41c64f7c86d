"""Makes the simulated tables. Run from the repository's root: python data/make_simulated.py."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def correlated_noise(rng, n_features, n_samples):
    """Three shared factors plus independent noise, with a variance of its own for each feature."""
    common = rng.normal(0, 0.6, (n_features, 3)) @ rng.normal(size=(3, n_samples))
    spread = 0.3 * np.sqrt(8 / rng.chisquare(8, (n_features, 1)))
    return spread * (common + rng.normal(size=(n_features, n_samples)))


def effects(rng, n_features, n_changed, signs):
    effect = np.zeros(n_features)
    changed = rng.choice(n_features, n_changed, replace=False)
    effect[changed] = rng.choice(signs, n_changed) * rng.uniform(0.4, 1.0, n_changed)
    return effect.round(2)


def save(name, values, annotations, sheet):
    table = pd.DataFrame(values.round(2), annotations.index, sheet.index)
    annotations.join(table).to_csv(HERE / f"{name}.tsv", sep="\t", na_rep="NA")
    sheet.to_csv(HERE / f"{name}_samples.tsv", sep="\t")


def paired(rng, n_genes=600, n_pairs=14):
    sheet = pd.DataFrame(
        {
            "patient": np.repeat(np.arange(1, n_pairs + 1), 2),
            "tissue": ["tumour", "normal"] * n_pairs,
        }
    )
    sheet.index = pd.Index(
        [f"P{patient:02}_{tissue[0].upper()}" for patient, tissue in sheet.to_numpy()],
        name="sample",
    )
    effect = effects(rng, n_genes, 40, [-1, 1])
    patients = rng.normal(8, 1.5, (n_genes, 1)) + rng.normal(0, 0.5, (n_genes, n_pairs))
    values = np.repeat(patients, 2, axis=1) + correlated_noise(rng, n_genes, 2 * n_pairs)
    values += np.outer(effect, sheet["tissue"] == "tumour")
    ids = pd.Index([f"sim_gene_{number:03}" for number in range(1, n_genes + 1)], name="gene")
    save("simulated_paired", values, pd.DataFrame({"true_effect": effect}, ids), sheet)


def phosphosites(rng, n_proteins=150, per_protein=4, per_subtype=12):
    subtype = np.repeat(["A", "B", "C"], per_subtype)
    names = pd.Index([f"T{number:02}" for number in range(1, len(subtype) + 1)], name="sample")
    n_sites = n_proteins * per_protein
    effect = effects(rng, n_sites, 40, [1])
    values = correlated_noise(rng, n_sites, len(subtype)) + np.outer(effect, subtype == "A")
    values += np.repeat(rng.normal(0, 0.15, (n_proteins, len(subtype))), per_protein, axis=0)
    values[rng.random(values.shape) < rng.beta(0.7, 2.8, (n_sites, 1))] = np.nan
    proteins = np.repeat([f"SIM{number:03}" for number in range(1, n_proteins + 1)], per_protein)
    ids = [f"{protein}_S{10 * (1 + at % per_protein)}" for at, protein in enumerate(proteins)]
    annotations = pd.DataFrame(
        {"protein": proteins, "true_effect_in_A": effect}, pd.Index(ids, name="site")
    )
    save("simulated_phospho", values, annotations, pd.DataFrame({"subtype": subtype}, names))


def sites_and_proteins(rng, n_proteins=130, per_protein=4, per_subtype=12, per_kinase=15):
    """One kinase is active in subtype A and one in B, and 12 proteins are raised in A."""
    subtype = np.repeat(["A", "B", "C"], per_subtype)
    names = [f"T{number:02}" for number in range(1, len(subtype) + 1)]
    ids = pd.Index([f"SIM{number:03}" for number in range(1, n_proteins + 1)], name="protein")
    abundance = rng.normal(24, 1.5, (n_proteins, 1)) + correlated_noise(rng, n_proteins, len(names))
    abundance[rng.choice(n_proteins, 12, replace=False)] += 1.2 * (subtype == "A")
    n_sites = n_proteins * per_protein
    values = np.repeat(abundance, per_protein, axis=0) + rng.normal(-3, 1, (n_sites, 1))
    values += correlated_noise(rng, n_sites, len(names))
    kinase, truth = np.full(n_sites, "", dtype=object), np.full(n_sites, "", dtype=object)
    for number, rows in enumerate(rng.permutation(n_sites)[: 20 * per_kinase].reshape(20, -1)):
        kinase[rows] = f"KIN{number + 1:02}"
        if number < 2:
            truth[rows] = "AB"[number]
            values[rows] += np.outer(rng.uniform(0.5, 1.1, per_kinase), subtype == "AB"[number])
    values[rng.random(values.shape) < rng.beta(0.7, 2.8, (n_sites, 1))] = np.nan
    for row in np.flatnonzero(kinase == "KIN01")[:3]:  # seen only where their kinase is active
        values[row, subtype != "A"] = np.nan
    proteins = ids.repeat(per_protein)
    sites = [f"{protein}_S{10 * (1 + at % per_protein)}" for at, protein in enumerate(proteins)]
    table = pd.DataFrame(values.round(2), pd.Index(sites, name="site"), names)
    about = pd.DataFrame(
        {"protein": proteins, "kinase": kinase, "truly_raised_in": truth}, table.index
    )
    about.join(table).to_csv(HERE / "simulated_sites.tsv", sep="\t")
    measured = abundance + rng.normal(0, 0.1, abundance.shape)
    pd.DataFrame(measured.round(2), ids, names)[:-5].to_csv(
        HERE / "simulated_proteins.tsv", sep="\t"
    )


def precursors(rng, n_sites=300, per_kinase=12, per_group=4):
    """A report as DIA-NN's. Insulin turns KIN01 and KIN02 up, and the inhibitor KIN01 down."""
    treatment = np.repeat(["control", "insulin", "inhibitor"], per_group)
    runs = pd.Index([f"run{number:02}" for number in range(1, len(treatment) + 1)], name="sample")
    proteins = np.array([f"SIM{number // 3 + 1:03}" for number in range(n_sites)])
    residues = np.array([f"S{10 * (1 + number % 3)}" for number in range(n_sites)])
    targets = rng.permutation(n_sites)[: 12 * per_kinase].reshape(12, -1)
    signs = rng.choice([1, 1, 1, -1], targets.shape)
    values = rng.normal(20, 1.5, (n_sites, 1)) + correlated_noise(rng, n_sites, len(runs))
    for kinase, level, activity in [(0, "insulin", 1), (1, "insulin", 1), (0, "inhibitor", -1)]:
        change = activity * signs[kinase] * rng.uniform(0.5, 2, per_kinase)
        values[targets[kinase]] += np.outer(change, treatment == level)
    site = np.repeat(np.arange(n_sites), rng.integers(1, 4, n_sites))
    values = values[site] + rng.normal(0, 1, (len(site), 1))
    values += rng.normal(0, 0.2, values.shape)
    row, run = np.nonzero(rng.logistic(size=values.shape) < 1.5 * (values - 18))
    report = {
        "Run": runs[run],
        "Precursor.Id": [f"SIMPEP{number}S(UniMod:21)K2" for number in row],
        "Protein.Group": proteins[site[row]],
        "Protein.Sites": [f"[{proteins[at]}:{residues[at]}]" for at in site[row]],
        "Precursor.Normalised": (2 ** values[row, run]).round(-1),
        "Q.Value": 0.001,
    }
    packing = {"method": "gzip", "mtime": 0}
    pd.DataFrame(report).to_csv(
        HERE / "simulated_precursors.tsv.gz", sep="\t", index=False, compression=packing
    )
    sheet = pd.DataFrame({"treatment": treatment}, runs)
    sheet.to_csv(HERE / "simulated_precursors_samples.tsv", sep="\t")
    network = {
        "source": np.repeat([f"KIN{number:02}" for number in range(1, 13)], per_kinase),
        "target": [f"{proteins[at]}_{residues[at]}" for at in targets.ravel()],
        "weight": signs.ravel(),
    }
    pd.DataFrame(network).to_csv(HERE / "simulated_kinases.tsv", sep="\t", index=False)


if __name__ == "__main__":
    paired(np.random.default_rng(1))
    phosphosites(np.random.default_rng(2))
    sites_and_proteins(np.random.default_rng(3))
    precursors(np.random.default_rng(4))
