"""One truck of a fleet. Its fields are declared here, and files and checks follow from them."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from ..errors import InputError
from .checks import checked_amount, checked_count

MAX_TRUCKS, MAX_DRONES = 1000, 8
ANYWHERE = "anywhere"


class Break(NamedTuple):
    """A driver's rest. It starts between two times of day, if the truck is out then."""

    duration: float
    opens: float
    closes: float


def _checked_by(check: Callable[[Any, str], Any], default: Any = None) -> Any:
    return dataclasses.field(default=default, metadata={"check": check})


def _node(value: Any, what: str) -> int | str:
    is_open = what == "end" and isinstance(value, str) and value == ANYWHERE
    return ANYWHERE if is_open else checked_count(value, what, 0, 10**6)


def _limit(value: Any, what: str) -> float:
    return checked_amount(value, what, may_be_unlimited=True)


def _break(value: Any, what: str) -> Break:
    if not isinstance(value, list | tuple) or len(value) != len(Break._fields):
        raise InputError(f"{what} is a duration, and the earliest and latest time for its start")
    rest = Break(*(checked_amount(part, what) for part in value))
    if rest.closes < rest.opens:
        raise InputError("the break's window closes before it opens")
    return rest


@dataclass(frozen=True, kw_only=True)
class Truck:
    """Numbers are in the instance's units. What is None is as the instance says for all trucks."""

    name: str | None = _checked_by(lambda value, _: str(value))
    start: int = _checked_by(_node, 0)  # This node is then a depot.
    end: int | str | None = _checked_by(_node)  # a node, "anywhere", or else its start
    opens: float | None = _checked_by(checked_amount)  # the time of day from which it may leave
    closes: float | None = _checked_by(_limit)  # and by which it has to be back
    shift: float | None = _checked_by(_limit)  # the longest that it may be out
    capacity: float | None = _checked_by(_limit)
    drones: int | None = _checked_by(lambda value, what: checked_count(value, what, 0, MAX_DRONES))
    cost: float | None = _checked_by(checked_amount)  # of a unit of time that it drives
    distance_cost: float | None = _checked_by(checked_amount)  # of a unit of `truck_distances`
    fixed_cost: float = _checked_by(checked_amount, 0.0)  # of using it at all
    rest: Break | None = _checked_by(_break)  # noqa: RUF009
    # A drone at the depot is a truck that never drives. It takes one parcel after another.
    parked: bool = _checked_by(lambda value, _: bool(value), False)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            checked = field.default if value is None else field.metadata["check"](value, field.name)
            object.__setattr__(self, field.name, checked)
        if (self.opens or 0) > (math.inf if self.closes is None else self.closes):
            raise InputError("its hours end before they begin")
        if self.parked and (
            self.rest or self.end not in (None, self.start) or self.drones not in (None, 1)
        ):
            raise InputError("a parked truck has one drone and no break, and ends where it starts")


def checked_fleet(trucks: Any, nodes: int) -> tuple[Truck, ...]:
    """From trucks, or from objects of their fields, which may have a `count`."""
    if isinstance(trucks, str | Mapping) or not isinstance(trucks, Iterable):
        raise InputError("fleet must be a list of trucks")
    fleet: list[Truck] = []
    for number, given in enumerate(trucks, 1):
        try:
            fleet += _written_out(given, nodes)
        except InputError as error:
            raise InputError(f"fleet, entry {number}: {error}") from None
        if len(fleet) > MAX_TRUCKS:
            raise InputError(f"a fleet has at most {MAX_TRUCKS:,} trucks")
    if not fleet:
        raise InputError("a fleet needs at least one truck")
    if fleet != sorted(fleet, key=lambda truck: truck.parked):
        raise InputError("a fleet lists its parked trucks last")
    return tuple(fleet)


def _written_out(given: Any, nodes: int) -> list[Truck]:
    count = 1
    if isinstance(given, Mapping):
        fields = dict(given)
        count = checked_count(fields.pop("count", 1), "count", 0, MAX_TRUCKS)
        for name in fields.keys() - {field.name for field in dataclasses.fields(Truck)}:
            raise InputError(f"a truck has no {name!r:.40}")
        given = Truck(**fields)
    if not isinstance(given, Truck):
        raise InputError("is no Truck")
    for node in (given.start, given.end):
        if isinstance(node, int) and node >= nodes:
            raise InputError(f"there is no node {node}")
    return [given] * count


def fleet_records(fleet: Iterable[Truck]) -> list[dict[str, Any]]:
    """As JSON holds them: equal trucks counted, defaults left out, and 1e300 for no limit."""
    plain = vars(Truck())
    return [
        {"count": len(list(equal))}
        | {
            name: 1e300 if value == math.inf else value
            for name, value in vars(truck).items()
            if value != plain[name]
        }
        for truck, equal in groupby(fleet)
    ]
