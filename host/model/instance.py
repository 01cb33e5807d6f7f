"""An instance of the Flying Sidekick TSP, or of a fleet of such trucks."""

import dataclasses
import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .air import Air
from .checks import (
    LARGEST,
    SECONDS_PER,
    checked_amount,
    checked_by_node,
    checked_numbers,
    checked_speed,
    frozen,
)
from .fleet import Battery, fleet_fields
from .geometry import Floats, euclidean, great_circle
from .memory import MAX_TABLED, check_size, check_table
from .rules import Rules
from .streets import Streets
from .times import Geometry, Times
from .vehicles import Truck

SPEEDS = ["truck_speed", "drone_speed"]
# The fields that `from_matrices` does not take, as no plan's validity depends on them.
NOTED = [*SPEEDS, "assumptions", "warnings", "columns", "distance_unit", "load_unit"]
NOTED += ["margin", "omitted", "utc_offset", "_air", "_streets", "_tiles", "_listed_opens"]


class Omitted(NamedTuple):
    """Something in a stop list that is no node, such as a cancelled order."""

    name: str
    cause: str


class _Matrix:
    """A field that holds `Times`, and reads as their matrix."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: Any = None) -> Floats:
        if instance is None:
            raise AttributeError(self.name)  # The field has no default.
        return times_of(instance, self.name).matrix

    def __set__(self, instance: Any, times: Floats | Times) -> None:
        vars(instance)[self.name] = times if isinstance(times, Times) else Times(times)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Travel times, who may be flown to, and the rules. Node 0 is the depot.

    Build one with `from_matrices`, `from_coordinates` or `gpu_sa.read`; vary it with `replace`.
    """

    truck_times: _Matrix = _Matrix()  # [from, to]; infinite where there is no way
    drone_times: _Matrix = _Matrix()
    eligible: NDArray[np.bool_]  # one flag a node
    truck_service: Floats  # one time a node
    drone_service: Floats
    launch_time: float
    recovery_time: float
    endurance: float
    rules: Rules
    name: str
    names: tuple[str, ...] | None
    coordinates: Floats | None  # (x, y), or (latitude, longitude) if geographic
    geographic: bool
    time_unit: str | None  # "s", "min", "h", or None where times have no unit
    truck_speed: float | None = None  # what the times were made with, if known
    drone_speed: float | None = None
    distance_unit: str | None = None  # speeds are in this unit to `time_unit`
    truck_distances: Floats | None = None  # [from, to] by road, in that unit
    load_unit: str | None = None  # of the loads and the capacity
    assumptions: tuple[str, ...] = ()  # the defaults that a reader filled in, in words
    warnings: tuple[str, ...] = ()  # what a reader noticed, though it cannot make a plan wrong
    omitted: tuple[Omitted, ...] = ()
    margin: float = 0.0  # that a search keeps before each stop closes, where the day has room
    utc_offset: float | None = None  # of its times of day, in seconds east of Greenwich
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # a stop list's, by node
    trucks: int = 1  # at most
    drones: int = 1  # on each truck
    capacity: float = math.inf  # of a truck, its drones' parcels included
    shift: float = math.inf  # the longest that a route may take
    objective: str = "makespan"
    truck_cost: float | None = None  # of a unit of time that it travels
    drone_cost: float | None = None
    distance_cost: float | None = None  # of a unit of `truck_distances`
    loads: Floats | None = None  # one a node
    weights: Floats | None = None  # what a drone lifts, if that is not the load
    opens: Floats | None = None  # one time of day a node; the depot's bound the routes
    closes: Floats | None = None
    start_time: float | None = None  # the time of day; by default when the depot opens
    date: datetime.date | None = None  # from whose midnight those times count
    loaded_endurance: float | None = None  # with a parcel of `max_payload`
    max_payload: float | None = None  # by default the heaviest parcel that is eligible
    battery: Battery | None = None  # in place of one that every second drains alike
    fleet: tuple[Truck, ...] | None = None  # trucks that differ; their number is then `trucks`
    allowed: NDArray[np.bool_] | None = None  # [node, truck]: who may serve it
    priorities: Floats | None = None  # one a node; the lowest are left out first
    prizes: Floats | None = None  # what it costs to leave a node out; infinite if it is needed
    late_start: bool = True  # A truck may leave later than it could.
    leave_out: bool = False  # A plan may leave out what does not fit.
    one_visit: bool = False  # The search gives the parcels for one door one visit.
    ties: str = "travel"  # what decides between plans with windows that end at one time
    _air: Air | None = None
    # For drawing only. Files never hold these, so none can send gpu-sa to some address.
    _streets: Streets | None = None
    _tiles: str | None = None
    _listed_opens: Floats | None = None  # what the list says, where an update has put `opens` off

    @classmethod
    def from_matrices(
        cls,
        truck_times: ArrayLike | Times,
        drone_times: ArrayLike | Times,
        *,
        eligible: Iterable[Any] | None = None,
        launch_time: float = 0.0,
        recovery_time: float = 0.0,
        endurance: float = math.inf,
        rules: str | Rules = "ponza",
        truck_service: ArrayLike = 0.0,
        drone_service: ArrayLike = 0.0,
        name: str = "instance",
        names: Sequence[str] | None = None,
        coordinates: ArrayLike | None = None,
        geographic: bool = False,
        time_unit: str | None = None,
        truck_distances: ArrayLike | None = None,
        **fleet: Any,
    ) -> "Instance":
        """An instance from square [from, to] time matrices, the depot first.

        `eligible` is customer numbers, or one bool a node; by default all up to any
        `max_payload` are. The other options are the fields from `trucks` on, and the
        switches of `Rules`.
        """
        truck = _matrix(truck_times, "truck_times")
        drone = _matrix(drone_times, "drone_times")
        nodes = len(truck)
        if len(drone) != nodes:
            raise InputError(f"truck_times has {nodes} rows, but drone_times has {len(drone)}")
        if names is not None and len(names) != nodes:
            raise InputError(f"there are {len(names)} names for {nodes} nodes")
        if time_unit not in (None, *SECONDS_PER):
            raise InputError(f"time_unit must be one of {', '.join(SECONDS_PER)}, or None")
        points = None if coordinates is None else checked_points(coordinates, geographic)
        if points is not None and len(points) != nodes:
            raise InputError(f"there are {len(points)} coordinates for {nodes} nodes")
        rules = rules if isinstance(rules, Rules) else Rules.preset(rules)
        rules = dataclasses.replace(rules, **{k: fleet.pop(k) for k in vars(rules) if k in fleet})
        fleet = fleet_fields(nodes, time_unit, **fleet)
        lifted = fleet["loads"] if fleet["weights"] is None else fleet["weights"]
        if eligible is None and lifted is not None and fleet["max_payload"] is not None:
            eligible = lifted <= fleet["max_payload"]
        made = cls(
            **fleet,
            truck_times=truck,
            drone_times=drone,
            truck_distances=_distances(truck_distances, truck, fleet),
            eligible=_eligible(eligible, nodes),
            truck_service=checked_by_node(truck_service, nodes, "truck_service"),
            drone_service=checked_by_node(drone_service, nodes, "drone_service"),
            launch_time=checked_amount(launch_time, "launch_time"),
            recovery_time=checked_amount(recovery_time, "recovery_time"),
            endurance=checked_amount(endurance, "endurance", may_be_unlimited=True),
            rules=rules,
            name=str(name),
            names=None if names is None else tuple(map(str, names)),
            coordinates=points,
            geographic=bool(geographic) and points is not None,
            time_unit=time_unit,
        )
        made = _without_parcels_for_depots(made) if len(made.depots) > 1 else made
        loaded = made.loaded_endurance
        if loaded is not None and not 0 < loaded <= made.endurance < math.inf:
            raise InputError("the loaded endurance must be above 0, and at most a finite endurance")
        return made

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        *,
        truck_speed: float = 1.0,
        drone_speed: float = 2.0,
        geographic: bool = False,
        **options: Any,
    ) -> "Instance":
        """An instance in which both vehicles go straight; takes the options of `from_matrices`.

        Points are (x, y), the depot first. If `geographic`, they are (latitude, longitude), speeds
        are in m/s and times in seconds.
        """
        points = checked_points(coordinates, geographic)
        speeds = {
            "truck_speed": checked_speed(truck_speed, "truck_speed"),
            "drone_speed": checked_speed(drone_speed, "drone_speed"),
        }
        distances = Geometry(points, great_circle if geographic else euclidean)
        truck, drone = (Times(distances, speed) for speed in speeds.values())
        options.setdefault("time_unit", "s" if geographic else None)
        made = cls.from_matrices(truck, drone, coordinates=points, geographic=geographic, **options)
        return made.replace(**speeds, distance_unit="m" if geographic else None)

    def replace(self, **changes: Any) -> "Instance":
        """A checked copy with some fields changed. A new speed rescales times of a known speed."""
        fields = dict(vars(self))
        if unknown := changes.keys() - fields.keys() - vars(self.rules).keys():
            raise InputError(f"an instance has no {', '.join(sorted(unknown))}")
        fields |= changes
        if fields["fleet"] and "fleet" not in changes and fields["trucks"] != self.trucks:
            raise InputError(f"the fleet lists {self.trucks} trucks; change that list instead")
        known: dict[str, Any] = {
            "assumptions": tuple(map(str, fields.pop("assumptions"))),
            "warnings": tuple(map(str, fields.pop("warnings"))),
            "columns": _columns(fields.pop("columns"), self.customers + 1),
            "omitted": _omitted(fields.pop("omitted")),
            "margin": checked_amount(fields.pop("margin"), "margin"),
        }
        known |= {name: fields.pop(name) for name in NOTED if name not in [*known, *SPEEDS]}
        for vehicle in ("truck", "drone"):
            speed, times = f"{vehicle}_speed", f"{vehicle}_times"
            old, new = getattr(self, speed), fields.pop(speed)
            known[speed] = new = None if new is None else checked_speed(new, speed)
            if times in changes:
                known[speed] = new if speed in changes else None
            elif old and new and old != new:
                air = self._air if vehicle == "drone" else None
                if air and (air.wind or air.is_hilly):
                    cause = "in wind or over terrain, give the drone's speed where you give those"
                    raise InputError(cause)
                fields[times] = _quicker(fields[times], old, new, air.up_and_down if air else 0.0)
        if "drone_times" in changes and "_air" not in changes:
            known["_air"] = None
        return type(self)(**vars(self.from_matrices(**fields)) | known)

    @property
    def customers(self) -> int:
        """The number of customers. Any further depots are numbered among them, and count."""
        return len(self.eligible) - 1

    @property
    def depots(self) -> tuple[int, ...]:
        """Node 0, and the nodes at which trucks start or end."""
        if self not in _depots:
            ends = {node for truck in set(self.fleet or ()) for node in (truck.start, truck.end)}
            _depots[self] = tuple(sorted({0, *(node for node in ends if isinstance(node, int))}))
        return _depots[self]

    def label(self, node: int) -> str:
        """A node's name, or else its number."""
        return self.names[node] if self.names else str(node)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.customers} customers, {self.rules.name} rules>"


