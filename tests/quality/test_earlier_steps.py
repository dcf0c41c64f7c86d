"""What was done to simulated data before it came: batch correction, and a failed library."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study

import depmt

REMOVED = "'batch' seems to have been removed already"


def batched(in_first, shrunk=1.0, spared=True, seed=0):
    """Return raw and corrected values. Of 12 samples a group, `in_first` of A are in batch x."""
    table, sheet = study(seed, m=400, changed=40, factors=2)
    in_a = (sheet["group"] == "A").to_numpy()
    second = np.arange(24) // 2 >= np.where(in_a, in_first, 12 - in_first)
    sheet = sheet[["group"]].assign(batch=np.where(second, "y", "x"))
    raw = table + np.outer(np.random.default_rng(seed).normal(size=400), second)
    design = np.column_stack([second, np.ones(24), *[in_a] * spared]) * 1.0
    effects = np.linalg.lstsq(design, raw.T, rcond=None)[0][0]
    return raw, raw - shrunk * np.outer(effects, second), sheet


def notes_of(table, sheet, **options):
    return " ".join(depmt.discover(fit_groups(table, sheet, **options), "bh").notes)


@pytest.mark.parametrize(("shrunk", "spared"), [(1, True), (0.93, True), (1, False)])
def test_a_corrected_batch_that_goes_with_the_groups_is_warned_of(shrunk, spared):
    raw, corrected, sheet = batched(11, shrunk, spared)
    with pytest.warns(UserWarning, match=REMOVED):
        fit_groups(corrected, sheet)
    assert REMOVED not in notes_of(raw, sheet, covariates="batch")
    checked = depmt.check(corrected, sheet)
    assert REMOVED in " ".join(checked.notes)
    assert not checked.table["flags"].str.contains("swap in batch").any()


def test_a_correction_that_does_no_harm_gets_a_note():
    assert REMOVED in notes_of(*batched(6)[1:])
    raw, corrected, sheet = batched(11)
    assert REMOVED in notes_of(corrected, sheet, covariates="batch")
    fits = [fit_groups(one, sheet, covariates="batch").table["t"] for one in (raw, corrected)]
    np.testing.assert_allclose(*fits, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_chance_replicates_and_pools_are_no_correction(seed):
    table, sheet = study(seed, n=8 + 4 * seed, factors=3, missing=0.05 * (seed % 2))
    rng = np.random.default_rng(seed)
    pools = pd.DataFrame({f"q{n}": table.mean(axis=1) for n in range(3)})
    runs = pd.concat([table, table.add_suffix("_again")], axis=1)
    for values, batch in (
        (table, rng.permutation(np.arange(len(sheet)) % 2)),
        (runs, np.repeat([1, 2], len(sheet))),
        (table.join(pools), [1] * len(sheet) + [2] * 3),
    ):
        noisy = values + rng.normal(0, 0.05, values.shape)
        checked = depmt.check(noisy, pd.DataFrame({"batch": batch}, values.columns))
        assert REMOVED not in " ".join(checked.notes)


def test_a_nearly_empty_library_is_named():
    rng, sheet = np.random.default_rng(0), study(n=8)[1][["group"]]
    means = np.outer(rng.lognormal(5, 1, 400), np.where(sheet.index == "s3", 0.002, 1))
    counts = pd.DataFrame(
        rng.poisson(means * rng.gamma(20, 0.05, means.shape)), columns=sheet.index
    )
    with pytest.warns(UserWarning, match=r"'s3' has \d+ reads, .* nearly empty") as caught:
        fit_groups(counts, sheet, scale="counts")
    assert not any("outlying" in str(one.message) for one in caught)
    counts.loc[0], counts["s3"] = 0, np.eye(400)[0]
    with pytest.raises(depmt.InputError, match="can be tested for 's3'"):
        fit_groups(counts, sheet, scale="counts")
