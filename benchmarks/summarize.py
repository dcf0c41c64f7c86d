"""Makes the figures and tables of the manual's pages of evidence, from benchmarks/results.

A table replaces what stands between `<!-- table:NAME -->` and `<!-- end -->` in its page. The prose
is not touched: read it against the new figures.
"""

import argparse
import re
from pathlib import Path

import contrasts
import counts
import figures
import floors
import outside_truths
import pandas as pd
import papers
import power
import real_contrasts
import real_studies
import references
import spike_in
from records import RESULTS
from tables import markdown, with_error

DOCS = Path(__file__).parents[1] / "docs"
PLACE = "{data}, n = {n}, {signal}"
USUAL_FEATURES = 3000


def select(rows, **wanted):
    """Return the spike-in rows with these values, and with the default of every other setting.

    A list allows any of its values, and `...` any at all. A cell has either all the features or
    the usual draw of them, unless `features` says otherwise.
    """
    defaults = spike_in.SETTINGS | {"form": ..., "options": None, "features": ...}
    if "features" not in wanted:
        rows = rows[rows["features"].isna() | (rows["features"] == USUAL_FEATURES)]
    for name, value in (defaults | wanted).items():
        if value is None:
            rows = rows[rows[name].isna()]
        elif value is not ...:
            rows = rows[rows[name].isin(value if isinstance(value, list) else [value])]
    return rows


def labelled(rows, label=PLACE):
    """Label each row, and add a row for BH from each label's first."""
    rows = rows.assign(label=[label.format(**row) for row in rows.to_dict("records")])
    first = rows.drop_duplicates("label")
    baseline = {name: first[f"bh_{name}"] for name in ("fdr", "fdr_se", "power", "power_se")}
    return pd.concat([rows, first.assign(method="bh", **baseline)])


def beside(rows, others):
    """Return `rows`, and those of `others` that are of the same cells and replicates."""
    cells = rows[["data", "n", "signal", "replicates"]].drop_duplicates()
    return pd.concat([cells.merge(others), rows])


def beside_bh_table(rows):
    """Return a table whose cells are FDR (standard error) / power."""
    return markdown(
        ["data", "signal", rows["method"].iloc[0], "BH"],
        [
            [row["data"], row["signal"], _cell(row, ""), _cell(row, "bh_")]
            for row in rows.to_dict("records")
        ],
    )


def _cell(row, prefix):
    power = row[f"{prefix}power"]
    return with_error(row, f"{prefix}fdr") + ("" if pd.isna(power) else f" / {power:.3f}")


def validation(folder):
    """Return the page's figures and its tables, by name."""
    rows = spike_in.RECORD.read(folder)
    auto, main_data = rows[rows["method"] == "auto"], spike_in.GRID["data"]
    unequal = select(auto, tested_share=[0.125, 0.25])
    tested = (unequal["n"] * unequal["tested_share"]).round().astype(int)
    unequal = unequal.assign(tested=tested, others=unequal["n"] - tested)
    other_conditions = [
        labelled(select(auto[~auto["data"].isin(main_data)])),
        labelled(select(auto, features=150), PLACE + ", 150 features"),
        labelled(select(auto, alpha=0.05), PLACE + ", alpha = 0.05"),
    ]
    one_sided = [
        labelled(select(rows, alternative="greater").query("method != 'auto'")),
        labelled(select(rows, alternative="greater", null_mean=-0.5), PLACE + ", lowered"),
        labelled(select(auto, alternative="greater")),
    ]
    step_downs = beside(select(rows, method=["mrd-csx", "bsd"]), select(rows, method="mrd-gbs"))
    dotted = {
        "unequal": labelled(unequal, "{data}, {tested} against {others}, {signal}"),
        "conditions": pd.concat(other_conditions),
        "one-sided": pd.concat(one_sided),
        "blocks": labelled(select(rows, blocks=["protein", "auto"], form="equicorrelated")),
        "step-downs": labelled(step_downs),
        "dbh": labelled(select(rows, method=["dbh", "dby"])),
        "counts": labelled(counts.RECORD.read(folder)),
    }
    drawn = {name: figures.by_cell(part) for name, part in dotted.items()}
    drawn["auto"] = figures.against_bh(select(auto, **spike_in.GRID))
    main = select(auto, **spike_in.GRID).groupby("signal", sort=False)
    means = main[["fdr", "power", "bh_fdr", "bh_power"]].mean().assign(most=main["fdr"].max())
    kinds = means.map(lambda value: "" if pd.isna(value) else f"{value:.3f}")
    kinds = kinds[["fdr", "most", "power", "bh_fdr", "bh_power"]].reset_index().to_numpy()
    return drawn, {
        "kinds": markdown(["signal", "FDR", "highest", "power", "BH's FDR", "BH's power"], kinds),
        "uncalibrated": beside_bh_table(select(rows, method="mrd-uncalibrated")),
    }


