"""A plan: the truck's route and the drone's sorties."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from .errors import InputError


class Sortie(NamedTuple):
    """One flight. The depot is 0, as launch at the start and as rendezvous at the end."""

    launch: int
    customer: int
    rendezvous: int


@dataclass(frozen=True, init=False)
class Plan:
    """A truck route from depot to depot, and sorties as (launch, customer, rendezvous)."""

    truck_route: list[int]
    sorties: list[Sortie]

    def __init__(self, truck_route: Iterable[int], sorties: Iterable[Any] = ()) -> None:
        route = [_node(node, "truck_route") for node in _items(truck_route, "truck_route")]
        flights = [_sortie(item, k) for k, item in enumerate(_items(sorties, "sorties"), 1)]
        object.__setattr__(self, "truck_route", route)
        object.__setattr__(self, "sorties", flights)

    def to_dict(self) -> dict[str, Any]:
        """The plan as it stands in JSON files."""
        sorties = [sortie._asdict() for sortie in self.sorties]
        return {"truck_route": list(self.truck_route), "sorties": sorties}


def visiting_order(plan: Plan) -> list[int]:
    """All nodes in one order, each drone customer right after its launch."""
    flown = {sortie.launch: [sortie.customer] for sortie in plan.sorties}
    return [n for node in plan.truck_route[:-1] for n in [node, *flown.get(node, [])]] + [0]


def _items(values: Any, place: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{place} must be a list")
    return list(values)


def _node(value: Any, place: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{place} holds {value!r:.40}, which is not a node number")
    return int(value)


def _sortie(item: Any, number: int) -> Sortie:
    place = f"sortie {number}"
    if isinstance(item, Mapping):
        nodes = [item[field] for field in Sortie._fields if field in item]
    else:
        nodes = _items(item, place)
    if len(nodes) != len(Sortie._fields):
        raise InputError(f"{place} needs a launch, a customer and a rendezvous")
    return Sortie(*(_node(node, place) for node in nodes))
