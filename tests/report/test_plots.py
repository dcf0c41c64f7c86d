"""Plots, on axes and in files."""

import os
from xml.etree import ElementTree

import literal
import numpy as np
import pandas as pd
import pytest
from courses import COURSES_DIFFER, time_course
from helpers import fit_groups, study
from hostile import COLUMN, IDS, LEVELS, SAMPLE, hostile_study
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import depmt
from depmt.report import features
from depmt.report.grouping import by_choice, by_contrast
from depmt.report.modules import sections_of_modules
from depmt.report.samples import Samples
from depmt.results.measurements import measurements_of, with_measurements

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


@pytest.fixture(scope="module")
def fit():
    return depmt.fit(*hostile_study(), group="group", contrast=LEVELS[:2])


@pytest.fixture(scope="module")
def result(fit):
    return depmt.discover(fit, "mrd-gbs")


def drawn(result, kind, **look):
    ax = Figure().subplots()
    assert depmt.plot(result, kind, ax=ax, **look) is ax
    ax.figure.savefig(os.devnull, format="png", dpi=40)
    return ax


def test_the_volcano_marks_who_found_what_and_keeps_p_of_zero():
    z = np.r_[40, np.full(5, 2.0), np.full(60, -0.7)]
    result = depmt.mrd(z, depmt.FactorCorrelation(np.full(66, 0.9)))
    ax = drawn(result, "volcano")
    points = {one.get_label(): one.get_offsets() for one in ax.collections}
    assert list(points) == ["not found (60)", "found, also by BH (1)", "found, not by BH (5)"]
    assert result.table["p_value"][0] == 0
    assert (
        points["found, not by BH (5)"][0, 1]
        < points["found, also by BH (1)"][0, 1]
        < ax.get_ylim()[1]
    )


@pytest.mark.parametrize("constants", ["gbs", "csx"])
def test_the_path_meets_the_critical_values_where_the_step_down_stops(fit, constants):
    result = depmt.discover(fit, f"mrd-{constants}")
    found, rest, critical = (line.get_ydata() for line in drawn(result, "step-down").lines)
    assert_allclose(
        critical,
        getattr(literal, f"{constants}_constants")(300, 0.05, "two-sided")[: len(critical)],
    )
    assert (found > critical[: result.rejected.sum()]).all()
    assert rest[0] <= critical[len(found)]