def fdr_and_power_by_cell(rows, label):
    """Plot a paper's rows as the spike-in rows are."""
    rows = rows.assign(label=[label.format(**row) for row in rows.to_dict("records")])
    fdr = rows[rows["measure"] == "fdr"].rename(columns={"ours": "fdr", "se": "fdr_se"})
    power = rows[rows["measure"] == "power"].rename(columns={"ours": "power"})
    return figures.by_cell(fdr.merge(power[["label", "method", "power"]]))


def simulations(folder):
    """Return the figures of docs/papers.md, by name. It has no tables."""
    rows = {part: record.read(folder).query("seed == 0") for part, record in papers.RECORDS.items()}
    blocks, mrd, cho = rows["nikolov-3"], rows["mrd"], rows["cho"]
    in_full = mrd["scenario"].isin(["mrd-equicorrelation", "mrd-fractional"])
    drawn = {
        "blocks": figures.against_paper(blocks.dropna(subset="paper")),
        "linear": fdr_and_power_by_cell(blocks[blocks["paper"].isna()], "theta = {theta:g}"),
        "mrd": figures.against_paper(mrd[in_full]),
        "bsd": figures.by_share(rows["bsd"]),
        "pfa": figures.against_paper(cho.dropna(subset="paper")),
        "pfa-models": fdr_and_power_by_cell(
            cho[cho["paper"].isna()], "{scenario}, null mean {null_mean:g}, share {share:g}"
        ),
        "dbh": fdr_and_power_by_cell(rows["dbh"], "{scenario}, {sides}-sided"),
    }
    return drawn, {}


def by_method(rows, place, second="power", digits=2):
    """Return a table with a column for each method, whose cells are FDR / a second measure."""
    rows = rows.assign(
        place=[place.format(**row) for row in rows.to_dict("records")],
        cell=[f"{row['fdr']:.3f} / {row[second]:.{digits}f}" for _, row in rows.iterrows()],
    )
    table = rows.pivot(index="place", columns="method", values="cell")
    return table.loc[rows["place"].unique(), rows["method"].unique()].fillna("")


def studies(folder):
    """Return the figure and tables of docs/real-studies.md, by name."""
    rows = real_studies.RECORD.read(folder)
    spiked = rows.query("signal == 'random-5'")
    unequal = spiked.query("kind == 'tumours' or (kind == 'sd' and strength > 1)")
    what = ("SD x " + unequal["strength"].astype(str)).where(unequal["kind"] == "sd", "tumours")
    label = unequal["data"] + ", " + unequal["sizes"] + ", " + what
    other = spiked.query("kind not in ('sd', 'tumours', 'batch')")
    designs = other.groupby(["kind", "method"], sort=False)
    batch = spiked.query("kind == 'batch'").groupby(["strength", "method"], sort=False)
    lists = floors.RECORD.read(folder).pivot_table("listed", "floor", "method", sort=False)
    tables = {
        "floors": lists.map("{:.2f}".format),
        "batch": by_method(batch.mean(numeric_only=True).reset_index(), "correlation {strength}"),
        "designs": by_method(designs.mean(numeric_only=True).reset_index(), "{kind}"),
        "truths": by_method(
            outside_truths.RECORD.read(folder), "{data}, {contrast}, {per_group} each", "true", 0
        ),
    }
    return {"unequal": figures.by_cell(unequal.assign(label=label))}, {
        name: markdown(["data", *table], table.reset_index().to_numpy())
        for name, table in tables.items()
    }


