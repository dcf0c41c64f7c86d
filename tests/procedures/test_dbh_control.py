"""Many arms against one control, beside sums that follow Appendices B.3 and B.4 to the letter."""

from functools import cache
from itertools import combinations

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.procedures.dbh import rank_sums, relabelling
from depmt.procedures.dbh.ranked_arms import RankedArms

ALTERNATIVES = ["two-sided", "greater", "less"]


def summed(outcomes, own, q, level):
    """Equation 29 over outcomes, each a chance and all p-values."""
    total = 0
    for chance, p in outcomes:
        p = np.array(p)
        if p[own] <= literal.step_up(p, q * (1 + 1e-9))[0]:
            total += chance / len({own, *np.flatnonzero(p <= literal.step_up(p, level))})
    return total


def check_contributions(result, outcomes_of):
    table, alpha = result.table.reset_index(), result.details["alpha"]
    candidates = table[table["bh_adjusted"] <= 2 * alpha]
    assert_array_equal(candidates.index, table.dropna(subset="fdr_contribution").index)
    assert not candidates["contribution_is_bound"].all()
    for own, row in candidates.iterrows():
        level = result.details["gamma"] * alpha
        expected = summed(outcomes_of(own), own, row["bh_adjusted"], level)
        if row["contribution_is_bound"]:
            assert expected <= row["fdr_contribution"] * (1 + 1e-9)
        else:
            assert row["fdr_contribution"] == pytest.approx(expected, rel=1e-9)
        assert (row["rejected"] or row["pruned"]) == (expected <= alpha / len(table) * (1 + 1e-9))


