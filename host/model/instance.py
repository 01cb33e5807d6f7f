"""An instance of the Flying Sidekick TSP, or of a fleet of such trucks."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .arrays import Flags, checked_points, frozen
from .checks import above_zero
from .day import Day
from .drone import Drone
from .geometry import Floats, euclidean, great_circle
from .goal import Goal
from .notes import Map, Notes
from .rules import Rules
from .stops import Layout, Stops
from .times import Geometry, Times
from .travel import Travel
from .vehicles import ANYWHERE, Break, Truck, Vehicles, VehicleType


class Windows(NamedTuple):
    """When each node opens and closes, counted from the start of the day."""

    opens: Floats
    closes: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A problem: its stops, vehicles, travel times and rules. Node 0 is the depot.

    Build one with `from_matrices`, `from_coordinates` or `gpu_sa.read`; vary it with `replace`.
    Those take the fields of its records by their own names, and each is also an attribute.
    """

    travel: Travel
    vehicles: Vehicles
    stops: Stops
    drone: Drone
    rules: Rules
    day: Day
    goal: Goal
    notes: Notes
    map: Map

    @classmethod
    def from_matrices(
        cls, truck_times: ArrayLike | Times, drone_times: ArrayLike | Times, **fields: Any
    ) -> "Instance":
        """An instance from square [from, to] time matrices, the depot first.

        `eligible` is customer numbers, or one bool a node; by default all up to any
        `max_payload` are. `rules` is a preset's name or `Rules`, whose switches are options too.
        """
        return _assembled({}, {"truck_times": truck_times, "drone_times": drone_times, **fields})

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        *,
        truck_speed: float = 1.0,
        drone_speed: float = 2.0,
        geographic: bool = False,
        **fields: Any,
    ) -> "Instance":
        """An instance in which both vehicles go straight; takes the options of `from_matrices`.

        Points are (x, y), the depot first. If `geographic`, they are (latitude, longitude), speeds
        are in m/s and times in seconds.
        """
        points = checked_points(coordinates, geographic)
        distances = Geometry(points, great_circle if geographic else euclidean)
        return cls.from_matrices(
            Times(distances, above_zero(truck_speed, "truck_speed")),
            Times(distances, above_zero(drone_speed, "drone_speed")),
            truck_speed=truck_speed,
            drone_speed=drone_speed,
            coordinates=points,
            geographic=geographic,
            **({"time_unit": "s", "distance_unit": "m"} if geographic else {}) | fields,
        )

    def replace(self, **changes: Any) -> "Instance":
        """A checked copy with some fields changed. A new speed rescales times of a known speed."""
        fleet, trucks, air = self.vehicles.fleet, self.vehicles.trucks, self.map.air
        if fleet and "fleet" not in changes and changes.get("trucks", trucks) != trucks:
            raise InputError(f"the fleet lists {trucks} trucks; change that list instead")
        if "drone_times" in changes:
            changes.setdefault("air", None)
        for times, speed in (("truck_times", "truck_speed"), ("drone_times", "drone_speed")):
            old, new = getattr(self.travel, speed), changes.get(speed)
            if times in changes:
                changes.setdefault(speed, None)
            elif old and new is not None and (new := above_zero(new, speed)) != old:
                flown_in = air if times == "drone_times" else None
                if flown_in and (flown_in.wind or flown_in.is_hilly):
                    cause = "in wind or over terrain, give the drone's speed where you give those"
                    raise InputError(cause)
                climbing = flown_in.up_and_down if flown_in else 0.0
                changes[times] = getattr(self.travel, times).at_speed(old, new, climbing)
        return _assembled({name: getattr(self, name) for name in RECORDS}, changes)

    def among(self, nodes: Any, **changes: Any) -> "Instance":
        """A copy whose node k is `nodes[k]` of this one, with some fields changed.

        All depots have to be there, and node 0 first. A stop may be there twice.
        """
        stops, travel = self.stops, self.travel
        fields = {name: own[nodes] for name, own in vars(stops).items() if hasattr(own, "shape")}
        fields |= {"columns": None, "listed": None}
        fields["names"] = stops.names and [stops.names[node] for node in nodes]
        if stops.battery:
            fixed, outward, back = stops.battery
            fields["battery"] = fixed[nodes], outward[nodes], back
        elif self.drone.max_payload is None and stops.heaviest is not None:
            fields["max_payload"] = self.payload  # It must not follow another heaviest parcel.
        fields["truck_times"] = self.roads.among(nodes)
        fields["drone_times"] = self.flights.among(nodes)
        if travel.coordinates is not None:
            fields["coordinates"] = travel.coordinates[nodes]
        if travel.truck_distances is not None:
            fields["truck_distances"] = travel.truck_distances[np.ix_(nodes, nodes)]
        number: dict[Any, Any] = {None: None, ANYWHERE: ANYWHERE}
        number |= {node: at for at, node in enumerate(np.asarray(nodes).tolist())}
        fields["fleet"] = self.vehicles.fleet and [
            replace(truck, start=number[truck.start], end=number[truck.end])
            for truck in self.vehicles.fleet
        ]
        return self.replace(**fields | changes)

    def __post_init__(self) -> None:
        """Each record has checked itself. These checks span several."""
        stops, entries, start = self.stops, self.vehicles.entries, self.day.start_time
        capacities = {self.vehicles.capacity, *(truck.capacity for truck in entries)}
        if stops.loads is None and capacities - {None, math.inf}:
            raise InputError("a capacity needs each stop's load or weight")
        if any(np.array(own).size != stops.measures for own in capacities - {None, math.inf}):
            cause = f"the loads have {stops.measures}"
            raise InputError(f"a capacity needs a number for each measure, and {cause}")
        flies_pickups = stops.pickups is not None and stops.pickups[stops.eligible].any()
        if stops.battery and (flies_pickups or self.drone.parcels > 1):
            raise InputError(
                "this battery model is for one parcel that is flown out, so it cannot follow "
                "pickups or several parcels a flight"
            )
        if self.drone.loaded_endurance is not None and (stops.battery or stops.lifted is None):
            cause = "needs each parcel's weight, and no other battery model"
            raise InputError(f"a loaded endurance {cause}")
        is_metered = self.vehicles.distance_cost or any(truck.distance_cost for truck in entries)
        if is_metered and self.travel.truck_distances is None:
            raise InputError("a distance_cost needs truck_distances")
        opens, closes = stops.hours
        if start is not None and not self.vehicles.fleet and not opens[0] <= start <= closes[0]:
            raise InputError("the start time is outside the depot's opening hours")

    def __getattr__(self, name: str) -> Any:
        if name not in RECORD_OF:
            raise AttributeError(f"an instance has no {name}")
        return getattr(getattr(self, RECORD_OF[name]), name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *RECORD_OF]

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.customers} customers, {self.rules.name} rules>"

    def set_fields(self) -> dict[str, Any]:
        """Those that a search depends on, and which differ from their defaults."""
        fields: dict[str, Any] = {}
        for record in (getattr(self, name) for name in RECORDS if name not in ("notes", "map")):
            for name, declared in record.declarations().items():
                value, default = getattr(record, name), declared.default
                is_default = value is default or (np.isscalar(default) and np.all(value == default))
                if not (is_default or declared.is_note):
                    fields[name] = value
        return fields

    def settings(self) -> dict[str, Any]:
        """All that is not about single nodes, as JSON holds it."""
        settings: dict[str, Any] = {}
        for record in (self.day, self.goal, self.vehicles, self.drone):
            settings |= record.to_dict()
        return settings | {"rules": self.rules.to_dict()}

    # Three fields that read as something plainer than what their records keep.

    @property
    def truck_times(self) -> Floats:
        return self.roads.matrix

    @property
    def drone_times(self) -> Floats:
        return self.flights.matrix

    @property
    def fleet(self) -> tuple[Truck, ...] | None:
        return self.vehicles.fleet and self.vehicles.one_by_one

    # The nodes.

    @property
    def customers(self) -> int:
        """The number of customers. Any further depots are numbered among them, and count."""
        return self.stops.layout.nodes - 1

    @property
    def stop_count(self) -> int:
        """Likewise, without any depot."""
        return self.customers + 1 - len(self.depots)

    @property
    def depots(self) -> tuple[int, ...]:
        """Node 0, and the nodes at which trucks start or end."""
        return self.vehicles.depots

    def label(self, node: int) -> str:
        """A node's name, or else its number."""
        return self.stops.names[node] if self.stops.names else str(node)

    def describe(self, node: int) -> str:
        """A node in a message: by number, and by name if it has one."""
        text = f"{'depot' if node in self.depots else 'customer'} {node}" if node else "the depot"
        return f"{text} ({self.label(node)})" if self.stops.names else text

    @property
    def roads(self) -> Times:
        """Unlike `truck_times`, this does not make the whole matrix."""
        return self.travel.truck_times

    @property
    def flights(self) -> Times:
        return self.travel.drone_times

    @cached_property
    def is_stop(self) -> Flags:
        """For each node, whether it is a customer and no depot."""
        flags = np.ones(self.customers + 1, bool)
        flags[list(self.depots)] = False
        return frozen(flags)

    @cached_property
    def penalties(self) -> Floats:
        """What it costs to leave each node out: its prize if that counts, or else infinity."""
        if self.stops.prizes is not None and self.goal.objective == "cost":
            return self.stops.prizes
        return frozen(np.full(self.customers + 1, np.inf))

    @cached_property
    def optional(self) -> Flags:
        """For each node, whether a plan may leave it out."""
        return frozen(self.is_stop & (np.isfinite(self.penalties) | self.goal.leave_out))

    @property
    def needed(self) -> Flags:
        return self.is_stop & ~self.optional

    @cached_property
    def flyable(self) -> Flags:
        """For each node, whether a drone may serve it."""
        return frozen(self.stops.eligible & (self.most_drones > 0))

    @cached_property
    def payload(self) -> float:
        """The most that a drone may lift. By default that is the heaviest parcel that it may."""
        if (heaviest := self.stops.heaviest) is None:
            return math.inf
        return self.drone.max_payload or heaviest.max(where=self.stops.eligible, initial=0) or 1.0

    # The clock.

    @cached_property
    def day_start(self) -> float | None:
        """The time of day at which the day starts, if the instance has a clock."""
        opens, entries = self.stops.hours[0], self.vehicles.entries
        if self.day.start_time is not None:
            return self.day.start_time
        has_clock = self.stops.has_hours or self.stops.available is not None
        if not has_clock and all({t.opens, t.closes, t.rest} == {None} for t in entries):
            return None
        return min(max(opens.item(t.start), t.opens or 0) for t in entries)

    @cached_property
    def windows(self) -> Windows:
        (opens, closes), start = self.stops.hours, self.day_start or 0.0
        return Windows(frozen(np.maximum(opens - start, 0)), frozen(closes - start))

    @cached_property
    def has_windows(self) -> bool:
        """Whether some stop is not open all day."""
        opens, closes = self.stops.hours
        is_limited = ((opens > 0) | (closes < np.inf))[self.is_stop].any()
        return bool(is_limited or self.stops.closed is not None)

    @cached_property
    def closures(self) -> Floats:
        """`closed`, counted from the start of the day."""
        if self.stops.closed is None:
            return frozen(np.zeros((self.customers + 1, 0, 2)))
        return frozen(self.stops.closed - (self.day_start or 0.0))

    @cached_property
    def loading(self) -> Windows:
        """Between which times the trip that carries each node's parcel has to leave."""
        stops, start, nodes = self.stops, self.day_start or 0.0, self.customers + 1
        first = np.zeros(nodes) if stops.available is None else (stops.available - start).clip(0)
        last = np.full(nodes, np.inf) if stops.loaded_by is None else stops.loaded_by - start
        return Windows(frozen(first), frozen(last))

    @cached_property
    def has_waits(self) -> bool:
        """Whether a vehicle may have to wait for a stop to open, or for a parcel."""
        opens_later = self.windows.opens[self.is_stop].any() or self.stops.closed is not None
        return bool(opens_later or self.loading.opens.any())

    # The vehicles.

    @cached_property
    def vehicle_types(self) -> tuple[VehicleType, ...]:
        """Each once, in the order of the fleet."""
        return tuple(dict.fromkeys(map(self._filled_in, self.vehicles.entries)))

    @cached_property
    def type_of(self) -> NDArray[np.int32]:
        """For each truck, the place of its type among `vehicle_types`."""
        place = {vehicle: at for at, vehicle in enumerate(self.vehicle_types)}
        entries = self.vehicles.entries
        types = np.array([place[self._filled_in(truck)] for truck in entries], np.int32)
        return frozen(types.repeat([truck.count for truck in entries]))

    def vehicle(self, truck: int | None) -> VehicleType:
        """That of a truck's place in the fleet, by default the first."""
        return self.vehicle_types[self.type_of.item(truck or 0)]

    @cached_property
    def most_drones(self) -> int:
        return max(vehicle.drones for vehicle in self.vehicle_types)

    @cached_property
    def reloads(self) -> bool:
        """Whether some truck may make several trips."""
        return any(vehicle.reload is not None for vehicle in self.vehicle_types)

    @cached_property
    def rates(self) -> tuple[float, float]:
        """What a unit of time costs, driven and flown. With no cost given, only driving counts."""
        given = {self.vehicles.truck_cost, self.vehicles.distance_cost, self.drone.drone_cost}
        for truck in self.vehicles.entries:
            given |= {truck.cost, truck.distance_cost, truck.fixed_cost or None}
        if given == {None}:
            return 1.0, 0.0
        return self.vehicles.truck_cost or 0.0, self.drone.drone_cost or 0.0

    def _filled_in(self, truck: Truck) -> VehicleType:
        (opens, closes), start, usual = self.windows, self.day_start or 0.0, self.vehicles
        last = truck.start if truck.end is None else truck.end
        end = None if last == ANYWHERE else int(last)
        due = math.inf if truck.closes is None else truck.closes - start
        rest, is_priced = truck.rest, (truck.cost, truck.distance_cost) != (None, None)
        capacity, drones = (math.inf, 1) if truck.parked else (usual.capacity, usual.drones)
        capacity = capacity if truck.capacity is None else truck.capacity
        reload = usual.reload if truck.reload is None else truck.reload
        return VehicleType(
            start=truck.start,
            end=end,
            opens=max(opens.item(truck.start), (truck.opens or 0) - start),
            closes=due if end is None else min(due, closes.item(end)),
            shift=usual.shift if truck.shift is None else truck.shift,
            capacity=capacity if isinstance(capacity, tuple) else (capacity,) * self.stops.measures,
            drones=drones if truck.drones is None else truck.drones,
            cost=(truck.cost if is_priced else self.rates[0]) or 0.0,
            distance_cost=(truck.distance_cost if is_priced else usual.distance_cost) or 0.0,
            fixed_cost=truck.fixed_cost,
            rest=rest and Break(rest.duration, rest.opens - start, rest.closes - start),
            parked=truck.parked,
            reload=None if truck.parked or math.isinf(reload) else reload,
        )


