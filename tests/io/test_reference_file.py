"""A reference's file holds all that is needed, no sample, and says so when it is damaged."""

import json
import zipfile
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_array_equal

import depmt
from depmt.io.resources.reference_file import read_reference, reference_bytes, reference_from_bytes

TABLE = study(m=200, n=20, factors=2)[0].add_prefix("patient_")


@pytest.fixture(scope="module")
def reference():
    return depmt.learn_reference(TABLE.assign(symbol=[f"S{at}" for at in range(200)]))


def rewritten(content, header=None, **arrays):
    """Return a file with some entries of its header, or some arrays, replaced."""
    changed = BytesIO()
    with zipfile.ZipFile(BytesIO(content)) as old, zipfile.ZipFile(changed, "w") as new:
        new.writestr(
            "reference.json", json.dumps(json.loads(old.read("reference.json")) | (header or {}))
        )
        for name in old.namelist()[1:]:
            with new.open(name, "w") as member:
                np.save(member, arrays.get(name[:-4], np.load(BytesIO(old.read(name)))))
    return changed.getvalue()


@pytest.mark.parametrize("name", ["cohort.npz", "cohort.ref", "cohort"])
def test_a_reference_comes_back_as_it_was(reference, tmp_path, name):
    depmt.write(reference, tmp_path / name)
    again = read_reference(tmp_path / name)
    pd.testing.assert_frame_equal(again.table, reference.table)
    pd.testing.assert_frame_equal(again.aliases, reference.aliases)
    assert_array_equal(again.loadings, reference.loadings)
    assert reference_bytes(again) == (tmp_path / name).read_bytes()
    assert "200 features, estimated from 20 samples" in again.summary()


def test_numpy_opens_it_without_pickle(reference):
    with np.load(BytesIO(reference_bytes(reference)), allow_pickle=False) as arrays:
        assert arrays["loadings"].shape == (200, 9)
        assert json.loads(arrays["reference.json"])["version"] == 1


def test_it_holds_no_sample_even_of_those_that_the_sheet_leaves_out():
    whole = (TABLE * 1000).round().astype(int)
    sheet = pd.DataFrame({"site": "x"}, whole.columns[:12])
    reference = depmt.learn_reference(whole, sheet, scale="log")
    assert reference.aliases.columns.empty
    assert reference.loadings.shape[1] == 5
    with zipfile.ZipFile(BytesIO(reference_bytes(reference))) as archive:
        assert not any(b"patient_" in archive.read(name) for name in archive.namelist())


def test_a_file_cut_short_or_with_a_changed_byte(reference):
    content = reference_bytes(reference)
    for at in range(45, len(content) // 2, len(content) // 23):
        with pytest.raises(depmt.InputError, match="damaged"):
            reference_from_bytes(content[:at])
    with pytest.raises(depmt.InputError, match="damaged"):
        reference_from_bytes(content[:9000] + bytes([content[9000] ^ 1]) + content[9001:])


@pytest.mark.parametrize(
    "change",
    [
        {"header": {"format": "other"}},
        {"header": {"version": "one"}},
        {"header": {"ids": ["a"]}},
        {"header": {"details": {}}},
        {"loadings": np.zeros(200)},
        {"loadings": np.full((200, 2), np.nan)},
        {"loadings": np.array([[{}]] * 200, dtype=object)},
        {"variance": np.zeros(200)},
        {"anchors": np.full((1, 12), 200), "digests": np.zeros((1, 20), dtype=int)},
    ],
)
def test_content_that_cannot_be_right(reference, change):
    assert len(reference_from_bytes(rewritten(reference_bytes(reference))).table) == 200
    with pytest.raises(depmt.InputError, match="damaged"):
        reference_from_bytes(rewritten(reference_bytes(reference), **change))


def test_a_later_version_asks_for_an_upgrade(reference):
    with pytest.raises(depmt.InputError, match="version 2, from a later depmt.*Upgrade"):
        reference_from_bytes(rewritten(reference_bytes(reference), {"version": 2, "ids": None}))


def test_it_is_not_written_over_its_input_or_under_a_tables_name(tmp_path):
    TABLE.to_csv(tmp_path / "cohort", sep="\t")
    reference = depmt.learn_reference(tmp_path / "cohort")
    with pytest.raises(depmt.InputError, match="is an input"):
        depmt.write(reference, tmp_path / "cohort")
    with pytest.raises(depmt.InputError, match="End it with .npz"):
        depmt.write(reference, tmp_path / "cohort.tsv")
    assert [path.name for path in tmp_path.iterdir()] == ["cohort"]