def _real_contrasts(rows):
    """Return a row for each part of the real contrasts, and a column for each method."""
    alone, aside = rows["with_reference"] == 0, rows["study"].isin(real_contrasts.SET_ASIDE)
    parts = {
        "all studies": alone,
        "those set aside": alone & aside,
        **{f"all, {n} v {n}": alone & (rows["n"] == n) for n in (5, 10, 20)},
        "all, with a reference": ~alone,
        "set aside, with a reference": ~alone & aside,
    }
    lines, names = [], ["auto", "limma", "storey", "sva"]
    for label, chosen in parts.items():
        found = contrasts.summary(rows[chosen])
        cells = found.apply(
            lambda one: f"{one.ratio:.2f} / {one.behind:.0f} / {one.ceiling:.3f}", axis=1
        )
        lines.append([label, found["cells"]["auto"], *(cells.get(name, "") for name in names)])
    return markdown(["contrasts", "cells", *names], lines)


def beside_others(folder):
    """Return the tables of docs/power.md, by name."""
    means = power.RECORD.read(folder).groupby(["n", "signal", "method"], sort=False, as_index=False)
    spiked = by_method(means[["fdr", "power"]].mean(), "{n}, {signal}")
    spiked = spiked[["auto", "limma", "storey", "sva"]]
    return {}, {
        "contrasts": _real_contrasts(contrasts.RECORD.read(folder)),
        "spikes": markdown(["n, signal", *spiked], spiked.reset_index().to_numpy()),
    }


def borrowed(folder):
    """Return the table of docs/references.md."""
    rows, lines = references.RECORD.read(folder), []
    for cell in references.MAIN:
        own = rows[(rows[list(vars(cell))] == pd.Series(vars(cell))).all(axis=1)]
        found = own.set_index(["signal", "method"])["power"]
        powers = [
            " / ".join(f"{found[signal, method]:.2f}" for method in references.COMPARED)
            for signal in ("random-1", "real-5", "real-50")
        ]
        most = own["fdr"][own["method"] == "reference"].max()
        lines.append([f"{cell.data}, {cell.tested} v {cell.control}", f"{most:.2f}", *powers])
    names = ["study", "highest FDR", "random-1", "real-5", "real-50"]
    return {}, {"references": markdown(names, lines)}


def with_tables(page, tables):
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        found = re.search(f"<!-- table:{name} -->(.*?)<!-- end -->", text, flags=re.S)
        if found is None:
            raise ValueError(f"{page} has no place for the table {name}.")
        text = f"{text[: found.start(1)]}\n\n{table}\n\n{text[found.end(1) :]}"
    return text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder to read")
    parser.add_argument("--docs", type=Path, default=DOCS, help="the manual to change")
    options = parser.parse_args()
    (options.docs / "figures").mkdir(exist_ok=True)
    for name, summary in [
        ("validation", validation),
        ("real-studies", studies),
        ("power", beside_others),
        ("references", borrowed),
        ("papers", simulations),
    ]:
        page, (drawn, tables) = options.docs / f"{name}.md", summary(options.results)
        page.write_text(with_tables(page, tables), encoding="utf-8", newline="\n")
        for topic, figure in drawn.items():
            figure.savefig(options.docs / "figures" / f"{name}-{topic}.png", dpi=100)


if __name__ == "__main__":
    main()
