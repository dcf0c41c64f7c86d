"""The report in a real browser, opened from a file, with the network off."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from browsing import (
    DESKTOP,
    Tab,
    chosen,
    in_firefox,
    is_in_sight,
    move_to,
    saved_by,
    search,
    texts,
    trace,
)
from courses import COURSES_DIFFER, time_course
from helpers import fit_groups, study
from hostile import COLUMN, IDS, LEVELS, SAMPLE, hostile_study
from numpy.testing import assert_allclose

import depmt
from depmt.report import page as report_page
from depmt.results.measurements import measurements_of, with_measurements

pytestmark = pytest.mark.xdist_group("browser")
FIRST_CELLS, SYMBOLS = "#results tbody td:first-child", "#results tbody td:nth-child(2)"
LONG_NAME = "GOBP_POSITIVE_REGULATION_OF_TRANSCRIPTION_BY_RNA_POLYMERASE_II_IN_RESPONSE_TO_STRESS"
# What a spreadsheet would make a date, a formula or a number of, and what XML cannot hold.
FRAGILE = ["SEPT2", "=1+1", "007", "-2+3", "a\x01_x0041_<&>", "long" * 50]


@pytest.fixture(scope="module")
def data():
    return hostile_study()


@pytest.fixture(scope="module")
def result(data):
    return depmt.analyze(*data, group="group", contrast=LEVELS[:2], method="mrd-gbs")


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=quiet, chromium_sandbox=False)


@pytest.fixture
def opened(browser, tmp_path):
    with Tab(browser, tmp_path / "report.html") as tab:
        yield tab.open


@pytest.fixture(scope="module")
def screened():
    """A screen of 14 patients, with sets, a swapped sample, and a site that level A alone has."""
    table, sheet = study(n=42, levels="ABC", changed=60, shift=6)
    sheet["sex"] = np.where(sheet["patient"] % 2, "F", "M")
    table.iloc[200:230] += 8 * (sheet["sex"] == "F").to_numpy()
    sheet.loc["s7", "sex"] = "M"
    table.iloc[250, (sheet["group"] != "A").to_numpy()] = np.nan
    table.iloc[100:130, 1::3] += 2
    names = {0: "Fosl1", 1: "Fosb", 298: "FOS", 299: "Fos"} | dict(
        zip(range(2, 14, 2), FRAGILE, strict=True)
    )
    table["symbol"] = [names.get(row, f"Sym{row}") for row in range(len(table))]
    sets = {LONG_NAME: table.index[np.r_[0:40:2, 250, 290]], "Sym21": table.index[100:110]}
    sets |= {name: table.index[at:40:2][:5] for at, name in enumerate(IDS)}
    options = {"pair": "patient", "alternative": "two-sided", "method": "bh", "sets": sets}
    return depmt.screen(table, sheet, group="group", **options)


@pytest.fixture(scope="module")
def shared_tab(browser, screened, tmp_path_factory):
    with Tab(browser, tmp_path_factory.mktemp("screen") / "report.html") as tab:
        tab.open(screened)
        yield tab


@pytest.fixture
def page(shared_tab):
    """The screen's page, which is loaded once, as it was at first."""
    page = shared_tab.page
    if page.input_value("#view") != "0":
        page.select_option("#view", "0")
    page.click("#reset")
    return page


