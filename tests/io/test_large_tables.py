"""The paths that only a large table takes give what the plain ones do."""

import gzip
import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import depmt
from depmt.cli import process
from depmt.core import limits
from depmt.io.output import delimited
from depmt.io.output.writing import write_table
from depmt.io.text import cells, grid, packing, spelling

WORDS = ["", "NA", "NaN", "n. def.", "#DIV/0!", " 1", "2 ", "1 234", "-", "x1", "1x", "inf", "1."]
ODD_NUMBERS = ["1.234,5", "1,234.5", "1-2", "+3", "1e-3", "1/2", "\N{MINUS SIGN}2"]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("others", [[], WORDS[:3], WORDS, WORDS + ODD_NUMBERS])
def test_a_cell_means_the_same_among_many_as_alone(mark, others):
    distinct = [f"1{mark}5", "-7", f"{mark}25", *others]
    codes = np.random.default_rng(0).integers(len(distinct), size=6000)
    together = spelling.as_floats(pa.array(distinct).take(codes)[3:], mark)
    alone = [spelling.as_floats(pa.array([cell]), mark) for cell in distinct]
    for found, parts in zip(together, zip(*alone, strict=True), strict=True):
        expected = np.array([False if part is None else part[0] for part in parts])[codes[3:]]
        assert_array_equal(np.zeros(len(expected)) if found is None else found, expected)


def test_blocks_of_rows_keep_their_places_and_a_wrong_cell_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 10)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(30_000, 8)).round(4)).add_prefix("s")
    table = table.mask(rng.random(table.shape) < 0.1).rename(index="f{}".format)
    text = table.to_csv(na_rep="NA")
    (path := tmp_path / "table.csv").write_text(text)
    assert_array_equal(depmt.read(path).values, table)
    path.write_text(f"{text}last,1,2,3,4,five,6,7,8\n")
    with pytest.raises(depmt.InputError, match=r"'last' \(data row 30001\), column 's4'"):
        depmt.read(path)


def test_gzip_in_pieces_is_unpacked_as_the_standard_library_does(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "_CHUNK", 4096)
    rng = np.random.default_rng(0)
    members = [rng.bytes(200_000), b"", b"a" * 100_000, b"end"]
    packed = b"".join(gzip.compress(one) + b"\0" * at for at, one in enumerate(members))
    (path := tmp_path / "table.gz").write_bytes(packed)
    assert packing.read_content(path).data == gzip.decompress(packed) == b"".join(members)
    flipped = packed[:500] + bytes([packed[500] ^ 1]) + packed[501:]
    for damaged in (packed[:-6], packed[:100_000], packed + b"more", packed + b"\x1f", flipped):
        path.write_bytes(damaged)
        with pytest.raises(depmt.InputError, match="damaged or truncated gzip"):
            packing.read_content(path)


def test_a_table_written_in_blocks_is_what_pandas_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_CELLS_AT_ONCE", 600)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "any": rng.normal(size=2000) * 10.0 ** rng.integers(-9, 20, 2000),
            "few": rng.choice([0.0, -0.0, np.nan, np.inf, 1e-7, 3.0, 0.1], 2000),
            "n": rng.integers(-5, 5, 2000),
            "flag": rng.random(2000) < 0.5,
            "text": rng.choice(["a,b", 'q"', "plain"], 2000),
        }
    ).rename_axis("id")
    write_table(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == table.to_csv(na_rep="NA", lineterminator="\n")


def test_files_past_a_limit_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    table, sheet = tmp_path / "table.tsv", tmp_path / "sheet.tsv"
    table.write_bytes(b"\0" * 10**6)
    sheet.write_text("sample\tg\n" + "".join(f"s{at}\t{at % 2}\n" for at in range(20_001)))
    with pytest.raises(depmt.InputError, match="20,001 samples in .*sheet.tsv"):
        depmt.fit(table, sheet, group="g", contrast=(1, 0))
    for module in (grid, limits):
        monkeypatch.setattr(module, "MOST_FEATURES", 3)
    table.write_text("id\ta\tb\nw\t1\t2\n\n\n# note\nx\t1\t2\ny\t1\t2\n\n")
    assert len(depmt.read(table).values) == 3
    table.write_text(table.read_text() + "z\t1\t2\n")
    monkeypatch.setattr(grid, "quick_rows", None)
    with pytest.raises(depmt.InputError, match="4 features"):
        depmt.read(table)


def test_reading_ahead_changes_no_result_checksum_or_error(command, monkeypatch):
    line = "run table.tsv --samples sheet.tsv --group tissue --contrast tumour normal --method bh"
    expected, content, taken = command(line), Path("table.tsv").read_bytes(), []
    read, discover = packing.read_afresh, depmt.discover
    monkeypatch.setattr(process, "_LARGE_FILE", 1)
    monkeypatch.setattr(packing, "read_afresh", lambda path: taken.append(path.name) or read(path))
    results = []
    monkeypatch.setattr(
        depmt, "discover", lambda *a, **k: results.append(discover(*a, **k)) or results[-1]
    )
    assert command(line) == expected
    assert sorted(taken) == ["sheet.tsv", "table.tsv"]
    assert results[0].details["checksums"][0].startswith(hashlib.sha256(content).hexdigest())
    Path("table.tsv").write_bytes(gzip.compress(content)[:-20])
    status, _, err = command(line)
    assert (status, "truncated gzip" in err, packing.AHEAD) == (2, True, {})
