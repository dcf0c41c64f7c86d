"""A main effect beside an interaction is said to hold only where it does."""

import pytest
from helpers import study

import depmt

TABLE, SHEET = study(m=30, n=30)


def contrast_of(formula, coef):
    result = depmt.analyze(TABLE, SHEET, design=formula, coef=coef, method="bh")
    return " ".join(result.summary().partition("Scale:")[0].split()), result


@pytest.mark.parametrize(
    ("formula", "where"),
    [
        ("~ batch * group", "batch is x"),
        ("~ group * C(batch, Treatment('z'))", "batch is z"),
        ("~ group * age", "age is 0"),
        ("~ group * age + group * batch", "age is 0 and batch is x"),
    ],
)
def test_the_summary_says_where(formula, where):
    assert f"where {where} only" in contrast_of(formula, "group[T.B]")[0]


def test_what_it_says_is_true():
    alone = TABLE.T[SHEET["batch"] == "x"].groupby(SHEET["group"]).mean()
    effects = contrast_of("~ batch * group", "group[T.B]")[1].table["effect"]
    assert effects.to_numpy() == pytest.approx(alone.loc["B"] - alone.loc["A"])


@pytest.mark.parametrize(
    ("formula", "coef"),
    [
        ("~ batch + group", "group[T.B]"),
        ("~ batch * age + group", "group[T.B]"),
        ("~ C(batch, Sum) * group", "group[T.B]"),
        ("~ batch * group", "batch[T.y]:group[T.B]"),
        ("~ batch * group", {"group[T.B]": 1, "batch[T.y]:group[T.B]": 1}),
    ],
)
def test_other_coefficients_get_no_such_words(formula, coef):
    assert "where" not in contrast_of(formula, coef)[0]
