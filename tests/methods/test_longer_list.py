"""The default method from end to end: its literal rewrite, its rule, and what it says of itself."""

import literal_default
import numpy as np
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.inference.resampling import permuted_contrasts
from depmt.report.paragraphs import methods_paragraph


def along_a_factor(seed, m=600, n=20):
    """Return a study whose effect lies along its first factor, as most real ones do."""
    table, sheet = study(seed, m=m, n=n, factors=2)
    loadings = depmt.estimate_factors(fit_groups(table, sheet)).loadings
    table.iloc[:, 0::2] += (3 * loadings[:, 0] * table.std(axis=1)).to_numpy()[:, None]
    return table, sheet


@pytest.mark.parametrize(
    ("data", "chosen", "shrunk"),
    [
        (study(0, m=600, n=20, factors=3, changed=20), "adjusted", False),
        (study(1, m=600, n=30, factors=3, changed=150, shift=2), "adjusted", True),
        (along_a_factor(2), "marginal", False),
    ],
)
def test_it_equals_the_manuals_equations(data, chosen, shrunk):
    table, sheet = data
    fit = fit_groups(table, sheet)
    drawn = (
        permuted_contrasts(model_of(fit), n, np.random.default_rng(0))[0] for n in (2000, 3072)
    )
    tested = (sheet["group"] == "A").to_numpy(float)
    which, q_value, z = literal_default.auto(table.to_numpy(), tested, *drawn)
    result = depmt.discover(fit, alpha=0.1)
    assert which == chosen == ("adjusted" if result.method == "mrd-gbs" else "marginal")
    assert (result.details["adjustment_strength"] < 0.9) == shrunk
    # depmt stops its iterations early, and takes the null's normal scores from Wallace's formula.
    assert_allclose(depmt.discover(fit, "mrd-gbs").table["statistic"], z, rtol=0.01, atol=0.02)
    assert_allclose(result.table["q_value"], q_value, rtol=1e-6 if which == "marginal" else 0.25)
    assert np.sum(result.rejected != (q_value <= 0.1)) <= 1


@pytest.mark.parametrize("options", [{}, {"pair": "patient"}, {"subject": "patient"}])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_it_is_never_shorter_than_bh_and_alpha_moves_no_q_value(options, alternative):
    for data in (study(3, factors=2, changed=30), along_a_factor(4, m=300), study(5, factors=2)):
        fit = fit_groups(*data, **options)
        loose, strict = (depmt.discover(fit, alpha=a, alternative=alternative) for a in (0.1, 0.01))
        assert loose.rejected.sum() >= np.sum(loose.table["bh_adjusted"] <= 0.1)
        assert_array_equal(loose.table["q_value"], strict.table["q_value"])
        assert loose.method == strict.method


def test_pi0_cannot_start_a_list():
    fit = fit_groups(*study(m=2000, n=12, changed=1600, shift=0.9))
    result, least = depmt.discover(fit), depmt.adjust(fit.table["p_value"]).min()
    assert result.details["null_share"] < 0.9
    assert result.table["q_value"].min() == pytest.approx(least)
    assert (result.table["q_value"] >= result.table["p_value"] - 1e-12).all()


def test_a_chance_burst_lowers_pi0_less_than_it_lowers_storeys():
    shares = []
    for seed in range(30):
        result = depmt.discover(fit_groups(*study(seed, m=600, n=16, factors=1)))
        shares.append([result.details["gain"]["pi0"], 2 * np.mean(result.table["p_value"] > 0.5)])
    ours, storeys = np.mean(np.array(shares) < 0.9, axis=0)
    assert ours < 0.2 <= storeys


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_under_one_dominant_factor_pi0_stays_high():
    shares = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(300, 12)) + rng.normal(0, 5, 12)
        result = depmt.discover(fit_groups(values, study(n=12)[1].reset_index(), scale="log"))
        shares.append([result.details["gain"]["pi0"], 2 * np.mean(result.table["p_value"] > 0.5)])
    ours, storeys = np.min(shares, axis=0)
    assert storeys < 0.05 < 0.7 < ours


def test_an_effect_along_a_factor_keeps_the_marginal_list_and_gets_both_counts():
    result = depmt.discover(fit_groups(*along_a_factor(0)))
    assert result.method == "bh-adaptive"
    assert result.details["alignment_p_value"] < 0.01
    assert (
        result.details["readings"]["widespread"] > 10 * result.details["readings"]["deconfounded"]
    )


@pytest.mark.parametrize("data", [study(1, 600, 30, 3, changed=200), along_a_factor(2)])
def test_the_gain_is_split_in_the_summary_and_the_paragraph(data):
    fit = fit_groups(*data)
    result = depmt.discover(fit)
    bh = int(np.sum(result.table["bh_adjusted"] <= 0.05))
    pi0 = result.details["gain"]["pi0"]
    by_pi0 = int(
        np.sum(np.maximum(pi0 * result.table["bh_adjusted"], fit.table["p_value"]) <= 0.05)
    )
    rest = int(result.rejected.sum()) - by_pi0
    paragraph = methods_paragraph([result])
    for text in (" ".join(result.summary().split()), paragraph):
        assert f"+{by_pi0 - bh} from the estimated share of unchanged features" in text
        assert f"{f'{rest:+}' if rest else 'none'} from adjusting for the correlation" in text
    assert "chosen from the data" in paragraph


def test_a_list_held_overall_claims_no_gain_of_its_own():
    table, sheet = study(factors=2, changed=40, levels="ABC")
    pairs = [("A", "B"), ("A", "C")]
    found = depmt.compare(table, sheet, group="group", contrasts=pairs, fdr="overall")
    assert not any("Gain:" in one.summary() for one in found.values())