# Not on the instance, whose attributes are just its fields.
_depots: WeakKeyDictionary[Instance, tuple[int, ...]] = WeakKeyDictionary()


def times_of(instance: Instance, name: str) -> Times:
    times: Times = vars(instance)[name]
    return times


def air_of(instance: Instance) -> Air | None:
    return instance._air


def streets_of(instance: Instance) -> Streets | None:
    return instance._streets


def tiles_of(instance: Instance) -> str | None:
    return instance._tiles


def as_listed(instance: Instance) -> Instance:
    """With the windows that a driver is to see."""
    opens = instance._listed_opens
    return instance if opens is None else instance.replace(opens=opens, _listed_opens=None)


def _distances(values: Any, times: Times, fleet: dict[str, Any]) -> Floats | None:
    if values is None:
        if fleet["distance_cost"] or any(truck.distance_cost for truck in fleet["fleet"] or ()):
            raise InputError("a distance_cost needs truck_distances")
        return None
    distances = _matrix(values, "truck_distances").matrix
    if len(distances) != len(times):
        raise InputError(f"truck_distances has {len(distances)} rows for {len(times)} nodes")
    if np.isinf(distances.max()):
        for origin, target in np.argwhere(np.isinf(distances) & np.isfinite(times.matrix))[:1]:
            raise InputError(f"the road from node {origin} to node {target} has no distance")
    return distances


