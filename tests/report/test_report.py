"""Plots, and the report in a real browser."""

import os

import literal
import numpy as np
import pytest
from helpers import fit_groups, study
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import depmt
from depmt.methods.table import METHODS
from depmt.report import prose

HOSTILE = ["<img src=x onerror=alert(1)>", "</script><b>", r"$\frac{$", "a & b", "基因"]
LEVELS = [r"$\x$", "<i>B", "C"]


@pytest.fixture(scope="module")
def data():
    table, sheet = study(factors=2, changed=40, shift=5, levels="ABC", n=30)
    sheet["group"] = sheet["group"].map(dict(zip("ABC", LEVELS, strict=True)))
    table.iloc[:10:2, ::3] += 3
    return table.rename(dict(zip(table.index[:10:2], HOSTILE, strict=True))).assign(
        **{"<u>": "</td>"}
    ), sheet


@pytest.fixture(scope="module")
def fit(data):
    return depmt.fit(*data, group="group", contrast=LEVELS[:2])


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=quiet, chromium_sandbox=False)


@pytest.fixture
def opened(browser, tmp_path):
    """Write a report and open it. Any request, console message or dialog fails the test."""
    events, page = [], browser.new_page()
    page.on("request", lambda request: events.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))

    def open_report(result):
        depmt.write_report(result, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("main b, main i, main u, td *").count() == 0
        return page

    yield open_report
    page.close()
    assert set(events) == {(tmp_path / "report.html").as_uri()}


def drawn(result, kind):
    ax = Figure().subplots()
    assert depmt.plot(result, kind, ax=ax) is ax
    ax.figure.savefig(os.devnull, format="png")
    return ax


def test_the_volcano_marks_who_found_what_and_keeps_p_of_zero():
    z = np.r_[40, np.full(5, 2.0), np.full(60, -0.7)]
    result = depmt.mrd(z, depmt.FactorCorrelation(np.full(66, 0.9)))
    ax = drawn(result, "volcano")
    points = {one.get_label(): one.get_offsets() for one in ax.collections}
    assert list(points) == ["not found (60)", "both (1)", "mrd-gbs alone (5)", "BH alone (0)"]
    assert result.table["p_value"][0] == 0
    assert points["mrd-gbs alone (5)"][0, 1] < points["both (1)"][0, 1] < ax.get_ylim()[1]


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


def test_every_method_has_a_methods_sentence_with_a_citation():
    for name in set(METHODS) - {"auto"}:
        assert prose.references(prose._PROCEDURES[name]), name


def test_search_and_sort(fit, opened):
    result = depmt.discover(fit)
    page, found = opened(result), result.table[result.rejected]
    assert page.inner_text("h1").startswith(f"{len(found)} of 300 features changed")
    assert LEVELS[1] in page.inner_text("dl")
    ids = page.locator("#results tbody tr:visible td:first-child")
    assert set(HOSTILE) < set(ids.all_text_contents())
    for ascending in (True, False):
        page.get_by_role("button", name="p-value", exact=False).first.click()
        assert (
            ids.all_text_contents()
            == found.sort_values("p_value", ascending=ascending).index.tolist()
        )
    page.fill("#search", "</SCRIPT>")
    assert ids.all_text_contents() == [HOSTILE[1]]
    assert page.inner_text("#shown") == f"1 of {len(found)} rows."


def test_a_screen_and_an_audit(data, fit, opened):
    page = opened(depmt.screen(*data, group="group"))
    assert page.locator("#counts td:first-child").all_text_contents() == sorted(LEVELS)
    assert page.locator("img").count() == 7
    audit = depmt.audit(
        fit, {LEVELS[0]: lambda one: depmt.discover(one, "by")}, replicates=20, jobs=1
    )
    assert opened(audit).inner_text(".verdict").startswith(f"{LEVELS[0]}: holds")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "bsd", "delta": 1e6},
        {"method": "decorrelated-bh-ks", "blocks": np.arange(300) // 5, "per_block": True},
    ],
    ids=len,
)
def test_no_discoveries_and_no_factors(opened, options):
    page = opened(depmt.discover(fit_groups(*study()), alpha=0.001, **options))
    assert page.inner_text("h1") == "0 of 300 features changed"
    assert "There are none." in page.inner_text("main")


def test_reports_from_the_command_line(command, tmp_path):
    assert command("screen table.tsv --samples sheet.tsv --group tissue --report s.html")[0] == 0
    assert "levels of tissue" in (tmp_path / "s.html").read_text(encoding="utf-8")
    (tmp_path / "depmt-demo.html").write_text("mine")
    assert "depmt-demo-2.html" in command("demo")[2]
    assert (tmp_path / "depmt-demo.html").read_text() == "mine"
    page = (tmp_path / "depmt-demo-2.html").read_text(encoding="utf-8")
    assert "Ghosh and Chakrabarti 2026" in page
    assert str(tmp_path.parent) not in page