RECORDS: dict[str, Any] = {record.name: record.type for record in dataclasses.fields(Instance)}
RECORD_OF = {name: record for record, kind in RECORDS.items() for name in kind.declarations()}


def _assembled(records: dict[str, Any], fields: dict[str, Any]) -> Instance:
    """Some records with some of their fields changed. Those that are missing are made."""
    if (rules := fields.pop("rules", None)) is not None:
        records["rules"] = rules if isinstance(rules, Rules) else Rules.preset(rules)
    if unknown := fields.keys() - RECORD_OF.keys():
        raise InputError(f"an instance has no {', '.join(sorted(unknown))}")
    for record, kind in RECORDS.items():
        own = {name: value for name, value in fields.items() if RECORD_OF[name] == record}
        if kind is Stops:
            layout = _layout(records["travel"], records["vehicles"])
            if record not in records or layout != records[record].layout:
                own["layout"] = layout
        if record not in records:
            records[record] = kind(**own)
        elif own:
            records[record] = replace(records[record], **own)
    stops, payload = records["stops"], records["drone"].max_payload
    has_new_payload = fields.get("max_payload") is not None and fields.get("eligible") is None
    if has_new_payload and stops.heaviest is not None:
        records["stops"] = replace(stops, eligible=stops.eligible & (stops.heaviest <= payload))
    return Instance(**records)


def _layout(travel: Travel, vehicles: Vehicles) -> Layout:
    if (last := vehicles.depots[-1]) >= len(travel.truck_times):
        raise InputError(f"fleet: there is no node {last}")
    return Layout(len(travel.truck_times), vehicles.trucks, vehicles.depots)


Value = TypeVar("Value")


def once_per_instance(work_out: Callable[[Instance], Value]) -> Callable[[Instance], Value]:
    """For what goes through all stops or trucks, and is asked for at each of them."""
    known: WeakKeyDictionary[Instance, Value] = WeakKeyDictionary()

    @wraps(work_out)
    def remembered(instance: Instance) -> Value:
        if instance not in known:
            known[instance] = work_out(instance)
        return known[instance]

    return remembered