def test_hover_click_search_and_sort(result, opened):
    page, table = opened(result), result.table
    found, measured = table[result.rejected], measurements_of(result)
    assert page.inner_text("h1").startswith(f"{len(found)} of 300 features changed")
    assert page.locator("#warnings").count() == 0
    assert sorted(page.locator(FIRST_CELLS).all_text_contents()) == sorted(found.index)
    assert set(IDS[1:]) < set(page.locator("#heatmap .ytick").all_text_contents())
    assert "<b>SYM0" in page.locator("#volcano .annotation").all_text_contents()

    for plot, name in [("volcano", IDS[3]), ("ma", IDS[4])]:
        row = table.index.get_loc(name)
        effect, height = (
            table["adjusted_effect"].iloc[row],
            -np.log10(table["adjusted_p_value"].iloc[row]),
        )
        place = (effect, height) if plot == "volcano" else (measured.values[row].mean(), effect)
        move_to(page, plot, *place)
        assert page.text_content(f"#{plot} .hovertext").startswith(
            f"{name}adjusted log fold change: {effect:.3g}"
        )
        page.mouse.down()
        page.mouse.up()
        chosen(page, name)
        assert page.inner_text("#results .chosen td:first-child") == name
        low, high = table[["adjusted_ci_low", "adjusted_ci_high"]].iloc[row]
        assert f"{effect:.3g} (95%: {low:.3g} to {high:.3g})" in page.inner_text("#feature-figures")
        for panel, values in [("before", measured.values[row]), ("after", measured.adjusted(row))]:
            assert_allclose(sorted(trace(page, panel, "values")["y"]), sorted(values), atol=0.02)
    assert [
        text.partition("n = ")[0]
        for text in page.locator("#before .xtick text").all_text_contents()
    ] == sorted(LEVELS)

    for ascending in (True, False):
        page.get_by_role("button", name="p-value").first.click()
        in_order = found.sort_values("p_value", ascending=ascending).index.tolist()
        assert page.locator(FIRST_CELLS).all_text_contents() == in_order
    page.fill("#search", "</SCRIPT>")
    assert page.locator(FIRST_CELLS).all_text_contents() == [IDS[1]]
    page.fill("#search", "sym299")
    assert not table.loc["g299", "rejected"]
    assert page.inner_text("#shown") == "1 of 300 features."
    page.click(FIRST_CELLS)
    chosen(page, "SYM299 (g299)")
    assert page.inner_text("#feature-figures").startswith("Not a discovery")

    move_to(page, "heatmap", 3, 2)
    page.mouse.down()
    page.mouse.up()
    chosen(page, page.locator("#heatmap .ytick text").nth(2).text_content())
    figure = saved_by(page, "[data-figure=volcano][value=svg]")
    assert "<b>SYM0" in list(ElementTree.parse(figure.path()).getroot().itertext())
    above_the_bound = page.inner_text("main").partition("How many changed, at least")[0]
    assert not re.search("mrd-gbs|line up|allowance", above_the_bound)
    assert "mrd-gbs" in page.inner_text("#done")

    page.select_option("#colouring", label=COLUMN)
    page.wait_for_function("() => byId('pca').data.map(one => one.name).join() === 'x,y,z'")
    assert COLUMN in page.locator("#associations .ytick").all_text_contents()
    assert SAMPLE in page.locator("#distributions .xtick").all_text_contents()
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375")


def test_the_first_screen_says_how_many_changed_whether_to_trust_it_and_who_is_flagged(page):
    page.evaluate("scrollTo(0, 0)")
    assert is_in_sight(page, "h1")
    assert is_in_sight(page, "dd:has-text('The analysis gave no warning')")
    assert is_in_sight(page, "dd:has-text('s7: label swap in sex')")


def test_the_saved_table_is_as_filtered_and_sorted_with_every_digit(page, screened):
    table = screened["A"].table
    least = table["effect"][2:14:2].min()
    page.select_option("#subset", "all features")
    page.select_option("#direction", label="up")
    page.fill("#least", str(least))
    page.click("#results th:has-text('log fold change')", click_count=2)
    expected = table[table["effect"] >= least].sort_values("effect", ascending=False)
    assert "min_effect" in page.inner_text("#remarks")

    file = saved_by(page, "#save-table")
    assert file.suggested_filename == "features_group_A_against_the_rest.xlsx"
    with file.path().open("rb") as stream:
        sheet = openpyxl.load_workbook(stream).active
    assert {cell.data_type for cell in sheet["B"]} == {"s"}
    saved = pd.read_excel(file.path(), engine="calamine", index_col=0, dtype={"symbol": str})
    assert saved["symbol"].to_dict() == expected["symbol"].to_dict()
    assert list(saved.index) == list(expected.index)
    for heading, name in [("log fold change", "effect"), ("p-value", "p_value"), ("to", "ci_high")]:
        assert saved[heading].tolist() == expected[name].tolist()

    page.evaluate("""addEventListener('copy', ({ clipboardData }) => {
        window.copied = ['plain', 'html'].map(kind => clipboardData.getData(`text/${kind}`)) })""")
    page.click("#copy-table")
    plain, marked_up = page.evaluate("copied")
    rows = [line.split("\t") for line in plain.splitlines()[1:]]
    assert [float(row[3]) for row in rows] == expected["effect"].tolist()
    assert {"'=1+1", "'-2+3", "SEPT2"} < {row[1] for row in rows}
    assert re.search(r'mso-number-format:"\\@"[^<]*>SEPT2<', marked_up)
    page.select_option("#direction", label="down")
    page.click("#copy-names")
    down = table[table["effect"] <= -least].sort_values("effect", ascending=False)
    assert page.evaluate("copied")[0].split() == down["symbol"].tolist()


