"""What an instance carries for people and pictures. No search reads any of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError
from .air import Air
from .checks import any_text, listed, texts
from .fields import Record, declare
from .streets import Streets


class Omitted(NamedTuple):
    """Something in a stop list that is no node, such as a cancelled order."""

    name: str
    cause: str


def _omitted(entries: Any, what: str) -> tuple[Omitted, ...]:
    pairs = [texts(entry, what) for entry in listed(entries, what)]
    if any(len(pair) != len(Omitted._fields) for pair in pairs):
        raise InputError(f"{what} must list pairs of a name and a cause")
    return tuple(map(Omitted._make, pairs))


@dataclass(frozen=True, kw_only=True, eq=False)
class Notes(Record):
    name: str = declare(any_text, "instance")
    assumptions: tuple[str, ...] = declare(texts, ())  # the defaults that a reader filled in
    warnings: tuple[str, ...] = declare(texts, ())  # what it noticed, though no plan is wrong by it
    omitted: tuple[Omitted, ...] = declare(_omitted, ())
    assumed_start: str | None = declare(is_stored=False)  # the assumption that gave `start_time`
    listed: Any = declare(
        is_stored=False
    )  # the instance before an update fitted it to what has happened


@dataclass(frozen=True, kw_only=True, eq=False)
class Map(Record):
    air: Air | None = declare(is_stored=False)  # that the flight times were made for
    # Files never hold these two, so none can send gpu-sa to some address.
    streets: Streets | None = declare(is_stored=False)
    tiles: str | None = declare(is_stored=False)
