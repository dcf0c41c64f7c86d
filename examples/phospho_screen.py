"""Which phosphosites are raised in each subtype? A screen of simulated data with missing values."""

from pathlib import Path

import depmt

data = Path(__file__).parents[1] / "data"
table, sheet = data / "simulated_phospho.tsv", data / "simulated_phospho_samples.tsv"
results = depmt.screen(table, sheet, group="subtype", alpha=0.1, min_values=12)

for subtype, result in results.items():
    bh = (result.table["bh_adjusted"] <= 0.1).sum()
    print(f"{subtype}: {result.rejected.sum()} sites raised, where BH finds {bh}")

raised = results["A"].table[results["A"].rejected]
print("", results["A"].summary(), "", sep="\n")
print(raised.nsmallest(5, "q_value")[["protein", "effect", "q_value", "true_effect_in_A"]])
