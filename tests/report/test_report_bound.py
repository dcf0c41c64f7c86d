"""The report's bounds are those of `depmt.bound`, and cost nothing until it is written."""

import numpy as np
import pytest
from helpers import fit_groups, study

import depmt
from depmt.inference.post_hoc import bounds
from depmt.r.values import for_r, from_r_value
from depmt.report.bound import _section, ranking


@pytest.mark.parametrize(
    "options", [{}, {"pair": "patient", "variance": "by-sample"}, {"subject": "patient"}]
)
def test_it_agrees_with_the_function_also_by_way_of_r(options):
    fit = fit_groups(*study(factors=2, changed=60, shift=4, missing=0.05), **options)
    result = depmt.discover(fit, "bh")
    found, of_all = depmt.bound(fit, result), depmt.bound(fit, fit.table.index)
    expected = (
        f"With 90% confidence, at least {found} of the {result.rejected.sum()} discoveries "
        f"changed, and at least {of_all} of all 300 tested features."
    )
    assert found > 0
    assert _section(result, False)["lead"] == expected
    assert _section(from_r_value(for_r(result)), False)["lead"] == expected


def test_only_the_page_pays_for_it(tmp_path, monkeypatch):
    calls, tiles_of = [], bounds.tiles_of
    monkeypatch.setattr(bounds, "tiles_of", lambda *given: calls.append(1) or tiles_of(*given))
    result = depmt.discover(fit_groups(*study(factors=2, changed=30, shift=5)))
    assert not calls
    assert result.rejected[ranking(result)[: result.rejected.sum()]].all()
    depmt.write_report(result, tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text("utf-8").split('id="bound"')[1].split("<h2")[0]
    assert len(calls) == 1
    assert "With 90% confidence, at least" in section
    assert "<img" in section


def test_it_says_why_there_is_none():
    few = depmt.discover(fit_groups(*study(n=8), pair="patient"), "bh")
    assert "too few samples" in _section(few, True)["notes"][0]
    assert "There is no bound" in _section(depmt.mrd([1.0, 4.0], np.eye(2)), True)["notes"][0]
