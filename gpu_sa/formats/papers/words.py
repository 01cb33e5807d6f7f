"""The words of a benchmark file, each of which knows its line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ..source import Source
from ..tables.numerals import numbers


@dataclass(frozen=True)
class Line:
    """Some words that stand on one line."""

    source: Source
    number: int
    words: Sequence[str]

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, f"line {self.number}")

    def numbers(self, what: str, count: int | None = None) -> Floats:
        if count is not None and len(self.words) != count:
            raise self.error(f"{what} has {len(self.words)} values, not {count}")
        # These formats never group digits, so a comma can only be a decimal one.
        words = [word.replace(",", ".") for word in self.words]
        return numbers(words, lambda _, cause: self.error(f"{what}: {cause}"))

    def times(self, what: str, count: int | None = None) -> Floats:
        values = self.numbers(what, count)
        if (values < 0).any():
            raise self.error(f"{what}: {values.min():g} is negative")
        return values

    def time(self, what: str) -> float:
        return float(self.times(what, 1)[0])

    def integers(
        self, what: str, lowest: int, highest: float, count: int | None = None
    ) -> list[int]:
        values = self.numbers(what, count)
        if len(wrong := values[(values % 1 != 0) | (values < lowest) | (values > highest)]):
            limits = f"from {lowest} to {highest:.15g}"
            raise self.error(f"{what}: {wrong[0]:.15g} is not a whole number {limits}")
        return [int(value) for value in values]

    def part(self, start: int, stop: int | None = None) -> "Line":
        return Line(self.source, self.number, self.words[start:stop])


def without_comments(text: str) -> str:
    """Drop /* */ and // comments, and keep every line where it is."""
    return re.sub(r"/(?:\*.*?(?:\*/|\Z)|/[^\n]*)", _line_ends, text, flags=re.DOTALL)


def _line_ends(match: re.Match[str]) -> str:
    return " " + "\n" * match[0].count("\n")


def lines_of(source: Source, text: str) -> list[Line]:
    split = enumerate((line.split() for line in text.split("\n")), 1)
    return [Line(source, number, words) for number, words in split if words]


def one_depot(matrix: Floats, what: str) -> Floats:
    """Drop the copy of the depot that ends a matrix."""
    differing = np.flatnonzero(~np.isclose(matrix[1:-1, 0], matrix[1:-1, -1], rtol=1e-6, atol=0))
    if len(differing):
        raise InputError(
            f"{what}, row {differing[0] + 2}: the first and last time differ, "
            "but both must be the time to the one depot"
        )
    return matrix[:-1, :-1]