def test_an_exact_match_wins_and_no_match_shows_no_feature(page, screened):
    unsorted, heading = texts(page, FIRST_CELLS), "#results th:has-text('log fold change')"
    page.click(heading, click_count=2)
    search(page, "Fos")
    assert texts(page, SYMBOLS) == ["Fos", "FOS", "Fosl1", "Fosb"]
    chosen(page, "Fos (g299)")
    search(page, "no such gene")
    chosen(page, "No feature matches")
    assert page.is_hidden("#before")
    assert page.evaluate("byId('volcano').layout.shapes ?? []") == []
    search(page, "")
    assert texts(page, FIRST_CELLS) != unsorted
    page.click(heading)
    assert texts(page, FIRST_CELLS) == unsorted


@pytest.mark.parametrize("between", ["\r\n", "\t", ", ", " "])
def test_a_pasted_list_matches_whole_names_and_says_which_are_missing(page, between):
    page.fill("#search", between.join(["sym29", "Fosb", "Nanog", "g250", ""]))
    assert sorted(texts(page, FIRST_CELLS)) == ["g1", "g250", "g29"]
    assert page.inner_text("#remarks").endswith("(1): Nanog.")


def test_a_set_filters_the_table_and_marks_the_volcano(page, screened):
    table = screened["A"].table
    members = table.iloc[np.r_[0:40:2, 250, 290]]
    names = screened["A"].details["sets"]["p_value"].sort_values(kind="stable").index.tolist()
    assert texts(page, "#sets-0 td:first-child") == names
    leading = screened["A"].details["sets"].loc[LONG_NAME, "leading"].split(";")
    shown = page.text_content(f"#sets-0 tr:has-text('{LONG_NAME}') td:last-child")
    assert shown.split("; ") == table.loc[leading, "symbol"].tolist()
    page.click(f"#sets-0 td:has-text('{LONG_NAME}')")
    assert is_in_sight(page, "#volcano")
    assert sorted(texts(page, FIRST_CELLS)) == sorted(members.index)
    assert sorted(trace(page, "volcano", "marked (21)")["x"]) == sorted(members["effect"].dropna())
    assert {"Fosl1", "Sym290"} < set(texts(page, "#volcano .annotation"))
    page.select_option("#subset", "discoveries")
    assert len(texts(page, FIRST_CELLS)) == members["rejected"].sum()
    saved = pd.read_excel(saved_by(page, "[data-table=sets-0]").path(), engine="calamine")
    assert saved["set"].tolist() == names

    page.click("#reset")
    page.fill("#search", LONG_NAME.lower())
    assert len(texts(page, FIRST_CELLS)) == len(members)
    search(page, "response to stress")
    assert len(texts(page, FIRST_CELLS)) == len(members)
    page.fill("#search", "Sym21")  # a feature and a set
    assert texts(page, FIRST_CELLS)[0] == "g21"
    page.click("#suggestions button")
    assert sorted(texts(page, FIRST_CELLS)) == list(table.index[100:110])
    assert "Each set was tested for having changed at all" in page.inner_text(".methods")


