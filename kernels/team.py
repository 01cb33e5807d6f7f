"""The lanes that work on one step together: a warp on a GPU, and one alone on the CPU.

Code for a team is written once. Every lane runs it, and holds the same values unless the code says
`team.lane`. Lane 0 makes the edits, and the team meets before and after them. What a team finds
must not depend on how many lanes it has, nor on how many teams share an island's workers.
`cuda.py` has the warp's side of the calls below.
"""

from typing import Any, NamedTuple

from .jit import for_tuple, int32, portable
from .layout import Int32

Team = Any  # `Alone`, or the `Warp` of `cuda.py`


class Alone(NamedTuple):
    """Its methods serve a process that compiles ahead, in which other functions run as Python."""

    lane: Int32
    lanes: Int32
    number: Int32  # among the teams of its island
    teams: Int32

    def least(self, value: int) -> int:
        return value

    def total(self, value: int) -> int:
        return value

    def union(self, bits: int) -> int:
        return bits


@portable
def alone() -> Alone:
    return Alone(int32(0), int32(1), int32(0), int32(1))


def meet(team: Team) -> None:
    """Wait for all lanes. What they wrote before can be read after."""
    team.meet()


def meet_all(team: Team) -> None:
    """The same for all teams of an island."""
    team.meet_all()


def least(team: Team, value: int) -> int:
    """The least of all lanes' values, for each of them."""
    return team.least(value)


def total(team: Team, value: int) -> int:
    """The sum of all lanes' values, for each of them."""
    return team.total(value)


def union(team: Team, bits: int) -> int:
    """The bits that any lane has set, for each of them."""
    return team.union(bits)


for_tuple(Alone, meet, lambda team: None)
for_tuple(Alone, meet_all, lambda team: None)
for_tuple(Alone, least, lambda team, value: value)
for_tuple(Alone, total, lambda team, value: value)
for_tuple(Alone, union, lambda team, bits: bits)