def _without_parcels_for_depots(instance: Instance) -> Instance:
    blanked = {}
    for name in ("eligible", "truck_service", "drone_service", "loads", "weights"):
        if (values := getattr(instance, name)) is not None:
            blanked[name] = values = values.copy()
            values[list(instance.depots)] = 0
            frozen(values)
    return type(instance)(**vars(instance) | blanked)


def _quicker(times: Times, old: float, new: float, fixed: float) -> Times | Floats:
    """The times at another speed, of which each has a `fixed` part that stays.

    Points that are too many for a table stay points.
    """
    if len(times) > MAX_TABLED + 1:
        return Times(times.source, times.speed * new / old, fixed)
    matrix = (times.matrix - fixed) * (old / new) + fixed
    np.fill_diagonal(matrix, 0)
    return frozen(matrix)


def _matrix(values: Any, what: str) -> Times:
    if isinstance(values, Times):
        if not isinstance(values.source, Geometry) or values.longest <= LARGEST:
            return values  # A table was checked when it was made.
        values = values.matrix
    check_table(len(values) - 1 if isinstance(values, Sequence) or np.ndim(values) else 0)
    matrix = checked_numbers(values, what)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    ordinary = matrix.min() >= 0 and matrix.max() <= LARGEST  # Spares large temporaries.
    if not ordinary and (bad := ~(matrix >= 0) | ((matrix > LARGEST) & (matrix < math.inf))).any():
        origin, target = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"{what} from node {origin} to node {target} is {matrix[origin, target]}; "
            f"it must be from 0 to {LARGEST:g}, or infinite where there is no way"
        )
    if matrix.diagonal().any():  # Staying put takes no time, whatever filler a file has there.
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0)
    return Times(frozen(matrix))


