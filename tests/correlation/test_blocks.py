"""BlockCorrelation, and the ways of saying which features form a block."""

import re

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import FORMS, block_study, structure
from numpy.testing import assert_allclose, assert_array_equal

import depmt


@pytest.fixture(scope="module")
def data():
    table, blocks = block_study(blocks=6, size=4, theta=0.2)
    table = table.assign(protein=blocks, gene=[f"G{number // 2}" for number in range(24)])
    return depmt.fit_paired(table), blocks


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("q", [1, 1.5, 50])
def test_a_large_block_with_gaps_answers_as_its_matrix(form, q):
    rng = np.random.default_rng(0)
    kept = np.sort(rng.permutation(330)[:300])
    matrix = literal.block_matrix([0] * 330, 0.9, form, q)[np.ix_(kept, kept)]
    correlation = depmt.BlockCorrelation([0] * 330, 0.9, form, q=q).subset(kept)
    x, (values, vectors) = rng.normal(size=300), np.linalg.eigh(matrix)
    assert_allclose(depmt.decorrelate(x, correlation), vectors @ (x @ vectors / values**0.5), 1e-7)
    assert_allclose(correlation.leading_eigenpairs(4)[0], values[::-1][:4])
    assert_allclose(
        *(depmt.mrd(x, given).table["statistic"] for given in (correlation, matrix)), 1e-7
    )