def test_saved_figures_are_titled_and_hold_no_selection(page, screened):
    search(page, "Fos")
    chosen(page, "Fos (g299)")
    assert "Fos" in texts(page, "#volcano .annotation")

    def words_in(figure, name):
        file = saved_by(page, f"[data-figure={figure}][value=svg]:visible")
        assert file.suggested_filename == f"{name}_group_A_against_the_rest.svg"
        return list(ElementTree.parse(file.path()).getroot().itertext())

    words, n_found = words_in("volcano", "Volcano_plot"), screened["A"].rejected.sum()
    assert {"group: A against the rest", "log fold change"} < set(words)
    assert "Fos" not in words
    legend = [word for word in words if "found" in word]
    assert legend == [f"not found ({299 - n_found})", f"found ({n_found})"]
    assert {"Fos (g299)", "log value"} < set(words_in("before", "Fos_g299"))
    words = words_in("heatmap", "The_strongest_discoveries")
    assert {"patient", "14", *(f"s{number}" for number in range(42))} < set(words)
    picture = saved_by(page, "[data-figure=before][value=png]").path().read_bytes()
    assert picture.startswith(b"\x89PNG")


def test_a_screens_page_has_what_its_notes_name(page, screened):
    key = page.text_content("#key")
    assert [name for name in ("only_in", "presence_q_value") if name not in key] == []
    page.select_option("#subset", "seen in one group only")
    page.click(FIRST_CELLS)
    chosen(page, "g250")
    assert re.search("only in A,.*seen in one group only", page.inner_text("#feature-figures"))
    own = [note for note in screened["B"].notes if note not in screened["A"].notes]
    assert own
    assert not any(note in page.inner_text("main") for note in own)
    page.select_option("#view", label="B")
    assert all(note in page.inner_text("#done") for note in own)


def test_numbered_patients_are_categories_and_flagged_samples_are_named(page):
    page.select_option("#colouring", "patient")
    page.wait_for_selector("#pca .legendtitletext:has-text('patient')")
    assert texts(page, "#pca .legendtext") == [str(number + 1) for number in range(14)]
    assert texts(page, "#pca .annotation") == ["s7"]
    # Odd patients differ from even ones, which no straight line would show.
    shares = page.evaluate("byId('associations').data[0].z")
    assert max(shares[texts(page, "#associations .ytick text").index("patient")]) > 0.9
    crowded = """namesBeside({ width: 300, height: 200 }, [[0, 1], [0, 1]],
        range(60).map((at) => ({ x: 0.5, y: 0.5, name: `sample ${at}` })), Infinity, 8).length"""
    assert page.evaluate(crowded) == 60


def test_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 600})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
    search(page, "Fosb")
    chosen(page, "Fosb")
    assert is_in_sight(page, "#feature-name")
    for name in ("Sets", "Samples"):
        page.click(f"nav a:has-text('{name}')")
        assert is_in_sight(page, f"h2#{name.lower()}")
    name = page.locator(f"#sets-0 td:has-text('{LONG_NAME}')")
    assert name.evaluate("cell => cell.scrollWidth <= cell.clientWidth && cell.clientWidth < 390")
    page.set_viewport_size(DESKTOP)


def test_a_switch_keeps_what_the_reader_chose_and_a_reload_keeps_the_level(page, screened):
    search(page, "Fos")
    search(page, "")
    page.select_option("#grouping", "batch")
    page.select_option("#subset", "all features")
    page.select_option("#direction", label="down")
    page.click("#results th:has-text('log fold change')")
    page.click("#counts td:text-is('B')")
    table = screened["B"].table
    down = table[table["effect"] < 0].sort_values("effect")
    assert texts(page, FIRST_CELLS) == down.index[:100].tolist()
    assert page.inner_text(".opening h3:visible").startswith("B: ")
    assert page.is_visible("#sets-1")
    assert page.is_hidden("#sets-0")
    effect = float(f"{table.loc['g299', 'effect']:.3g}")
    page.wait_for_selector(f"#feature-figures :text('log fold change {effect:g} (95%')")
    assert page.text_content("#before .xtitle") == "batch"
    page.click("nav a:has-text('Samples')")
    page.reload()
    page.wait_for_selector("body[data-ready=all]")
    assert page.inner_text("#counts .chosen td") == "B"
    assert trace(page, "volcano", f"found ({screened['B'].rejected.sum()})")


