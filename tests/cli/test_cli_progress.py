"""Long work shows its progress, and short work shows none."""

import sys
import time

import pytest

from depmt.cli import console, progress
from depmt.cli.progress import progress_bars
from depmt.core.progress import report, step
from depmt.io import reading

RUN = "run table.tsv --samples sheet.tsv --design ~1 --coef Intercept --method bh --out result.tsv"


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.02)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.005)


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)


def test_short_work_shows_nothing(capsys):
    with progress_bars():
        step("Reading")(lambda: report("Levels", 1, 2))()
    assert capsys.readouterr().err == ""


def test_a_log_names_a_slow_step_once_while_it_runs(command, impatient, monkeypatch):
    opened = reading.open_table

    def slowly(*arguments):
        wait_until(lambda: "Reading" in progress._shown[0].logged)
        time.sleep(0.05)
        return opened(*arguments)

    monkeypatch.setattr(reading, "open_table", slowly)
    status, out, err = command(RUN)
    assert (status, out) == (0, "")
    assert err.startswith("Reading...\n")
    assert err.count("Reading...") == 1
    assert "\r" not in err


def test_a_terminal_has_one_line_that_is_wiped_before_other_output(impatient, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress_bars():
        report("Levels", 3, 10)
        wait_until(lambda: console._status[0])
        console.say("Done.")
    err = capsys.readouterr().err
    assert err.startswith("\rLevels: [###.......] 3/10 ")
    assert as_on_screen(err) == ["Done.", ""]


def as_on_screen(text):
    lines = []
    for line in text.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines
