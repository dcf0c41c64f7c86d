"""The report in a real browser, with the network off."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from hostile import COLUMN, IDS, LEVELS, SAMPLE, hostile_study
from numpy.testing import assert_allclose

import depmt
from depmt.report import page as report_page
from depmt.results.measurements import measurements_of, with_measurements

pytestmark = pytest.mark.xdist_group("browser")
FIRST_CELLS = "#results tbody td:first-child"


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
    """Write a report and open it. Any request, console message or dialog fails the test."""
    events, page = [], browser.new_page(offline=True, viewport={"width": 1200, "height": 1400})
    page.on("request", lambda request: events.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    path = tmp_path / "report.html"

    def open_report(outcome, **options):
        depmt.write_report(outcome, path, **options)
        page.goto(path.as_uri())
        if not isinstance(outcome, depmt.Audit):
            page.wait_for_selector("body[data-ready=all]")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_report
    markup = "main b, main i, main u, td *, img[src=x], svg a, svg tspan[style*=font]"
    assert page.locator(markup).count() == 0
    page.close()
    assert {event for event in events if not event.startswith("blob:")} == {path.as_uri()}


def trace(page, plot, name):
    return page.evaluate("([id, name]) => byId(id).data.find(t => t.name === name)", [plot, name])


def move_to(page, plot, x, y):
    """Put the mouse on a point of a plot."""
    page.locator(f"#{plot}").scroll_into_view_if_needed()
    box = page.locator(f"#{plot} .nsewdrag").bounding_box()
    (left, right), (low, high) = page.evaluate(
        "id => ['xaxis', 'yaxis'].map(name => byId(id).layout[name].range)", plot
    )
    across, down = (x - left) / (right - left), (high - y) / (high - low)
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=2)
    page.wait_for_selector(f"#{plot} .hovertext")


def chosen(page, name):
    page.wait_for_function("name => byId('feature-name').textContent.includes(name)", arg=name)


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
        effect, height = table["effect"].iloc[row], -np.log10(table["p_value"].iloc[row])
        place = (effect, height) if plot == "volcano" else (measured.values[row].mean(), effect)
        move_to(page, plot, *place)
        assert page.text_content(f"#{plot} .hovertext").startswith(f"{name}effect: {effect:.3g}")
        page.mouse.down()
        page.mouse.up()
        chosen(page, name)
        assert page.inner_text("#results .chosen td:first-child") == name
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
    page.hover("#volcano")
    with page.expect_download() as saved:
        page.click("#volcano .modebar-btn >> nth=0")
    assert "<b>SYM0" in list(ElementTree.parse(saved.value.path()).getroot().itertext())

    page.select_option("#colouring", label=COLUMN)
    page.wait_for_function("() => byId('pca').data.map(one => one.name).join() === 'x,y,z'")
    assert COLUMN in page.locator("#associations .ytick").all_text_contents()
    assert SAMPLE in page.locator("#distributions .xtick").all_text_contents()
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375")


@pytest.mark.parametrize("function", ["screen", "compare"])
def test_the_switch_between_levels_or_contrasts(data, opened, function):
    more = {"against": "C"} if function == "compare" else {}
    results = getattr(depmt, function)(*data, group="group", method="bh", **more)
    page = opened(results, label="id")
    assert page.locator("#counts td:first-child").all_text_contents() == list(results)
    page.fill("#search", "g299")
    page.press("#search", "Enter")
    for name, one in reversed(results.items()):
        page.select_option("#view", label=name)
        legend = f"found ({one.rejected.sum()})"
        page.wait_for_function("name => byId('volcano').data[1].name === name", arg=legend)
        assert page.locator("[data-view] h3:visible").inner_text().startswith(name)
        effect = float(f"{one.table.loc['g299', 'effect']:.3g}")
        page.wait_for_function(
            "text => byId('feature-figures').textContent.includes(text)", arg=f"effect {effect:g},"
        )


def test_pairs_missing_values_and_a_warning(opened):
    table, sheet = study(n=16, changed=20, shift=8)
    table.iloc[0, 0], table.iloc[299, ::2] = np.nan, np.nan
    table.iloc[:, 5] = table.iloc[:, 3]
    with pytest.warns(UserWarning, match="s5"):
        found = depmt.discover(fit_groups(table, sheet, pair="patient"), "bh")
    page = opened(found)
    assert found.warnings[0] in page.inner_text("#warnings")
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("h1").bounding_box()["y"]
    assert "s5" in page.inner_text("#flagged")
    assert page.locator("#after").is_hidden()
    page.fill("#search", "g0")
    page.press("#search", "Enter")
    chosen(page, "g0")
    joined = np.array(trace(page, "before", "pairs")["y"], dtype=float).reshape(-1, 3)[:, :2]
    assert_allclose(joined, table.iloc[0].to_numpy().reshape(8, 2)[1:, ::-1], atol=1e-3)
    page.fill("#search", "g299")
    page.press("#search", "Enter")
    chosen(page, "g299")
    assert page.inner_text("#feature-figures").startswith("Not tested")
    assert len(trace(page, "before", "values")["y"]) == 8


def test_a_check(data, opened):
    table, sheet = data
    page = opened(depmt.check(table.assign(s3=table[SAMPLE]), sheet))
    assert SAMPLE in page.inner_text("#flagged")
    assert "flagged" in page.inner_text("h1")
    assert "s3" in page.locator("#pca .annotation").all_text_contents()
    assert page.locator("#sample-table tbody tr").count() == 30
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


def test_results_with_no_values_or_no_discoveries(result, opened):
    page = opened(with_measurements(result, None))
    assert page.locator("#samples").count() == 0
    assert page.locator("#ma").is_hidden()
    assert "holds no values" in page.inner_text("#feature-note")
    assert page.locator("#volcano .point").count() == 300
    page = opened(depmt.mrd(pd.Series(np.zeros(20)), depmt.FactorCorrelation(np.full(20, 0.5))))
    assert page.inner_text("h1") == "0 of 20 features changed"
    assert page.locator(FIRST_CELLS).count() == 20


def test_an_annotations_long_fractions_are_shortened(opened):
    table, sheet = study(m=60, changed=10, shift=8)
    table = table.assign(mass="997.444732611474", accession="1.2345")
    page = opened(depmt.discover(fit_groups(table, sheet), "bh"))
    cells = page.locator("#results tbody tr:first-child td").all_text_contents()
    assert cells[-2:] == ["997.445", "1.2345"]


def test_a_page_too_small_for_all_says_what_it_holds(opened, monkeypatch):
    monkeypatch.setattr(report_page, "BUDGET", 300_000)
    found = depmt.discover(fit_groups(*study(m=3000, changed=30, shift=8)), "bh")
    page = opened(found)
    page.select_option("#subset", label="all features")
    held = page.inner_text("#shown").split()[0]
    assert f"the strongest {held} of the 3,000 features" in page.inner_text("#left-out")
    page.select_option("#subset", label="discoveries")
    assert page.locator(FIRST_CELLS).count() == found.rejected.sum()


def test_20000_features_by_100_samples(opened, tmp_path):
    table, sheet = study(m=20_000, n=100, factors=3, changed=1000, shift=4)
    found = depmt.discover(fit_groups(table, sheet), "bh")
    page = opened(found)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert page.locator("#left-out").count() == 0
    # A zoom draws the points that others had covered.
    page.evaluate("void Plotly.relayout('volcano', {'yaxis.range[0]': 0, 'yaxis.range[1]': 0.01})")
    inside = int(np.sum(found.table["p_value"] >= 10**-0.01))
    page.wait_for_function("n => byId('volcano').data[0].x.length === n", arg=inside)
    page.dblclick("#volcano .nsewdrag", position={"x": 3, "y": 3}, force=True)
    page.wait_for_function("() => byId('volcano').data[1].x.length > 100")


def test_sets_follow_the_switch_and_their_names_stay_text(data, opened):
    ids = data[0].index
    sets = {name: ids[at:40:2][:5] for at, name in enumerate(IDS)} | {"quiet": ids[100:120]}
    results = depmt.screen(*data, group="group", method="bh", sets=sets)
    page = opened(results)
    for at, result in enumerate(results.values()):
        page.select_option("#view", str(at))
        page.wait_for_selector(f"#sets-{at}")
        names = page.locator(f"#sets-{at} td:first-child").all_text_contents()
        assert names == result.details["sets"]["p_value"].sort_values(kind="stable").index.tolist()
    assert not page.is_visible("#sets-0")
    assert "Each set was tested for having changed at all" in page.inner_text(".methods")
