"""Counts, linear intensities and logs; and weights in the methods that use the correlation."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import demo_study, fit_groups, model_of, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.fitting.layout import Layout
from depmt.inference.factors.studentised import regress_on_factors
from depmt.preprocess.counts import prepare_counts
from depmt.preprocess.recognition import recognise
from depmt.simulation.measures import score

RNG = np.random.default_rng(0)
LEVELS = RNG.lognormal(0, 1.5, (400, 1)) * RNG.lognormal(0, 0.3, (400, 8))
EDGER = """
library(edgeR)
design <- model.matrix(%s, sheet)
y <- DGEList(counts)
keep <- filterByExpr(y, design)
y <- calcNormFactors(y[keep, , keep.lib.sizes = FALSE])
fit <- eBayes(lmFit(voom(y, design), design))
out <- data.frame(t = fit$t[, ncol(design)], effect = fit$coefficients[, ncol(design)], factor = NA)
out$factor[seq_len(ncol(y))] <- y$samples$norm.factors
"""


def simulated_counts(seed=0, n=12, changed=0, factors=0):
    table, sheet = study(seed, m=500, n=n, factors=factors, changed=changed, shift=4)
    rng = np.random.default_rng(seed)
    means = 2 ** (table - 4 + rng.normal(0, 1.5, (500, 1))) * rng.uniform(0.3, 3, n)
    return pd.DataFrame(rng.poisson(means), table.index, table.columns), sheet


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.log2(LEVELS), "log"),
        (np.log2(LEVELS * 1e6), "log"),
        (np.log2(LEVELS * 1e3).round(), "log"),
        (np.log2(RNG.poisson(LEVELS * 20) + 1), "log"),
        (np.arange(24.0).reshape(3, 8), "log"),
        (RNG.poisson(LEVELS * 200), "counts"),
        (RNG.poisson(LEVELS), "counts"),
        (LEVELS * 300, "linear"),
        (np.where(LEVELS < 0.3, 0, LEVELS * 1e6).round(), "linear"),
        (np.maximum(LEVELS * 100, 20).round(), "linear"),
        (RNG.poisson(LEVELS * 200 + 100), None),
        (RNG.poisson(LEVELS * 30) * 0.93, None),
        (LEVELS * 300 - 50, None),
        (np.where(LEVELS < 0.1, np.nan, RNG.poisson(LEVELS * 200)), None),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else value,
)
def test_auto_tells_the_scale_or_asks(values, expected):
    if expected is None:
        with pytest.raises(depmt.InputError, match="Say which with scale"):
            recognise(values * 1.0, None)
    else:
        assert recognise(values * 1.0, None).scale == expected


def test_intensities_get_logs_with_zeros_missing_and_centring_on_request():
    table, sheet = study(missing=0.1)
    linear = (2 ** (table + 12 + np.arange(24) % 5)).fillna(0)
    logs = np.log2(linear.replace(0, np.nan))
    fit = fit_groups(linear, sheet, normalize="none")
    assert_allclose(fit.table["t"], fit_groups(logs, sheet, normalize="none").table["t"])
    assert f"{table.isna().sum().sum()} zeros as missing" in fit.notes[1]
    centred = fit_groups(linear, sheet, median_center=True)
    assert_allclose(centred.table["t"], fit_groups(logs - logs.median(), sheet).table["t"])
    assert "large for a log scale" in fit_groups(table + 1000, sheet).notes[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda counts: counts - 1, {"scale": "counts"}, "missing or negative"),
        (lambda counts: counts - 1, {"scale": "linear"}, "cannot be negative"),
        (lambda counts: counts.assign(s2=0), {}, "no reads for 's2'"),
        (lambda counts: counts.clip(upper=1), {"scale": "counts"}, "Too few features"),
        (lambda counts: counts, {"median_center": True}, "TMM"),
    ],
)
def test_bad_counts(change, options, message):
    counts, sheet = simulated_counts()
    with pytest.raises(depmt.InputError, match=message):
        fit_groups(change(counts), sheet, **options)


def test_counts_are_not_taken_for_ratios():
    with pytest.raises(depmt.InputError, match="not like ratios"):
        depmt.fit_paired(simulated_counts()[0])


def assert_agrees_with_edger(run_r, counts, sheet, formula, **options):
    expected = run_r(EDGER % formula, counts=counts, sheet=sheet)
    table = depmt.fit(counts, sheet, **options).table
    assert_array_equal(table.index[table["status"] == "tested"], expected.index)
    assert set(table["status"]) == {"tested", "low counts"}
    assert_allclose(
        table.loc[expected.index, ["t", "effect"]], expected[["t", "effect"]], 1e-6, 1e-9
    )
    layout, questions = Layout.of(options), [options.get("contrast", options.get("coef"))]
    values = layout.load(counts, sheet, {}, questions)
    design = layout.designs(values, questions)[0]
    assert_allclose(
        prepare_counts(values.values, design).factors, expected["factor"].dropna(), 1e-6
    )


@pytest.mark.parametrize(
    ("n", "formula", "options"),
    [(30, "~ group", {}), (12, "~ age + batch + group", {"covariates": ["age", "batch"]})],
)
def test_counts_agree_with_edger_and_voom(run_r, n, formula, options):
    assert_agrees_with_edger(
        run_r, *simulated_counts(n=n), formula, group="group", contrast=("B", "A"), **options
    )


def test_airway_agrees_with_edger_and_runs_from_the_command_line(run_r, real_data, command):
    paths = real_data / "airway_counts.tsv.gz", real_data / "airway_samples.tsv"
    counts, sheet = (pd.read_csv(path, sep="\t", index_col=0) for path in paths)
    assert_agrees_with_edger(
        run_r, counts, sheet, "~ cell + dex", group="dex", contrast=("untrt", "trt"), pair="cell"
    )
    line = f"run {paths[0]} --samples {paths[1]} --group dex --contrast trt untrt --pair cell"
    assert command(f"{line} --out airway.tsv")[0] == 0
    table = pd.read_csv("airway.tsv", sep="\t", index_col=0)
    assert len(table) == len(counts)
    assert table.loc["ENSG00000120129", "rejected"]  # DUSP1, which glucocorticoids induce


def test_two_tables_of_counts_are_pairs():
    counts, sheet = simulated_counts()
    paired = depmt.fit_paired(counts.iloc[:, ::2], counts.iloc[:, 1::2])
    assert_allclose(paired.table["t"], fit_groups(counts, sheet, pair="patient").table["t"])


def test_the_factor_regression_is_weighted_by_precision():
    model = model_of(fit_groups(*simulated_counts(n=20, factors=2), moderate=False))
    factors, imbalance = regress_on_factors(model, 2), np.array([0.3, -0.2])
    scores = factors.directions + np.outer(model.columns[:, 1], imbalance)
    shift = factors.coefficient - factors.loadings @ imbalance
    unscaled = factors.regression.unscaled_variance(np.append(1, -imbalance))
    for j in range(0, len(shift), 40):
        y = model.residuals[j] + model.coefficient[j] * model.columns[:, 1]
        covariance = np.diag(1 / model.weights[j]) + scores / factors.components.penalty @ scores.T
        expected = literal.generalised_least_squares(y, model.columns, covariance)
        assert_allclose([shift[j], unscaled[j], factors.squares[j]], expected[:3])


def test_auto_on_counts_holds_the_fdr_and_finds_more():
    scores = []
    for seed in range(12):
        fit = fit_groups(*simulated_counts(seed, n=24, changed=50, factors=2))
        found = [
            score(depmt.discover(fit, method, alpha=0.1).rejected, np.arange(500) < 50)
            for method in ("auto", "bh")
        ]
        scores.append([found[0]["fdr"], found[0]["power"] - found[1]["power"]])
    fdr, gain = np.transpose(scores)
    assert fdr.mean() < 0.1 + 2 * stats.sem(fdr)
    assert gain.mean() > 0


def test_a_few_features_of_a_real_array_never_pass_for_linear_values():
    values, rng = demo_study()[0].to_numpy() - 3, np.random.default_rng(0)
    for size in np.repeat([30, 100, 150, 300], 150):
        assert recognise(values[rng.permutation(len(values))[:size], :40], None).scale == "log"