def test_identical_blocks_repeat_their_eigenvalues():
    values, vectors = depmt.BlockCorrelation(np.arange(3000) // 2, 0.5).leading_eigenpairs(6)
    assert_allclose(values, 1.5)
    assert_allclose(vectors.T @ vectors, np.eye(6), atol=1e-12)


@pytest.mark.parametrize("share", [0, 0.6, 1])
@pytest.mark.parametrize("form", FORMS)
def test_departures_given_some_features(form, share):
    (correlation, matrix), rng = structure(form), np.random.default_rng(0)
    x, given = rng.normal(size=25), rng.random(25) < share
    departures, variance = correlation.departures_given(x, given)
    others = [[i for i in np.flatnonzero(given) if i != j] for j in range(25)]
    expected = [literal.conditional_residual(x, matrix, j, others[j]) for j in range(25)]
    assert_allclose(departures / np.sqrt(variance), expected)


@pytest.mark.parametrize("size", [2, 3, 5, 20, 201, 400])
@pytest.mark.parametrize("form", FORMS)
def test_the_valid_range_is_where_the_matrix_is_positive_definite(form, size):
    with pytest.raises(depmt.InputError, match="not positive definite") as error:
        depmt.BlockCorrelation(["a"] * size, 1.5, form)
    for end in map(float, re.search(r"between (\S+) and (\S+)\.$", str(error.value)).groups()):
        inside, outside = (
            literal.block_matrix([0] * size, end * f, form) for f in (0.9999, 1.0001)
        )
        assert np.linalg.eigvalsh(inside)[0] > 0 > np.linalg.eigvalsh(outside)[0]
        assert depmt.BlockCorrelation(["a"] * size, end * 0.9999, form).size == size


def test_features_with_no_label_are_independent():
    correlation = depmt.BlockCorrelation(["a", None, "a", np.nan, pd.NA], 0.5)
    assert correlation.blocks.tolist() == ["a", None, "a", None, None]
    assert_allclose([correlation.row(j).sum() for j in range(5)], [1.5, 1, 1.5, 1, 1])


def test_one_block_of_a_million():
    m = 1_000_000
    correlation = depmt.BlockCorrelation(np.zeros(m), 0.8)
    noise = np.random.default_rng(0).normal(size=m)
    white = depmt.decorrelate(noise, correlation)
    assert_allclose(depmt.decorrelate(correlation.multiply(white), correlation), noise, atol=1e-9)
    z = correlation.multiply(white)
    z[::20_000] += 5
    for result in (depmt.mrd(z, correlation), depmt.bsd(z, correlation, p=1e-4, v=25)):
        assert result.rejected[::20_000].all()
        assert result.rejected.sum() < 62


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((["a"] * 5, 0.95, "linear"), {}, r"linear form is not positive definite.* and 0\.93"),
        ((list("aabbb"), {"a": -0.9, "b": -0.9}, "equicorrelated"), {}, "block 'b'.*-0.5 and 1"),
        ((list("aabb"), {"a": 0.5}), {}, "no value for the blocks 'b'"),
        ((list("aabb"), [0.5, 0.2]), {}, "one finite number"),
        ((list("aabb"), np.nan), {}, "one finite number"),
        ((list("aabb"), 0.5, "linear"), {"q": 0.5}, "1 or more"),
        ((list("aabb"), 0.5, "toeplitz"), {}, "Unknown form"),
        (([], 0.5), {}, "one label for each"),
        (("protein", 0.5), {}, "one label for each"),
    ],
)
def test_bad_block_correlations(arguments, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.BlockCorrelation(*arguments, **options)


def test_every_way_of_giving_labels_gives_the_same_model(data, tmp_path):
    fit, blocks = data
    series = pd.Series(blocks, fit.table.index).sample(frac=1, random_state=0)
    series.to_csv(tmp_path / "header.csv")
    series.reset_index()[[0, "index"]].to_csv(
        tmp_path / "swap.txt", sep="\t", index=False, header=False
    )
    expected = depmt.estimate_theta(fit, blocks)
    files = [tmp_path / "header.csv", str(tmp_path / "swap.txt")]
    for given in [
        list(blocks),
        pd.Categorical(blocks),
        series,
        series.to_dict(),
        "protein",
        *files,
    ]:
        found = depmt.estimate_theta(fit, given)
        assert_array_equal(found.blocks, blocks)
        assert (found.form, found.theta) == ("exponential", expected.theta)


def test_a_feature_in_several_sets_goes_to_the_smallest(data, tmp_path):
    sets = {"big": ["g0", "g1", "g2", "g3", "g4"], "small": ["g3", "g4", "absent", "gone", "lost"]}
    sets |= {"twin": ["g4", "g5"]}
    lines = ["\t".join([name, "a, b", *ids]) for name, ids in sets.items()]
    (tmp_path / "sets.gmt").write_text("\r\n".join(lines[::-1]))
    for given in (tmp_path / "sets.gmt", sets):
        found = depmt.estimate_theta(data[0], given)
        assert found.form == "equicorrelated"
        assert found.blocks[:7].tolist() == ["big"] * 3 + ["small"] * 2 + ["twin", None]
        assert re.match(r"Of 9 ids in .*, 6 matched.* 6 of 24 .* the 2 in several", found.notes[0])


def test_sets_are_matched_through_an_annotation_column(data):
    found = depmt.estimate_theta(data[0], {"pathway": ["G0", "G1"]})
    assert found.blocks[:5].tolist() == ["pathway"] * 4 + [None]
    assert "column 'gene'" in found.notes[0]


def test_real_gmt_file(real_data):
    path = real_data / "exports" / "wikipathways-20201010-gmt-Homo_sapiens.gmt"
    table = block_study(blocks=250, theta=0)[0].set_axis(range(1, 2001))
    listed = {member for line in path.read_text().splitlines() for member in line.split("\t")[2:]}
    found = depmt.estimate_theta(depmt.fit_paired(table), path)
    assert_array_equal(pd.notna(found.blocks), table.index.astype(str).isin(listed))


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (["a"] * 23, "wrong length: 23 for 24 features"),
        ([None] * 24, "match no feature"),
        ({"ENSG1": "a"}, "match no feature.*'ENSG1'.*'g0'"),
        ("protien", "Did you mean 'protein'"),
        (list(range(24)), "no block has two"),
    ],
)
def test_bad_blocks(data, blocks, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.estimate_theta(data[0], blocks)


@pytest.mark.parametrize(("text", "message"), [("g0,a,x\ng1,a,y", "3 fields"), ("", "empty")])
def test_bad_block_files(data, tmp_path, text, message):
    (tmp_path / "blocks.csv").write_text(text)
    with pytest.raises(depmt.InputError, match=message):
        depmt.estimate_theta(data[0], tmp_path / "blocks.csv")