def test_plots_of_the_models(fit):
    result = depmt.discover(fit, "dab-pfa", alternative="greater", k=2)
    assert [len(bars) for bars in drawn(result, "scree").containers] == [25, 2]
    assert drawn(result, "fdp").lines[-1].get_xdata()[0] == result.rejected.sum()
    assert sum(bar.get_height() for bar in drawn(result, "histogram").patches) == 300
    by_blocks = depmt.discover(fit, "mrd-gbs", blocks=np.arange(300) // 6)
    assert len(drawn(by_blocks, "qq").collections) == 2
    assert_allclose(
        drawn(by_blocks, "blocks").lines[1].get_ydata(),
        by_blocks.details["theta"] ** np.arange(1, 6),
    )
    assert drawn(by_blocks, "theta").lines[1].get_xdata()[0] == by_blocks.details["theta"]
    for given, kind, message in [
        (result, "theta", "estimate of theta"),
        (by_blocks, "fdp", "Only pfa"),
        (result, "pie", "Unknown plot"),
        (fit, None, "no plot of a Fit"),
    ]:
        with pytest.raises(depmt.InputError, match=message):
            drawn(given, kind)


def texts_in(path):
    return {
        "".join(one.itertext()).strip() for one in ElementTree.parse(path).findall(".//{*}text")
    }


@pytest.mark.parametrize(
    ("kind", "look", "expected"),
    [
        ("volcano", {}, ["<b>SYM0", IDS[2]]),
        ("ma", {"label": "id", "top": 5, "feature": "sym299"}, None),
        ("feature", {"feature": IDS[2]}, [IDS[2], *LEVELS, "after adjustment"]),
        ("heatmap", {}, [*IDS[1:], *LEVELS, SAMPLE]),
        ("pca", {"color": COLUMN}, [COLUMN, "x", "y", "z"]),
        ("distributions", {}, [SAMPLE]),
        ("depth", {}, [SAMPLE]),
        ("correlations", {}, [SAMPLE]),
        ("associations", {}, [COLUMN]),
    ],
)
def test_a_saved_plot_keeps_its_labels_as_text(result, tmp_path, kind, look, expected):
    if expected is None:  # the ids are the labels here, so a symbol names no feature
        with pytest.raises(depmt.InputError, match="No feature has"):
            depmt.plot(result, kind, path=tmp_path / "plot.svg", **look)
        assert not list(tmp_path.iterdir())
        look, expected = look | {"feature": "g299"}, ["g299", IDS[0]]
    depmt.plot(result, kind, path=tmp_path / "plot.svg", **look)
    assert set(expected) <= texts_in(tmp_path / "plot.svg")


def test_long_labels_do_not_cover_each_other(tmp_path):
    table, sheet = study(m=2000, changed=300, shift=5)
    table.index = [f"ENSG{number:011d}" for number in range(2000)]
    ax = depmt.plot(depmt.discover(fit_groups(table, sheet), "bh"), path=tmp_path / "plot.svg")
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert len(boxes) == 10
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 10


def test_a_pdf_has_editable_fonts_and_is_the_same_each_time(result, tmp_path):
    paths = [tmp_path / "one.pdf", tmp_path / "other.pdf"]
    for path in paths:
        depmt.plot(result, path=path, top=3)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert b"/FontFile2" in paths[0].read_bytes()
    with pytest.raises(depmt.InputError, match="End it with .svg"):
        depmt.plot(result, path=tmp_path / "plot.doc")


@pytest.mark.parametrize("design", [{}, {"pair": "patient"}, {"scale": "counts"}], ids=str)
def test_the_adjusted_values_differ_by_the_adjusted_effect(design):
    table, sheet = study(factors=2, changed=20, n=30)
    if "scale" in design:
        table = (2 ** (table / 2 + 4)).round()
    found = depmt.discover(fit_groups(table, sheet, **design), "mrd-gbs")
    measured, in_a = measurements_of(found), (sheet["group"] == "A").to_numpy()
    taken = measured.values - measured.adjusted(np.arange(300))
    moved = taken[:, in_a].mean(axis=1) - taken[:, ~in_a].mean(axis=1)
    expected = (found.table["effect"] - found.table["adjusted_effect"]).to_numpy()
    assert np.linalg.norm(moved - expected) < 0.15 * np.linalg.norm(expected)


def test_a_features_pairs_are_joined():
    table, sheet = study(n=12)
    found = depmt.discover(fit_groups(table, sheet, pair="patient"), "bh")
    lines = [line.get_ydata() for line in drawn(found, "feature", feature="g7").lines]
    assert_allclose(lines[:6], table.loc["g7"].to_numpy().reshape(6, 2)[:, ::-1])


@pytest.mark.parametrize(
    ("options", "name", "levels"),
    [
        ({"design": "~ batch + group", "coef": "group[T.B]"}, "group", ["A", "B"]),
        ({"design": "~ group + age", "coef": "age"}, "age", []),
        (
            {"design": "~ group * time", "coef": "group[T.B]:time[T.late]"},
            "group, time",
            ["A, early", "A, late", "B, early", "B, late"],
        ),
        ({"group": "group", "contrast": ("A", "B"), "covariates": "age"}, "group", ["B", "A"]),
    ],
)
def test_samples_are_grouped_as_the_design_compares_them(options, name, levels):
    table, sheet = study(m=30)
    sheet["time"] = np.repeat(["early", "late"], 12)
    found = depmt.analyze(table, sheet, method="bh", **options)
    grouping = by_contrast(measurements_of(found), found.details)
    assert (grouping.name, grouping.levels) == (name, levels)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"gene_id": "ENSG00000141510", "gene_name": "TP53"}, "gene_name"),
        ({"Gene": "7157", "Gene Symbol": "TP53 /// X"}, "Gene Symbol"),
        ({"GENENAME": "tumor protein p53", "PG.Genes": "TP53;TP63"}, "PG.Genes"),
        ({"gene": "ENSG00000141510.3", "protein": "P04637"}, None),
    ],
)
def test_the_column_of_symbols_is_found(columns, expected):
    assert features.label_column(pd.DataFrame([columns]), list(columns), None) == expected


@pytest.mark.parametrize(
    ("scale", "options", "title", "change", "value"),
    [
        ("counts", {}, "group: A against B", "log2 fold change", "log2 CPM"),
        ("linear", {"pair": "patient"}, "group: A against B", "log2 fold change", "log2 abundance"),
        ("beta", {"subject": "patient"}, "group: A against B", "difference in M-value", "M-value"),
        (
            "log",
            {"design": "~ age"},
            "coefficient age",
            "log fold change per unit of age",
            "log value",
        ),
    ],
)
def test_plots_name_the_comparison_and_their_units(scale, options, title, change, value):
    table, sheet = study(m=60)
    table = {"log": table, "beta": 1 / (1 + 2 ** (8 - table))}.get(scale, (2**table).round() + 1)
    if "design" not in options:
        options = options | {"group": "group", "contrast": ("A", "B")}
    found = depmt.analyze(table, sheet, method="bh", scale=scale, **options)
    ax = drawn(found, "ma", top=0)
    assert (ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()) == (
        title,
        f"mean {value}",
        change,
    )
    ax = drawn(found, "feature", feature="g7")
    assert (ax.get_title("left"), ax.get_ylabel()) == (f"g7\n{title}", value)


