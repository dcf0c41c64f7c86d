"""Every kind of value is recognised or asked about, and none passes for another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scale_cases import COMPARED, abundances, case, real_table, warnings_of

import depmt
from depmt.preprocess.recognition import code_for_missing, recognise, zeros_stand_for_missing

COUNTS = ["airway_counts", "lcl_cheung", "lcl_montgomery", "lcl_pickrell", "mouse_bottomly"]
LINEAR = ["dia_froehlich", "tmt_spike_phospho"]
LOGS = [
    *("colon_paired_phospho", "colon_paired_protein", "gender_brain_500", "lfq_ionstar"),
    *("liver_paired_mrna", "ovarian_phospho", "phospho_insulin", "singh2002_prostate"),
    "tmt_spike_protein",
]


def taken_as(values):
    try:
        return recognise(values, None).scale
    except depmt.InputError as error:
        return "asked" if "Say which with scale" in str(error) else str(error)


def some_of(folder, name, n_samples):
    table = real_table(folder, name)[0].iloc[:, :n_samples]
    return table.dropna(how="all").sample(min(len(table) // 2, 1000), random_state=0).to_numpy()


@pytest.mark.parametrize("n_samples", [6, 100])
@pytest.mark.parametrize("name", [*COUNTS, "yeast_48x2"])
def test_real_counts_in_every_scale(real_data, name, n_samples):
    counts, rng = some_of(real_data, name, n_samples), np.random.default_rng(0)
    scaled = counts * rng.uniform(0.9, 1.1, counts.shape)
    estimated = np.where(rng.random((len(counts), 1)) < 0.5, counts, scaled.round(3))
    fpkm = 50 * counts / counts.mean(axis=0) / rng.lognormal(0.7, 0.7, (len(counts), 1))
    expressed = (counts >= 10).all(axis=1)
    for values in (counts, estimated, estimated[expressed]):
        assert taken_as(values) == "counts"
    for values in (fpkm, fpkm.round(2), fpkm / 1e4, fpkm[expressed] / 100):
        assert taken_as(values) == "asked"
    assert taken_as(counts[expressed]) in ("counts", "asked")
    assert taken_as(fpkm[expressed]) in ("linear", "asked")
    assert taken_as(scaled[expressed]) != "log"
    for values in (np.log2(counts + 1), np.log2(fpkm + 1), np.log10(fpkm + 1), np.log2(fpkm + 0.1)):
        assert taken_as(values) == "log"
        assert not zeros_stand_for_missing(values)
    for offset in (1, 0.5, 0.25):
        assert code_for_missing(np.log2(fpkm + offset)) is None


@pytest.mark.parametrize("dispersion", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("name", ["airway_counts", "lcl_montgomery"])
def test_stabilised_counts_on_their_floor_are_logs(real_data, name, dispersion):
    counts = real_table(real_data, name)[0].to_numpy()
    counts = counts / counts.mean(axis=0) * counts.mean()
    stabilised = 2 * np.arcsinh(np.sqrt(dispersion * counts)) / np.log(2) - np.log2(4 * dispersion)
    assert taken_as(stabilised + max(0, np.log2(8 * dispersion))) == "log"


@pytest.mark.parametrize("n_samples", [6, 100])
@pytest.mark.parametrize("name", LINEAR + LOGS)
def test_real_intensities_in_every_scale(real_data, name, n_samples):
    logs = some_of(real_data, name, n_samples)
    if name in LINEAR:
        assert taken_as(logs) == "linear"
        logs = np.log2(np.where(logs > 0, logs, np.nan))
    logs = logs[np.isfinite(logs).sum(axis=1) > 1]
    ratios, linear = logs - np.nanmean(logs, axis=1, keepdims=True), 2**logs
    for values in (logs, logs * np.log10(2), ratios):
        assert taken_as(values) == "log"
        assert not zeros_stand_for_missing(values)
        assert code_for_missing(values) is None
    to_mean = 100 * linear / np.nanmean(linear, axis=1, keepdims=True)
    to_sum = 100 * linear / np.nansum(linear, axis=1, keepdims=True)
    for values in (linear, np.nan_to_num(linear), 2**ratios, to_mean, to_sum):
        assert taken_as(values) in ("linear", "asked")
    assert taken_as(1 / (1 + 2 ** (np.nanmedian(logs) - logs))) == "asked"
    if np.isnan(logs).mean() > 0.02:
        assert zeros_stand_for_missing(np.nan_to_num(logs))


@pytest.mark.parametrize("n_cells", [40, 200])
def test_logs_of_sparse_counts_are_logs(n_cells):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(-1, 1.5, (500, 1)) * rng.gamma(2, 0.5, (500, n_cells)))
    assert taken_as(np.log1p(counts * rng.uniform(0.7, 3, n_cells))) == "log"


def test_real_mutations_are_asked_about(real_data):
    assert taken_as(depmt.read(real_data / "hiv_PI_mutations.tsv.gz").values.to_numpy()) == "asked"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("salmon.merged.gene_counts.tsv", "estimated counts"),
        ("tmt_integrator_ratio_linear.tsv", "unlogged ratios"),
        ("GSE42872_series_matrix.txt", "logs"),
        ("p100_phospho_v1.3.gct", "logs"),
    ],
)
def test_real_exports_without_help_from_their_format(real_data, name, kind):
    assert recognise(depmt.read(real_data / "exports" / name).values.to_numpy(), None).kind == kind


def test_filtered_estimated_counts_are_counts():
    result = depmt.analyze(*case("salmon-counts-as-intensities"), **COMPARED)
    assert result.rejected.sum() == 29
    assert result.details["fit_options"]["scale_taken"].startswith("estimated counts (recognised)")


def test_small_fpkm_are_asked_about_and_take_an_offset():
    table, sheet = case("fpkm-taken-as-logs")
    with pytest.raises(depmt.InputError, match=r"FPKM.*offset"):
        depmt.fit(table, sheet, **COMPARED)
    result = depmt.analyze(table, sheet, offset=0.1, trend=True, **COMPARED)
    by_hand = depmt.fit(np.log2(depmt.read(table).values + 0.1), sheet, trend=True, **COMPARED)
    assert_allclose(result.table["t"], by_hand.table["t"])
    # As limma finds without the 12 rows of zeros. With them its prior df falls from 83 to 2.5.
    bh = result.table["bh_adjusted"] <= 0.05
    assert (bh[:30].sum(), bh.sum(), result.rejected[:30].sum()) == (30, 34, 30)
    assert result.table["effect"].abs().max() == pytest.approx(2.35, abs=0.005)
    assert "log2(x + 0.1)" in result.details["fit_options"]["scale_taken"]


def test_beta_values_are_asked_about_and_tested_as_m_values():
    table, sheet = abundances()
    beta = 1 / (1 + 2 ** (20 - table))
    with pytest.raises(depmt.InputError, match="beta values"):
        depmt.fit(beta, sheet, **COMPARED)
    found = depmt.fit(beta, sheet, scale="beta", **COMPARED).table["t"]
    assert_allclose(found, depmt.fit(table, sheet, **COMPARED).table["t"], atol=1e-8)


def test_unlogged_ratios_get_logs():
    ratios = abundances(n=12)[0].diff(-6, axis=1).iloc[:, :6]
    assert_allclose(depmt.fit_paired(2**ratios).table["t"], depmt.fit_paired(ratios).table["t"])


def test_zeros_in_a_log_table():
    table, sheet = abundances()
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
    filled = table.fillna(0)
    assert any('zeros="missing"' in text for text in warnings_of(filled, sheet))
    assert not any("zeros" in text for text in warnings_of(filled, sheet, zeros="keep"))
    found = depmt.fit(filled, sheet, zeros="missing", **COMPARED)
    assert_allclose(found.table["t"], depmt.fit(table, sheet, **COMPARED).table["t"])


@pytest.mark.parametrize(
    ("scaled", "code", "message"),
    [
        (lambda logs: (logs - 10) * np.log10(2), 0, 'zeros="missing"'),
        (lambda logs: logs, 1, "exactly 1,"),
        (lambda logs: logs - 20, -999, "exactly -999,"),
        (lambda logs: 2**logs, 1, "exactly 1,"),
    ],
)
def test_a_number_in_place_of_missing_values(scaled, code, message):
    table, sheet = abundances()
    filled = scaled(table).mask(np.random.default_rng(0).random(table.shape) < 0.05, code)
    assert sum(message in text for text in warnings_of(filled, sheet)) == 1
    assert not any(message in text for text in warnings_of(filled, sheet, zeros="keep"))


def test_small_logs_in_an_export_of_intensities_are_not_logged_again():
    logs = abundances()[0].to_numpy() - 7
    assert recognise(logs * np.log10(2), "linear").scale == "log"
    assert recognise(3 * 2 ** (logs - logs.mean(axis=1)[:, None]), "linear").scale == "linear"


def test_small_proportions_are_asked_about():
    assert taken_as(0.3 / (1 + 2 ** (20 - abundances()[0].to_numpy()))) == "asked"


@pytest.mark.parametrize("decimals", [1, 2])
def test_rounded_log_ratios_have_zeros_of_their_own(decimals):
    values = np.random.default_rng(0).normal(0, 0.2, (500, 8)).round(decimals)
    values[:, 0] = 0
    assert not zeros_stand_for_missing(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offset": 1, "scale": "log"}, "takes none"),
        ({"offset": -1}, "offset must be a positive"),
        ({"normalize": "tmm"}, "Unknown normalize"),
        ({"normalize": "stable", "median_center": True}, "Give one"),
        ({"zeros": True}, "Unknown zeros"),
        ({"zeros": "keep", "scale": "linear"}, "give an offset"),
        ({"zeros": "missing", "scale": "counts"}, "is a measurement"),
        ({"scale": "beta"}, "between 0 and 1"),
    ],
)
def test_bad_scale_options(options, message):
    table, sheet = abundances()
    table.iloc[0, 0] = 0
    with pytest.raises(depmt.InputError, match=message):
        depmt.fit(table, sheet, **COMPARED, **options)


@pytest.mark.parametrize(("log", "per"), [(np.log2, 1e6), (np.log, 1e7), (np.log10, 1e8)])
def test_the_zeros_of_logged_shallow_counts_are_measurements(log, per):
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer(rng.lognormal(1, 1.5, 2000), rng.uniform(0.5, 2, 12)))
    assert not zeros_stand_for_missing(log(1 + per * counts / counts.sum(axis=0)))
    intensities = np.where(
        counts, rng.normal(25, 2, (2000, 1)) + rng.normal(0, 0.3, counts.shape), 0
    )
    assert zeros_stand_for_missing(intensities.round(1))