def checked_points(values: Any, geographic: bool) -> Floats:
    points = checked_numbers(values, "coordinates")
    if points.ndim != 2 or points.shape[1] != 2 or len(points) == 0:
        raise InputError(f"coordinates must be one pair a node, not of shape {points.shape}")
    check_size(len(points) - 1)
    bad = ~(np.abs(points) <= ((90, 180) if geographic else LARGEST)).all(axis=1)
    if bad.any():
        node = int(bad.argmax())
        meant = "a latitude and a longitude" if geographic else "finite numbers"
        raise InputError(
            f"the coordinates of node {node}, {points[node].tolist()}, are not {meant}"
        )
    return frozen(points)


def _columns(columns: Any, nodes: int) -> dict[str, tuple[str, ...]]:
    for title, cells in dict(columns).items():
        if not isinstance(cells, list | tuple) or len(cells) != nodes:
            raise InputError(f"the column {title!r:.60} needs a cell for each of the {nodes} nodes")
    return {str(title): tuple(map(str, cells)) for title, cells in dict(columns).items()}


def _omitted(entries: Any) -> tuple[Omitted, ...]:
    if not all(isinstance(entry, list | tuple) and len(entry) == 2 for entry in entries):
        raise InputError("omitted must list pairs of a name and a cause")
    return tuple(Omitted(str(name), str(cause)) for name, cause in entries)


def _eligible(values: Any, nodes: int) -> NDArray[np.bool_]:
    flags = np.full(nodes, values is None)
    if values is not None and not isinstance(values, Iterable):
        raise InputError("eligible must be a list of customer numbers, or one bool a node")
    given = [] if values is None else list(values)
    if given and all(isinstance(value, bool | np.bool_) for value in given):
        if len(given) not in (nodes, nodes - 1):
            raise InputError(f"eligible has {len(given)} flags for {nodes} nodes")
        flags[nodes - len(given) :] = given
    else:
        for value in given:
            if not isinstance(value, Real) or value not in range(1, nodes):
                raise InputError(
                    f"eligible holds {value}, which is not a customer number from 1 to {nodes - 1}"
                )
            flags[int(float(value))] = True
        if len(given) > 2 and flags.sum() == 1:  # Meant as flags, but read as "customer 1".
            raise InputError("eligible repeats one customer; give flags as True and False")
    flags[0] = False
    flags.flags.writeable = False
    return flags
