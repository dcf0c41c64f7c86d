"""The size of a report on simulated data, and how soon it can be used in Chromium.

It is usable once the table, the volcano and the chosen feature are drawn, and whole once all is.
The thread's seconds are the page's own work until then, which a busy machine hardly lengthens.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from records import Record, add_out_option

import depmt

RECORD = Record("report_page", ("features", "samples"))
STOPWATCH = """window.times = {};
new MutationObserver(() => {
  times[document.body.dataset.ready] = performance.now() / 1000;
  console.timeStamp(document.body.dataset.ready);
}).observe(document, { subtree: true, attributeFilter: ["data-ready"] });"""


def simulated_result(n_features, n_samples):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n_features, 3)) @ rng.normal(0, 0.5, (3, n_samples))
    values += rng.normal(8, 2, (n_features, 1)) + rng.normal(size=values.shape)
    values[: n_features // 20, ::2] += 1
    sheet = pd.DataFrame({"group": np.resize(["treated", "control"], n_samples)})
    sheet.index = [f"sample{at}" for at in range(n_samples)]
    table = pd.DataFrame(values, [f"ENSG{at:011}" for at in range(n_features)], sheet.index)
    table["symbol"] = [f"GENE{at}" for at in range(n_features)]
    return depmt.analyze(table, sheet, group="group", contrast=("treated", "control"))


def timed(browser, path):
    page = browser.new_page(offline=True, viewport={"width": 1200, "height": 900})
    page.add_init_script(STOPWATCH)
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    stamps = {}
    tools.on("Performance.metrics", lambda stamp: stamps.update({stamp["title"]: stamp["metrics"]}))
    page.goto(path.as_uri())
    page.wait_for_function("() => times.all", polling=500, timeout=120_000)
    times = page.evaluate("times")
    worked = {
        stage: next(one["value"] for one in metrics if one["name"] == "TaskDuration")
        for stage, metrics in stamps.items()
    }
    page.close()
    return {
        "usable_seconds": times["top"],
        "whole_seconds": times["all"],
        "usable_thread_seconds": worked["top"],
        "whole_thread_seconds": worked["all"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--features", type=int, default=20_000)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--replicates", type=int, default=3)
    add_out_option(parser)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder) / "report.html"
        depmt.write_report(simulated_result(given.features, given.samples), path)
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
            chromium_sandbox=False,
        )
        times = pd.DataFrame([timed(browser, path) for _ in range(given.replicates)]).median()
        row = {name: getattr(given, name) for name in (*RECORD.keys, "replicates")}
        row |= {"megabytes": path.stat().st_size / 1e6, **times}
    print(pd.Series(row).to_string())
    RECORD.save([row], given.out)


if __name__ == "__main__":
    main()
