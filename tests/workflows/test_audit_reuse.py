"""What an audit reuses changes none of its figures."""

from dataclasses import replace
from importlib import import_module

import pytest
from helpers import fit_groups, study
from pandas.testing import assert_frame_equal

import depmt
from depmt.model.fit import check_fit, published

auditing = import_module("depmt.workflows.audit")


@pytest.mark.filterwarnings("ignore::depmt.core.errors.InputWarning")
@pytest.mark.parametrize(("missing", "ratio"), [(0, 1), (0.15, 1), (0, 2)])
def test_each_run_decides_as_discover_does_on_a_new_fit(missing, ratio, monkeypatch):
    table, sheet = study(m=400, factors=2, changed=40, missing=missing)
    table.loc[:, sheet["group"] == "A"] *= ratio
    options = {"signals": ["none", "random-10", "real-20", "confounded-5"], "replicates": 2}
    options |= {"methods": ["auto", "deconfounded", "bh"], "alpha": 0.2, "jobs": 1}
    quick = depmt.audit(fit_groups(table, sheet), **options)

    def afresh(name, fit, seed, **given):
        fitted = check_fit(fit)
        new = replace(fitted, model=replace(fitted.model), memory={}, shared={})
        return depmt.discover(published(new), name, seed=seed, **given)

    monkeypatch.setattr(auditing, "_discoveries", afresh)
    assert_frame_equal(quick.table, depmt.audit(fit_groups(table, sheet), **options).table)
    assert not quick.table["failed"].any()
    assert quick.table["power"].max() > 0.3
    assert quick.details["in_place"] == (ratio > 1)
