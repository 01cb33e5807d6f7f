"""Bogyrbayeva et al.'s files: an instance on each line, as x y pairs with the depot first."""

import re
from collections.abc import Iterator

from ...host.model.geometry import Floats
from ..draft import Draft
from ..source import LARGE_FILE, Source
from .arrays import FOR_MANY, Numbers
from .words import Line

# Shorter lines are more likely the rows of a table that lacks its header.
FEWEST_POINTS = 5
SIGNATURE = rf"\A\s*([-+]?[\d.]+([eE][-+]?\d+)?([^\S\n]+|$)){{{2 * FEWEST_POINTS}}}"
FIELDS = {"rules": "tspd"}
ASSUMED = {"drone_speed": "a line is x y pairs, the depot first; the drone is twice as fast"}


def holds_many(source: Source) -> bool:
    """A first line that is too long to end in the file's head is taken to be one of many."""
    head = source.head()
    is_all = len(head.strip().splitlines()) == 1 and len(source.start) == source.path.stat().st_size
    return not is_all and bool(re.match(SIGNATURE, head, re.MULTILINE))


def lines_in(source: Source) -> Iterator[Line]:
    texts = source.text(LARGE_FILE, memory_per_byte=5).split("\n")
    if _is_matrix([text for text in texts if text.strip()]):
        raise source.error("is a square matrix; road times go with --truck-times, beside the stops")
    for number, text in enumerate(texts, 1):
        if words := text.split():
            yield Line(source, number, words)


def _is_matrix(texts: list[str]) -> bool:
    """As many lines as numbers on each, and the same on the diagonal throughout."""
    if any(len(text.split()) != len(texts) for text in texts):
        return False
    return len({text.split()[at] for at, text in enumerate(texts)}) == 1


def read_only_line(source: Source) -> Draft:
    first, *others = lines_in(source)
    if others:
        raise source.error(f"holds {len(others) + 1:,} instances, one a line. {FOR_MANY}")
    fields = FIELDS | {
        "coordinates": points_on(first),
        "name": f"{source.path.stem}-{first.number}",
    }
    return Numbers(source, f"line {first.number}", fields, ASSUMED).draft()


def points_on(line: Line) -> Floats:
    if len(line.words) % 2:
        raise line.error(f"has {len(line.words):,} numbers, which are not x y pairs")
    return line.numbers("the coordinates").reshape(-1, 2)