def test_in_firefox(firefox, shared_tab, screened, tmp_path):
    found = in_firefox(
        firefox,
        shared_tab.path,
        tmp_path,
        """
        const saved = [];
        download = (blob) => saved.push(blob);
        document.querySelector("#sets-0 td").click();
        const marked = byId("volcano").data.at(-1).name;
        byId("reset").click();
        byId("save-table").click();
        await saveFigure("volcano", "svg");
        while (saved.length < 2) await pause();
        const files = await Promise.all(saved.map(async (blob) => [...await blob.bytes()]));
        return { marked, files, plots: document.querySelectorAll(".js-plotly-plot").length };
        """,
    )
    figure, workbook = sorted(map(bytes, found["files"]))
    assert b"group: A against the rest" in figure
    assert len(pd.read_excel(io.BytesIO(workbook))) == screened["A"].rejected.sum()
    assert found["marked"].startswith("marked (")
    assert found["plots"] == shared_tab.page.locator(".js-plotly-plot").count()


def test_pairs_missing_values_and_a_warning(opened):
    table, sheet = study(n=16, changed=20, shift=8)
    table.iloc[0, 0], table.iloc[299, ::2] = np.nan, np.nan
    table.iloc[:, 5] = table.iloc[:, 3]
    with pytest.warns(UserWarning, match="s5"):
        found = depmt.discover(fit_groups(table, sheet, pair="patient"), "bh")
    page = opened(found)
    assert found.warnings[0] in page.inner_text("#warnings")
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("h1").bounding_box()["y"]
    assert "s5" in page.inner_text(".flagged")
    assert "Not yet: a warning" in page.inner_text(".opening")
    assert page.locator("#after").is_hidden()
    page.fill("#search", "g0")
    page.press("#search", "Enter")
    chosen(page, "g0")
    step = (table.iloc[0].max() - table.iloc[0].min()) / 4000
    joined = np.array(trace(page, "before", "pairs")["y"], dtype=float).reshape(-1, 3)[:, :2]
    assert_allclose(joined, table.iloc[0].to_numpy().reshape(8, 2)[1:, ::-1], atol=step)
    page.fill("#search", "g299")
    page.press("#search", "Enter")
    chosen(page, "g299")
    assert page.inner_text("#feature-figures").startswith("Not tested")
    assert len(trace(page, "before", "values")["y"]) == 8


def test_a_check(data, opened):
    table, sheet = data
    page = opened(depmt.check(table.assign(s3=table[SAMPLE]), sheet))
    assert SAMPLE in page.inner_text(".flagged")
    assert "flagged" in page.inner_text("h1")
    assert "s3" in page.locator("#pca .annotation").all_text_contents()
    assert page.locator("#samples-0 tbody tr").count() == 30
    page.select_option("#colouring", label="age")
    page.wait_for_selector("#pca .colorbar")


def test_an_audit(data, opened):
    fit = depmt.fit(*data, group="group", contrast=LEVELS[:2])
    methods = {LEVELS[1]: lambda one: depmt.discover(one, "by")}
    audit = depmt.audit(fit, methods, signals=["none", "random-10"], replicates=3, jobs=1)
    page = opened(audit)
    assert page.inner_text(".verdict").startswith(f"{LEVELS[1]}: {audit.verdicts[LEVELS[1]]}")
    page.get_by_role("button", name="scenario").click(click_count=2)
    scenarios = page.locator("#results td:nth-child(2)").all_text_contents()
    assert scenarios == audit.table["scenario"].tolist()[::-1]


def test_results_of_different_samples_each_show_their_own(opened):
    table, sheet = study(m=100, n=24, changed=10, shift=8)
    parts = {"early": sheet[:10], "late": sheet[10:]}
    fits = {name: fit_groups(table[own.index], own) for name, own in parts.items()}
    page = opened({name: depmt.discover(fit, "bh") for name, fit in fits.items()})
    page.select_option("#view", label="late")
    page.wait_for_selector("#distributions .xtick :text-is('s23')")
    assert texts(page, "[id^=samples-]:visible td:first-child") == list(parts["late"].index)


