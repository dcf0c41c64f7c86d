"""`audit`, and running replicates elsewhere."""

import io
import itertools
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from pandas.testing import assert_frame_equal

import depmt
from depmt.model.fit import check_fit, published

QUICK = {"signals": ["none", "random-10"], "alpha": 0.1, "jobs": 1}


@pytest.mark.parametrize(
    "options", [{}, {"pair": "patient"}, {"covariates": ["age", "batch"]}], ids=str
)
def test_bh_holds_on_independent_data_whatever_really_changed(options):
    fit = fit_groups(*study(m=400, n=30, changed=100, shift=8, missing=0.1), **options)
    found = depmt.audit(fit, "bh", replicates=150, **QUICK)
    null, spiked = (row for _, row in found.table.iterrows())
    assert found.verdicts == {"bh": "holds"}
    assert abs(null["fdr"] - 0.1) < 0.08
    assert abs(spiked["fdr"] - 0.09) < 0.025
    assert 0.1 < spiked["power"] < 0.65
    assert found.summary().splitlines()[-1].startswith("Verdict:     bh: holds.")


def test_an_estimate_taken_as_known_is_too_liberal():
    fit = fit_groups(*study(m=600, n=14, factors=4))
    found = depmt.audit(fit, ["mrd-uncalibrated", "by"], replicates=30, **QUICK)
    assert found.verdicts == {"mrd-uncalibrated": "too liberal", "by": "holds"}


def test_the_table_summarises_each_methods_own_runs():
    method = with_false_share(np.linspace(0, 0.9, 10))
    fit = fit_groups(*study(changed=30, shift=50))
    row = depmt.audit(
        fit, {"mine": method}, signals="real-10", replicates=10, alpha=0.22, jobs=1
    ).table.iloc[0]
    expected = {
        "share": 0.1,
        "fdr": 0.45,
        "power": 5.5 / 30,
        "fdp_q90": 0.81,
        "fdp_over_2alpha": 0.5,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row["fdr_se"] == pytest.approx(np.std(np.linspace(0, 0.9, 10), ddof=1) / np.sqrt(10))


def test_replicates_keep_the_correlation_and_the_missing_values():
    fit, seen = fit_groups(*study(factors=3, n=30, missing=0.2)), []

    def look(replicate):
        seen.append(replicate)
        return np.zeros(300)

    depmt.audit(fit, {"look": look}, signals="none", replicates=2, jobs=1)
    real, first, second = (depmt.estimate_factors(one, 3).loadings for one in (fit, *seen))
    assert np.corrcoef((real @ real.T).ravel(), (first @ first.T).ravel())[0, 1] > 0.9
    assert (model_of(seen[0]).residual_df == model_of(fit).residual_df).all()
    assert not np.allclose(first, second)


def test_a_shared_calibration_gives_what_a_run_from_scratch_does():
    def from_scratch(fit):
        assert_frame_equal(
            depmt.discover(fit).table,
            depmt.discover(published(replace(check_fit(fit), memory={}, shared={}))).table,
        )
        return np.zeros(300)

    found = depmt.audit(
        fit_groups(*study(factors=2)), {"check": from_scratch}, replicates=2, **QUICK
    )
    assert not found.table["failed"].any(), found.notes


def test_too_little_to_tell():
    assert (
        depmt.audit(fit_groups(*study(n=6)), "bh", replicates=30, **QUICK).verdicts["bh"]
        == "too few samples to tell"
    )
    assert (
        depmt.audit(fit_groups(*study()), "bh", replicates=5, **QUICK).verdicts["bh"]
        == "too few replicates to tell"
    )


def with_false_share(shares):
    """Return a method whose ten discoveries have each of these false shares in turn."""
    turns = itertools.cycle(shares)

    def method(fit):
        n_false, ranked = round(10 * next(turns)), np.argsort(-fit.table["t"].abs().to_numpy())
        return np.isin(np.arange(300), [*ranked[: 10 - n_false], *ranked[::-1][:n_false]])

    return method


@pytest.mark.parametrize(
    ("shares", "options", "verdict", "replicates"),
    [
        ([0], {}, "holds", 20),
        ([0], {"alpha": 0.05}, "holds", 40),
        ([0, 0, 0, 0.4], {}, "holds", 40),
        ([0, 0, 0, 0.7], {}, "too few replicates to tell", 80),
        ([0, 0, 0, 0.7], {"max_replicates": 30}, "too few replicates to tell", 30),
        ([0, 0.6], {}, "too liberal", 20),
    ],
)
def test_holds_only_once_twice_alpha_is_ruled_out(shares, options, verdict, replicates):
    fit, methods = fit_groups(*study(changed=30, shift=50)), {"mine": with_false_share(shares)}
    options = {"signals": "real-10", "replicates": 20, "alpha": 0.1, "jobs": 1} | options
    found = depmt.audit(fit, methods, **options)
    assert (found.verdicts["mine"], found.table["replicates"].item()) == (verdict, replicates)


def test_failures_are_counted_and_reported():
    def flaky(fit):
        if fit.table["t"].iloc[0] > 0:
            raise ZeroDivisionError("by design")
        return depmt.discover(fit, "bh")

    found = depmt.audit(fit_groups(*study()), {"flaky": flaky}, replicates=20, **QUICK)
    assert found.verdicts == {"flaky": "failed"}
    assert (found.table["failed"] + found.table["replicates"] == 20).all()
    assert "ZeroDivisionError: by design" in found.notes[0]


def test_workers_and_a_cluster_give_the_results_of_one_process():
    from distributed import LocalCluster

    fit = fit_groups(*study(m=150, factors=2))
    options = {"replicates": 4, "signals": "module-10", "blocks": np.arange(150) // 5}

    def tables(**where):
        return depmt.audit(fit, **options, **where).table, depmt.simulate(
            "bsd-blocks", replicates=4, **where
        )

    expected = tables(jobs=1)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        on_cluster = tables(scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    for found in (on_cluster, tables(jobs=2)):
        for table, same in zip(found, expected, strict=True):
            assert_frame_equal(table, same)
    with pytest.raises(depmt.InputError, match="worker process died"):
        depmt.audit(fit, {"fatal": lambda _: os._exit(1)}, replicates=2, jobs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "bhh"}, "Did you mean 'bh'"),
        ({"methods": "dab-pfa"}, "one-sided"),
        ({"methods": "bh", "k": 2}, "takes the option 'k'"),
        ({"signals": "random-100"}, "Unknown signal"),
        ({"signals": []}, "Name the signals"),
        ({"replicates": 1}, "at least 2"),
        ({"max_replicates": 50}, "cannot be below"),
        ({"jobs": 0}, "number of processes"),
        ({"scheduler": "no such://thing"}, "Cannot reach"),
    ],
)
def test_bad_audits(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.audit(fit_groups(*study(m=50)), **options)


def test_audit_command(command, tmp_path):
    line = (
        "audit table.tsv --samples sheet.tsv --group tissue --contrast tumour normal --pair patient"
    )
    status, out, err = command(
        f"{line} --method by --method bh --signal none --signal real-5 --replicates 20 --jobs 1 "
        "--report a.html"
    )
    assert status == 0
    assert pd.read_csv(io.StringIO(out), sep="\t")["method"].tolist() == ["by", "by", "bh", "bh"]
    assert "20/20" in err
    assert "by: holds" in err
    assert "by: holds" in (tmp_path / "a.html").read_text(encoding="utf-8")
