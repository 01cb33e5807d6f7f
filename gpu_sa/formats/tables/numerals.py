"""Numbers in text: with a decimal point or comma, grouped or not, and never guessed at."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats

PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234 or 1.234
SPACES_AND_DASHES = str.maketrans("\xa0\u202f\u2009−–", "   --")


class Exact(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cells show beyond doubt."""
    marks = set()
    for cell in cells:
        text = cell.translate(SPACES_AND_DASHES)
        if isinstance(cell, Exact) or EITHER_WAY.fullmatch(text):
            continue
        if grouped := GROUPED.fullmatch(text):
            marks |= {grouped[3][0]} if grouped[3] else set()
        elif PLAIN.fullmatch(text):
            marks |= {".", ","} & set(text)
    return marks


def is_number(cell: str) -> bool:
    text = cell.translate(SPACES_AND_DASHES)
    return bool(PLAIN.fullmatch(text) or GROUPED.fullmatch(text))


def number(cell: str, marks: set[str]) -> float:
    """A cell's finite number, given the decimal marks in use around it."""
    text = cell.translate(SPACES_AND_DASHES)
    grouped = GROUPED.fullmatch(text)
    if isinstance(cell, Exact):
        grouped = None
    elif doubtful := EITHER_WAY.fullmatch(text):
        mark = doubtful[1]
        if len(marks) > 1 or (not marks and mark == ","):
            ways = f"{text.replace(mark, '')} or {text.replace(mark, '.')}0"
            raise InputError(f"{cell} could be {ways}; write it as one of these")
        grouped = grouped if marks and mark not in marks else None
    if not grouped and not PLAIN.fullmatch(text):
        raise InputError(f"{cell!r:.60} is not a number" if cell else "is empty")
    value = float((text.replace(grouped[1], "") if grouped else text).replace(",", "."))
    if abs(value) > 1e100:
        raise InputError(f"{cell:.60} is too large")
    return value


def numbers(
    cells: Sequence[str], blame: Callable[[int, str], InputError], usual: set[str] | None = None
) -> Floats:
    """Many finite numbers. `usual` are the file's decimal marks, for cells that show none."""
    joined = "".join(cells)
    if "," not in (usual or ()) and not re.search(r"[^0-9.eE+-]", joined):
        try:
            values = np.array(cells, float)
            if (np.abs(values) <= 1e100).all():
                return values
        except ValueError:
            pass  # The slow way below finds the cell to blame.
    marks = decimal_marks(cells)
    if not marks and usual:
        # Beside decimal commas elsewhere, 1.234 may be a thousand or a pasted decimal point.
        marks = usual | ({"."} if "." in joined else set())
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = number(cell, marks)
        except InputError as error:
            raise blame(index, str(error)) from None
    return values
