"""Contrasts written as arithmetic, such as "(a + b) / 2 - c". They are parsed, never evaluated."""

import re
from collections.abc import Iterator

import numpy as np

from depmt.core.errors import InputError, unknown
from depmt.core.labels import resolved
from depmt.core.types import Floats

_OPERATORS = "+-*/()"
_MINUS = "\N{MINUS SIGN}"
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?![\w.])")
_QUOTED = re.compile(r"`([^`]*)`")
_WORD = re.compile(rf"[^-+*/(){_MINUS}]+")
_DEEPEST = 50


def is_expression(text: object, names: list[str]) -> bool:
    """Say whether this is text with arithmetic in it, and not simply one of the names."""
    if not isinstance(text, str) or text in names:
        return False
    return any(mark in text for mark in f"+-*/`{_MINUS}")


def weights_of(text: str, names: list[str], what: str) -> Floats:
    """Return the weight that an expression gives each name. `what` says what a name is."""
    parser = _Parser(text, names, what)
    form = parser.sum(0)
    if parser.tokens:
        raise parser.error("it has a stray bracket, or two terms with no sign between them")
    if not np.isfinite(form).all():
        raise parser.error("its weights are not finite")
    if form[-1]:
        raise parser.error("it adds a number; numbers can only multiply or divide")
    weights = np.where(np.abs(form[:-1]) > 1e-12 * np.abs(form).max(), form[:-1], 0.0)
    if not weights.any():
        raise parser.error("its terms cancel, so that it compares nothing")
    return weights


class _Parser:
    """Recursive descent. A value is a weight for each name, followed by a constant."""

    def __init__(self, text: str, names: list[str], what: str) -> None:
        self.text, self.names, self.what = text, names, what
        self.tokens: list[str | Floats] = []
        for token in self._tokens():
            self.tokens.append(token)

    def error(self, cause: str) -> InputError:
        """Return the error for this expression."""
        return InputError(
            f"The contrast {self.text!r} cannot be used: {cause}. Write it with names, numbers, "
            "+ - * / and brackets, and put a name in backticks if it could be taken for those."
        )

    def sum(self, depth: int) -> Floats:
        """Read terms that are added and subtracted."""
        total = self._product(depth)
        while sign := self._take("+-"):
            total = total + (1 if sign == "+" else -1) * self._product(depth)
        return total

    def _product(self, depth: int) -> Floats:
        left = self._factor(depth)
        while operator := self._take("*/"):
            right = self._factor(depth)
            if operator == "*" and not left[:-1].any():
                left, right = right, left
            if right[:-1].any():
                raise self.error("it multiplies two names, or divides by one")
            if operator == "/" and not right[-1]:
                raise self.error("it divides by zero")
            with np.errstate(all="ignore"):
                left = left * right[-1] if operator == "*" else left / right[-1]
        return left

    def _factor(self, depth: int) -> Floats:
        if depth > _DEEPEST:
            raise self.error("it is nested too deeply")
        if sign := self._take("+-"):
            return (1 if sign == "+" else -1) * self._factor(depth + 1)
        if self._take("("):
            inner = self.sum(depth + 1)
            if not self._take(")"):
                raise self.error("a bracket is not closed, or a sign is missing")
            return inner
        token = self.tokens.pop(0) if self.tokens else ""
        if isinstance(token, str):
            raise self.error("a name or a number is missing")
        return token

    def _take(self, operators: str) -> str:
        """Remove and return the next token, if it is one of these."""
        if self.tokens and isinstance(token := self.tokens[0], str) and token in operators:
            del self.tokens[0]
            return token
        return ""

    def _tokens(self) -> Iterator[str | Floats]:
        rest = self.text
        while rest := rest.lstrip():
            name, number = self._leading_name(rest), _NUMBER.match(rest)
            if quoted := _QUOTED.match(rest):
                yield self._named(quoted[1])
                length = quoted.end()
            elif number and self._is_number(number[0], name, rest[number.end() :]):
                yield np.append(np.zeros(len(self.names)), float(number[0]))
                length = number.end()
            elif name:
                yield self._named(name)
                length = len(name)
            elif word := _WORD.match(rest):
                yield self._named(word[0].strip())
                length = word.end()
            else:
                yield rest[0] if rest[0] in _OPERATORS else "-"
                length = 1
            rest = rest[length:]

    def _leading_name(self, text: str) -> str:
        """Return the longest name that the text starts with, so that one may hold a hyphen."""
        found = [
            text[: len(name)]
            for name in self.names
            if name
            and text[: len(name)].casefold() == name.casefold()
            and text[len(name) :].lstrip()[:1] in ("", _MINUS, *_OPERATORS)
        ]
        return max(found, key=len, default="")

    def _is_number(self, number: str, name: str, after: str) -> bool:
        """Digits that are also a name are a number only where they multiply or divide."""
        if len(name) != len(number):
            return len(number) > len(name)
        operator = self.tokens[-1] if self.tokens and isinstance(self.tokens[-1], str) else ""
        if operator == "*" and len(self.tokens) > 1:
            before = self.tokens[-2]
            return isinstance(before, str) or bool(before[:-1].any())
        return operator == "/" or after.lstrip().startswith("*")

    def _named(self, name: str) -> Floats:
        known = name if name in self.names else resolved(name, self.names)
        if known not in self.names:
            raise unknown(f"{self.what} in the contrast {self.text!r}", name, self.names)
        return np.asarray(np.arange(len(self.names) + 1) == self.names.index(known), dtype=float)
