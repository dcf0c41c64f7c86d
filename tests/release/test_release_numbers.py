"""limma's columns, the marginal adjustments and the known-correlation procedures never change."""

import gzip
import json

import numpy as np
import pytest
import release_cases as cases
import release_cases_0_2 as added
from numpy.testing import assert_allclose

# A release's record has the cases that it added.
RELEASED = {
    name: table
    for release in cases.RELEASES
    for name, table in json.loads(
        gzip.decompress((cases.FILES / release / "numbers.json.gz").read_bytes())
    ).items()
}
CASES = cases.number_cases() | added.number_cases()


@pytest.mark.parametrize("name", CASES)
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