def test_results_with_no_values_or_no_discoveries(result, opened):
    page = opened(with_measurements(result, None))
    assert page.locator("#samples").count() == 0
    assert page.locator("#ma").is_hidden()
    assert "holds no values" in page.inner_text("#feature-note")
    assert page.locator("#volcano .point").count() == 300
    page = opened(depmt.mrd(pd.Series(np.zeros(20)), depmt.FactorCorrelation(np.full(20, 0.5))))
    assert page.inner_text("h1") == "0 of 20 features changed"
    assert page.locator(FIRST_CELLS).count() == 20


def test_an_interaction_over_time_and_its_modules(opened):
    table, sheet = time_course()
    table = table.assign(mass="997.444732611474", accession="1.2345")
    found = depmt.analyze(table, sheet, **COURSES_DIFFER, modules=True)
    page, modules = opened(found), found.details["modules"]
    assert page.inner_text("h1") == f"{found.rejected.sum()} of 300 features changed"
    assert found.details["in_modules"] in page.inner_text(".opening")
    assert "F-statistic" in page.inner_text(".methods")
    assert page.is_hidden("#direction")
    assert texts(page, "#results tbody tr:first-child td")[-2:] == ["997.445", "1.2345"]
    search(page, "g0")
    chosen(page, "g0")
    assert page.text_content("#before .xtitle") == "hours"
    for level, own in sheet.groupby("group"):
        points = trace(page, "before", level)
        assert points["x"] == own["hours"].tolist()
        assert_allclose(points["y"], table.loc["g0", own.index].astype(float), atol=0.01)

    assert sorted(texts(page, "#modules-0 td:first-child")) == sorted(modules.index)
    page.click("#modules-0 td:text-is('M2')")
    members = found.table[found.table["module"] == "M2"]
    assert page.inner_text("#shown").startswith(f"{len(members)} of 300")
    marked = trace(page, "volcano", f"marked ({len(members)})")
    assert sorted(marked["x"]) == sorted(members["effect"])


def test_a_page_too_small_for_all_says_what_it_holds(opened, monkeypatch):
    monkeypatch.setattr(report_page, "BUDGET", 300_000)
    (table, sheet), proteins = study(m=3000, changed=30, shift=8), study(seed=1, m=3000)[0] / 4
    found = depmt.discover(fit_groups(table, sheet, proteins=proteins, protein_scale="log"), "bh")
    page = opened(found)
    assert "protein_effect" in page.text_content("#key")
    assert page.text_content("#before .ytitle") == "log (site / protein)"
    page.select_option("#subset", label="all features")
    held = page.inner_text("#shown").split()[0]
    assert f"the strongest {held} of the 3,000 features" in page.inner_text("#left-out")
    page.select_option("#subset", label="discoveries")
    assert page.locator(FIRST_CELLS).count() == found.rejected.sum()


def test_20000_features_by_100_samples(opened, tmp_path):
    table, sheet = study(m=20_000, n=100, factors=3, changed=1000, shift=4)
    found = depmt.discover(fit_groups(table, sheet), "bh")
    page = opened(found)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert page.locator("#left-out").count() == 0
    assert len(trace(page, "volcano", f"not found ({np.sum(~found.rejected):,})")["x"]) < 5000
    figure = saved_by(page, "[data-figure=volcano][value=svg]").path().read_text("utf-8")
    assert len(re.findall('class="point[ "]', figure)) == 20_000
    # A zoom draws the points that others had covered.
    page.evaluate("void Plotly.relayout('volcano', {'yaxis.range[0]': 0, 'yaxis.range[1]': 0.01})")
    inside = int(np.sum(found.table["p_value"] >= 10**-0.01))
    page.wait_for_function("n => byId('volcano').data[0].x.length === n", arg=inside)
    page.dblclick("#volcano .nsewdrag", position={"x": 3, "y": 3}, force=True)
    page.wait_for_function("() => byId('volcano').data[1].x.length > 100")
