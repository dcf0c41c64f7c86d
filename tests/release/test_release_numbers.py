"""limma's columns, the marginal adjustments and the known-correlation procedures never change."""

import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from release_cases import FILES, number_cases

RELEASED = json.loads(gzip.decompress((FILES / "numbers.json.gz").read_bytes()))
CASES = number_cases()


@pytest.mark.parametrize("name", RELEASED)
def test_the_released_numbers(name):
    table = CASES[name]()
    assert [title for title in table if title in RELEASED[name]] == list(RELEASED[name])
    for title, released in RELEASED[name].items():
        if any(isinstance(value, str | bool) for value in released):
            found = table[title].astype(object)
            assert found.where(found.notna(), None).tolist() == released, title
        else:
            # The tolerance leaves room for the searches and sums of other platforms.
            expected = np.array(released, dtype=float)
            floor = 0 if title in ("p_value", "bh_adjusted") else 1e-10
            assert_allclose(table[title].astype(float), expected, 1e-6, floor, err_msg=title)