@cache
def fisher(x, n, y, n_control, alternative):
    return stats.fisher_exact([[x, n - x], [y, n_control - y]], alternative).pvalue


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("gamma", [None, "safe"])
def test_binomial_contributions_follow_the_paper(alternative, gamma):
    x, n = [14, 13, 3, 17, 8, 2, 11, 11, 4], [30, 17, 18, 22, 15, 11, 14, 14, 19]

    def outcomes(own):
        total = x[0] + x[own + 1]
        for count in range(max(0, total - n[0]), min(n[own + 1], total) + 1):
            moved = [total - count, *x[1 : own + 1], count, *x[own + 2 :]]
            p = [fisher(moved[j], n[j], moved[0], n[0], alternative) for j in range(1, len(x))]
            yield stats.hypergeom.pmf(count, n[0] + n[own + 1], total, n[own + 1]), p

    result = depmt.dbh_binomial(x, n, 0.15, alternative=alternative, gamma=gamma)
    check_contributions(result, outcomes)
    assert_allclose(result.table["effect"], np.divide(x, n)[1:] - x[0] / n[0])


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_binomial_p_values_are_fishers(alternative):
    rng = np.random.default_rng(0)
    for most in (3, 6, 12, 40, 3000):
        n = rng.choice([most, most, *rng.integers(1, most, 2)], 25)
        x = rng.binomial(n, rng.uniform(size=25) if most < 100 else 0.3)
        expected = [fisher(x[j], n[j], x[0], n[0], alternative) for j in range(1, 25)]
        table = depmt.dbh_binomial(x, n, alternative=alternative).table
        assert_allclose(table["p_value"], expected, rtol=1e-9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_the_binomial_fdr_holds_when_summed_over_all_data(alternative):
    """The last arm is changed as far as can be, which makes room for false discoveries."""
    counts, alpha, n = np.array(list(np.ndindex(9, 6, 6))), 0.3, [8, 5, 5, 9]
    fdp = []
    for x in counts:
        found = depmt.dbh_binomial(
            [*x, 9 * (alternative != "less")], n, alpha, alternative=alternative
        )
        fdp.append(found.rejected[:2].sum() / max(found.rejected.sum(), 1))
    rates = [stats.binom.pmf(counts, n[:3], rate).prod(axis=1) @ fdp for rate in (0.2, 0.5, 0.8)]
    assert alpha / 5 < max(rates) <= alpha * 2 / 3


def test_binomial_arms_keep_their_names_and_rows():
    successes = pd.Series([200, 290, np.nan, 0, 205], ["dmso", "a", "b", "c", "d"])
    trials = pd.Series({"d": 1000, "c": 0, "b": 50, "a": 1001, "dmso": 1000})
    result = depmt.dbh_binomial(successes, trials)
    assert result.table["status"].to_dict() == {
        "a": "tested", "b": "missing count", "c": "no trials", "d": "tested"
    }  # fmt: skip
    assert result.rejected.tolist() == [True, False, False, False]
    assert "1 up, 0 down" in result.summary()


@cache
def rank_test(arm, control, alternative):
    ranks, n = stats.rankdata(arm + control), len(arm)
    sums, observed = np.sum(list(combinations(ranks, n)), axis=1), ranks[:n].sum()
    if alternative == "two-sided":
        side = "greater" if observed > n * ranks.mean() else "less"
        return min(1, 2 * rank_test(arm, control, side))
    return np.mean(sums >= observed if alternative == "greater" else sums <= observed)


def relabelled(groups, own, test):
    pool, n = sorted([*groups[0], *groups[own + 1]]), len(groups[own + 1])
    choices = list(combinations(range(len(pool)), n))
    for chosen in choices:
        arms = [tuple(arm) for arm in groups[1:]]
        arms[own] = tuple(pool[at] for at in chosen)
        control = tuple(value for at, value in enumerate(pool) if at not in chosen)
        yield 1 / len(choices), [test(arm, control) for arm in arms]


def plate(seed, sizes, shifts, digits=9):
    rng = np.random.default_rng(seed)
    return [(rng.normal(size=n) + by).round(digits) for n, by in zip(sizes, shifts, strict=True)]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("digits", [9, 0], ids=["untied", "tied"])
def test_permutation_contributions_follow_the_paper(alternative, digits):
    groups = plate(3, [4, 3, 5, 4, 3, 3], [0, 2.5, 2, -2.5, -3.5, 0], digits)
    result = depmt.dbh_permutation(groups, 0.23, alternative=alternative)

    def test(arm, control):
        return rank_test(arm, control, alternative)

    assert_allclose(result.table["p_value"], [test(tuple(g), tuple(groups[0])) for g in groups[1:]])
    check_contributions(result, lambda own: relabelled(groups, own, test))
    assert "sample" not in result.guarantee


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_approximate_p_values_are_calibrated_as_they_are(alternative, monkeypatch):
    monkeypatch.setattr(rank_sums, "_MOST_STEPS_TIED", 0)
    monkeypatch.setattr(rank_sums, "_MOST_STEPS", 0)
    groups = plate(3, [5, 3, 4, 3], [0, 2.5, 2, 0], 0)

    @cache
    def test(arm, control):
        return stats.mannwhitneyu(arm, control, alternative=alternative, method="asymptotic").pvalue

    result = depmt.dbh_permutation(groups, 0.23, alternative=alternative, gamma="safe")
    check_contributions(result, lambda own: relabelled(groups, own, test))
    assert not result.details["safe"]
    assert "normal approximations" in result.notes[-1]


@pytest.mark.parametrize(("n", "method"), [(60, "exact"), (150, "asymptotic")])
def test_large_groups_have_mann_and_whitneys_p_values(n, method):
    groups = plate(0, [n, n, n - 20, n + 5], [0, 1, 0.3, 0])
    result = depmt.dbh_permutation(groups)
    expected = [stats.mannwhitneyu(arm, groups[0], method=method).pvalue for arm in groups[1:]]
    assert_allclose(result.table["p_value"], expected, rtol=1e-9)
    assert result.rejected[0]


@pytest.mark.parametrize(("alternative", "n"), [("two-sided", 6), ("greater", 6), ("greater", 9)])
def test_a_sample_of_relabellings_agrees_with_them_all(alternative, n, monkeypatch):
    groups = plate(1, [8, *[n] * 20], [0, *np.linspace(0, 2.5, 20)])
    whole = depmt.dbh_permutation(groups, 0.1, alternative=alternative).table
    monkeypatch.setattr(relabelling, "_MOST_LISTED", 0)
    result = depmt.dbh_permutation(groups, 0.1, alternative=alternative)
    assert "sampling adds nothing" in result.guarantee
    assert_allclose(result.table["fdr_contribution"], whole["fdr_contribution"], rtol=0.2)
    assert_allclose(result.table["contribution_limit"].dropna(), 0.005, rtol=0.2)


def test_even_a_tiny_sample_of_relabellings_is_exact(monkeypatch):
    """If the observed choice is uniform, its weighted tail among the drawn is a valid p-value."""
    monkeypatch.setattr(relabelling, "_DRAWS", 3)
    monkeypatch.setattr(relabelling, "_LEANS", np.array([0, 2.0]))
    rng, ranks, tails = np.random.default_rng(0), np.array([2, 5, 5, 8, 10, 12, 14]), []
    for _ in range(2000):
        observed = np.sort(rng.permutation(7)[:3])
        choices, chances = relabelling.sampled_choices(ranks, observed, (1,), rng)
        sums = ranks[choices].sum(axis=1)
        tails.append(chances @ (sums > sums[0]) + rng.uniform() * (chances @ (sums == sums[0])))
    assert stats.kstest(tails, "uniform").pvalue > 0.001


def test_bys_level_passes_whatever_relabellings_are_drawn(monkeypatch):
    monkeypatch.setattr(relabelling, "_DRAWS", 20)
    level, over = 0.1 / 1.5, 0
    for seed in range(30):
        control, *arms = map(np.sort, plate(seed, [12, 12, 12], [0, 1, 0.7]))
        found, _, limit = RankedArms(control, arms, True, seed).contribution(0, level, level, 0.05)
        assert found <= limit
        over += found > 0.05
    assert over  # so the limit had to move


def test_the_safe_forms_contain_by_and_one_sided_rates_contain_bh():
    gained = np.zeros(3)
    for seed in range(12):
        x = np.random.default_rng(seed).binomial(60, [0.3] * 10 + [0.45] * 8)
        groups = plate(seed, [10 + seed % 2 * 20, *[5] * 12], [0] * 6 + [1.8] * 7)
        cases = [
            (depmt.dbh_binomial(x, 60, 0.1, gamma="safe"), "by"),
            (depmt.dbh_binomial(x, 60, 0.1, alternative="greater"), "bh"),
            (depmt.dbh_permutation(groups, 0.1, gamma="safe"), "by"),
        ]
        for at, (result, baseline) in enumerate(cases):
            theirs = depmt.adjust(result.table["p_value"], baseline) <= 0.1
            assert result.rejected[theirs].all()
            assert (result.details["safe"], result.details["pruned"]) == (True, False)
            gained[at] += result.rejected.sum() - theirs.sum()
    assert gained.all()


def test_groups_keep_their_names_and_rows():
    wells = {"dmso": np.arange(12.0), "a": [20, 21, 22, np.nan], "b": [], "c": [5.5] * 3}
    frame = pd.DataFrame({name: pd.Series(one, dtype=float) for name, one in wells.items()})
    for groups in (wells, frame):
        result = depmt.dbh_permutation(groups)
        assert result.table["rejected"].to_dict() == {"a": True, "b": False, "c": False}
        assert result.table["status"]["b"] == "no values"
        assert result.table["effect"]["a"] == 15.5
        assert "missing value" in result.notes[0]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_equal_values_give_no_evidence(alternative):
    for result in (
        depmt.dbh_permutation(np.ones((3, 5)), 0.6, alternative=alternative),
        depmt.dbh_permutation(np.ones((3, 40)), 0.6, alternative=alternative),
        depmt.dbh_binomial([0, 0, 0], 9, 0.6, alternative=alternative),
    ):
        assert_allclose(result.table[["p_value", "statistic"]], [[1, 0]] * 2)
        assert not result.rejected.any()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (depmt.dbh_binomial, ([3], 10), "for each other arm"),
        (depmt.dbh_binomial, ([3, 4, 5], [10, 10]), "shapes"),
        (depmt.dbh_binomial, (pd.Series(3, ["a", "b"]), pd.Series(9, ["b", "c"])), "different"),
        (depmt.dbh_binomial, ([0.3, 0.4], 10), "must be counts"),
        (depmt.dbh_binomial, ([3, 4], [10, -10]), "trials must be counts"),
        (depmt.dbh_binomial, ([3, 14], 10), "more successes than trials at '1'"),
        (depmt.dbh_binomial, ([np.nan, 4], 10), "the control"),
        (depmt.dbh_binomial, ([3, 0], [10, 0]), "no other arm"),
        (depmt.dbh_binomial, ([3, 4], 1e10), "too many"),
        (depmt.dbh_binomial, ([3, 4], 10, 5), "alpha"),
        (depmt.dbh_permutation, ([1, 2, 3],), "an array of values"),
        (depmt.dbh_permutation, ([[1, 2, 3]],), "each other arm"),
        (depmt.dbh_permutation, ([[], [1]],), "the control"),
        (depmt.dbh_permutation, ({"a": [1], "b": ["x"]},), "Group 'b'"),
        (depmt.dbh_permutation, ([[1], [np.inf]],), "finite"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(depmt.InputError, match=message):
        function(*arguments)
