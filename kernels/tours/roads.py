"""The truck's times as a tour search sees them, and the legs that it considers."""

from typing import Any, NamedTuple

from ..jit import portable
from ..layout import Array

DEPTH = 10  # exchanges in one move, at most


class Roads(NamedTuple):
    truck: Array  # [from, to], with the service at `to`
    service: Array  # [node]
    near: Array  # [node, k]: where a short tour may go on, nearest first
    directed: Any  # whether some road takes longer one way than the other
    depth: Any  # up to DEPTH


@portable
def road(roads: Roads, origin: int, target: int) -> int:
    """Every tour serves every node, so the service is left out. That keeps a road symmetric."""
    return roads.truck[origin, target] - roads.service[target]