@pytest.mark.parametrize(
    ("name", "numbers", "options"),
    [
        ("who", np.arange(1, 15) ** 2, {"pair": "who"}),
        ("who", np.arange(1, 15) ** 2, {"subject": "who"}),
        ("who", np.arange(1, 15) ** 2, {"design": "~ group + C(who)", "coef": "group[T.B]"}),
        ("who", np.arange(1, 15), {}),
        ("Donor ID", np.arange(1, 15) ** 2, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:Samples that share a value")
def test_numbered_pairs_are_categories(name, numbers, options):
    table, sheet = study(m=100, n=28)
    table += np.repeat(np.random.default_rng(0).normal(size=(100, 14)), 2, axis=1)
    sheet = sheet[["group"]].assign(**{name: np.repeat(numbers, 2), "dose": np.arange(28) // 2 * 5})
    compared = {} if "design" in options else {"group": "group", "contrast": ("A", "B")}
    found = depmt.analyze(table, sheet, method="bh", **compared, **options)
    as_text = depmt.check(table, sheet.assign(**{name: "p" + sheet[name].astype(str)}))
    shares = Samples.of(found).by_component("r_squared")
    assert_allclose(shares.loc[name], Samples.of(as_text).by_component("r_squared").loc[name])
    assert shares.loc["dose"].max() < 0.7 < shares.loc[name].min()
    assert by_choice(found, name).levels == list(map(str, numbers))


def test_pairs_have_a_bar_on_the_heatmap_and_a_legend_in_the_pca():
    found = depmt.discover(fit_groups(*study(m=60, n=28, changed=9, shift=8), pair="patient"), "bh")
    ax, patients = drawn(found, "heatmap"), [str(number + 1) for number in range(14)]
    assert [text.get_text() for text in ax.texts] == [*patients, *patients, "B", "A"]
    assert [text.get_text() for text in ax.get_xticklabels()][13:16] == ["s27", "s0", "s2"]
    legend = drawn(found, "pca", color="patient").get_legend()
    assert [text.get_text() for text in (legend.get_title(), *legend.texts)] == [
        "patient",
        *patients,
    ]


def test_a_term_is_drawn_over_time_or_across_the_groups():
    table, sheet = time_course()
    ax = drawn(depmt.analyze(table, sheet, method="bh", **COURSES_DIFFER), "feature", feature="g0")
    means = table.loc["g0"].groupby([sheet["group"], sheet["hours"]]).mean()
    for line, level in zip(ax.lines, "AB", strict=True):
        assert_allclose(line.get_xydata(), means[level].reset_index())
    assert ax.get_title("left") == "g0\nany effect of group:hours"
    by_batch = depmt.analyze(table, sheet, term="batch", method="bh")
    assert [one.get_text() for one in drawn(by_batch, "feature").get_xticklabels()] == list("xyz")
    ax = drawn(by_batch, "volcano")
    assert ax.get_title("left") == "batch: any difference among x, y, z"
    assert ax.get_xlabel() == "largest log fold change"


def test_the_modules_that_a_summary_names_are_listed_with_their_members():
    fit = fit_groups(*study(m=600, factors=2, changed=120, shift=6))
    found, membership = depmt.discover(fit), depmt.modules(fit).membership
    (section,), groups = sections_of_modules({"": found}, None)
    assert section["lead"] == found.details["in_modules"]
    assert {one.name: set(found.table.index[one.rows]) for one in groups} == {
        name: set(own.index) for name, own in membership.groupby(membership)
    }


def test_the_volcano_has_the_effects_and_p_values_that_made_the_list(fit, result):
    for found, prefix in [(result, "adjusted_"), (depmt.discover(fit, "bh"), "")]:
        points = np.vstack(
            [one.get_offsets() for one in drawn(found, "volcano", top=0).collections]
        )
        table = found.table.sort_values(f"{prefix}effect")
        expected = np.c_[table[f"{prefix}effect"], -np.log10(table[f"{prefix}p_value"])]
        assert_allclose(points[np.argsort(points[:, 0])], expected)


def test_what_cannot_be_drawn_is_explained(result):
    with pytest.raises(depmt.InputError, match="needs the samples' values"):
        drawn(with_measurements(result, None), "ma")
    with pytest.raises(depmt.InputError, match="Did you mean 'Gene names'"):
        drawn(result, "volcano", label="Gene name")
