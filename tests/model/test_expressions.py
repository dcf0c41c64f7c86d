"""Contrasts written as arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from depmt import InputError
from depmt.model.design.expressions import weights_of

NAMES = ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "names", "weights"),
    [
        ("(a + b) / 2 - c", NAMES, [0.5, 0.5, -1]),
        ("a-(b-c)*2", NAMES, [1, -2, 2]),
        ("1/2*a + .5*B - -(-c)", NAMES, [0.5, 0.5, -1]),
        ("1e-1 * a \N{MINUS SIGN} b / 10", NAMES, [0.1, -0.1, 0]),
        ("IL-6 - IL", ["IL", "IL-6"], [-1, 1]),
        ("low dose - low", ["low", "low dose"], [-1, 1]),
        ("CD4+ - CD4-", ["CD4+", "CD4-"], [1, -1]),
        ("`a`-`b`", ["a", "a-b", "b"], [1, 0, -1]),
        ("Aa - aa", ["AA", "Aa", "aa"], [0, 1, -1]),
        ("24h - 2h", ["24h", "2h"], [1, -1]),
        ("(2 + 3) / 2 - 1", ["1", "2", "3"], [-1, 0.5, 0.5]),
        ("2 * 3 - 1 - 2", ["1", "2", "3"], [-1, -1, 2]),
        ("0.5 - 0", ["0", "0.5"], [-1, 1]),
        ("x[T.a]:y[T.b] + C(z)[T.1]", ["x[T.a]", "x[T.a]:y[T.b]", "C(z)[T.1]"], [0, 1, 1]),
    ],
)
def test_weights(text, names, weights):
    assert_allclose(weights_of(text, names, "level"), weights)


def test_random_sums_have_the_weights_that_built_them():
    rng = np.random.default_rng(0)

    def build(depth):
        if not depth:
            at = rng.integers(3)
            return NAMES[at], np.eye(3)[at]
        (left, x), (right, y), number = build(depth - 1), build(depth - 1), rng.integers(2, 9)
        return [
            (f"{left} + {right}", x + y),
            (f"{left} - ({right})", x - y),
            (f"{number} * ({left}) - ({right}) / {number}", number * x - y / number),
        ][rng.integers(3)]

    for text, weights in (build(3) for _ in range(50)):
        if weights.any():
            assert_allclose(weights_of(text, NAMES, "level"), weights, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a - bb", "Unknown level in the contrast 'a - bb': 'bb'.*Did you mean 'b'"),
        ("a - print('x')", "Unknown level.*'print'"),
        ("a * b", "multiplies two names"),
        ("1 / a", "divides by one"),
        ("a / 0", "divides by zero"),
        ("a - b + 1", "adds a number"),
        ("a - a", "cancel"),
        ("(a - b", "not closed"),
        ("a - b)", "stray bracket"),
        ("a - 2(b)", "no sign"),
        ("a -", "missing"),
        ("a ** 2", "missing"),
        ("1e999 * a", "not finite"),
        ("(" * 2000 + "a - b" + ")" * 2000, "too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_expressions(text, message):
    with pytest.raises(InputError, match=message):
        weights_of(text, NAMES, "level")
