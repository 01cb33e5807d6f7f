"""What follows from an instance's fields for a fleet, with the defaults filled in."""

import dataclasses
import math
from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .fleet import TIES, Battery
from .geometry import Floats
from .instance import Instance, times_of
from .memory import MAX_TABLED
from .rules import FLEET_SWITCHES, Rules
from .vehicles import ANYWHERE, Break, Truck


@dataclasses.dataclass(frozen=True)
class Duty:
    """A truck with everything filled in, its depots' hours too. Times count from the start."""

    start: int
    end: int | None  # None for anywhere
    opens: float
    closes: float
    shift: float
    capacity: float
    drones: int
    cost: float
    distance_cost: float
    fixed_cost: float
    rest: Break | None
    parked: bool


Term = TypeVar("Term")


def once_per_instance(work_out: Callable[[Instance], Term]) -> Callable[[Instance], Term]:
    """For what goes through the whole fleet, and is asked for at every stop."""
    known: WeakKeyDictionary[Instance, Term] = WeakKeyDictionary()

    @wraps(work_out)
    def term(instance: Instance) -> Term:
        if instance not in known:
            known[instance] = work_out(instance)
        return known[instance]

    return term


@once_per_instance
def start_time(instance: Instance) -> float | None:
    """The time of day at which the day starts, if the instance has a clock."""
    trucks = set(instance.fleet or [Truck()])
    if instance.start_time is not None:
        return instance.start_time
    if instance.opens is None and all({t.opens, t.closes, t.rest} == {None} for t in trucks):
        return None
    opens = np.zeros(instance.customers + 1) if instance.opens is None else instance.opens
    return min(max(float(opens[truck.start]), truck.opens or 0) for truck in trucks)


def windows(instance: Instance) -> tuple[Floats, Floats]:
    """When each node opens and closes, counted from the start."""
    nodes = instance.customers + 1
    if instance.opens is None or instance.closes is None:
        return np.zeros(nodes), np.full(nodes, np.inf)
    start = start_time(instance) or 0.0
    return np.maximum(instance.opens - start, 0), instance.closes - start


@once_per_instance
def duties(instance: Instance) -> tuple[Duty, ...]:
    """One for each truck. Equal trucks are one `Truck` that says nothing, many times."""
    fleet = instance.fleet or (Truck(),) * instance.trucks
    distinct = {id(truck): truck for truck in fleet}
    made = {key: _duty(instance, truck) for key, truck in distinct.items()}
    return tuple(made[id(truck)] for truck in fleet)


def _duty(instance: Instance, truck: Truck) -> Duty:
    (opens, closes), start = windows(instance), start_time(instance) or 0.0
    end = None if truck.end == ANYWHERE else int(truck.start if truck.end is None else truck.end)
    due = math.inf if truck.closes is None else truck.closes - start
    rest, is_priced = truck.rest, (truck.cost, truck.distance_cost) != (None, None)
    capacity, drones = (math.inf, 1) if truck.parked else (instance.capacity, instance.drones)
    return Duty(
        start=truck.start,
        end=end,
        opens=max(float(opens[truck.start]), (truck.opens or 0) - start),
        closes=due if end is None else min(due, float(closes[end])),
        shift=instance.shift if truck.shift is None else truck.shift,
        capacity=capacity if truck.capacity is None else truck.capacity,
        drones=drones if truck.drones is None else truck.drones,
        cost=(truck.cost if is_priced else rates(instance)[0]) or 0.0,
        distance_cost=(truck.distance_cost if is_priced else instance.distance_cost) or 0.0,
        fixed_cost=truck.fixed_cost,
        rest=rest and Break(rest.duration, rest.opens - start, rest.closes - start),
        parked=truck.parked,
    )


def stops(instance: Instance) -> NDArray[np.bool_]:
    """For each node, whether it is a customer and no depot."""
    flags = np.ones(instance.customers + 1, bool)
    flags[list(instance.depots)] = False
    return flags


@once_per_instance
def most_drones(instance: Instance) -> int:
    return max(duty.drones for duty in duties(instance)) if instance.fleet else instance.drones


@once_per_instance
def depot_drones(instance: Instance) -> int:
    return sum(truck.parked for truck in instance.fleet or ())


def longest_route(instance: Instance) -> float:
    """No truck is back later, counted from the start."""
    return max(
        duty.closes if leaves_late(instance) else min(duty.closes, duty.opens + duty.shift)
        for duty in set(duties(instance))
    )


def leaves_late(instance: Instance) -> bool:
    """Whether there is any waiting that a later start could spare."""
    waits = windows(instance)[0][stops(instance)].any() or any(d.rest for d in duties(instance))
    return instance.late_start and bool(waits)


def tie_weights(instance: Instance) -> tuple[int, int]:
    """Those of `TIES`. Only waiting for windows can make the two pull far apart."""
    return TIES[instance.ties if windows(instance)[0][stops(instance)].any() else "time"]


def loads(instance: Instance) -> Floats:
    return np.zeros(instance.customers + 1) if instance.loads is None else instance.loads


# It ends a reader's warning about prizes, so that `solve` need not repeat that.
IDLE_PRIZES = "needs --objective cost."


def prizes(instance: Instance) -> Floats:
    """What it costs to leave each stop out; infinite where that is not for sale."""
    priced = instance.prizes is not None and instance.objective == "cost"
    return np.asarray(instance.prizes) if priced else np.full(instance.customers + 1, np.inf)


def optional(instance: Instance) -> NDArray[np.bool_]:
    """For each node, whether a plan may leave it out."""
    return stops(instance) & (np.isfinite(prizes(instance)) | instance.leave_out)


def battery(instance: Instance) -> Battery:
    """With a loaded endurance, the endurance falls linearly with the weight."""
    outward, loaded = np.ones(instance.customers + 1), instance.loaded_endurance
    if loaded is not None:
        weights = loads(instance) if instance.weights is None else instance.weights
        heaviest = instance.max_payload or weights.max(where=instance.eligible, initial=0) or 1
        share = np.minimum(weights / heaviest, 1)
        outward = instance.endurance / (instance.endurance + (loaded - instance.endurance) * share)
    return instance.battery or Battery(instance.drone_service, outward, 1.0)


def flyable(instance: Instance) -> NDArray[np.bool_]:
    """For each node, whether a drone may serve it."""
    return instance.eligible & (most_drones(instance) > 0)


def rates(instance: Instance) -> tuple[float, float]:
    """What a unit of time costs, driven and flown. With no cost given, it is the time driven."""
    given = {instance.truck_cost, instance.drone_cost, instance.distance_cost}
    for truck in set(instance.fleet or ()):
        given |= {truck.cost, truck.distance_cost, truck.fixed_cost or None}
    if given == {None}:
        return 1.0, 0.0
    return instance.truck_cost or 0.0, instance.drone_cost or 0.0


def pays_by_distance(instance: Instance) -> bool:
    return instance.objective == "cost" and any(duty.distance_cost for duty in duties(instance))


def fleet_features(instance: Instance) -> list[str]:
    """In words, what the instance has beyond one truck and one drone."""
    opens, closes = windows(instance)
    features = {
        "drones at the depot": depot_drones(instance),
        "several trucks": instance.trucks > 1,
        "a table of trucks": instance.fleet,
        "several drones": instance.drones > 1,
        "a capacity": loads(instance).sum() > instance.capacity,
        "a shift": math.isfinite(instance.shift),
        "time windows": opens.any() or np.isfinite(closes).any(),
        "costs": instance.objective == "cost",
        "stops for certain trucks": instance.allowed is not None and not instance.allowed.all(),
        f"over {MAX_TABLED:,} customers": instance.customers > MAX_TABLED,
    }
    if flyable(instance).any():
        features["a battery model"] = instance.battery or instance.loaded_endurance is not None
        for name in FLEET_SWITCHES:
            features[f"the rule {name}"] = getattr(instance.rules, name) != getattr(Rules, name)
    if instance.leave_out:  # With no limit and no missing road, everything fits.
        cut_off = math.isinf(times_of(instance, "truck_times").longest)
        features["stops that may be left out"] = cut_off or any(features.values())
    return [feature for feature, present in features.items() if present]


def single_truck(instance: Instance) -> Instance:
    """The instance for one truck and one drone, without what a fleet adds."""
    plain = {name: getattr(Rules, name) for name in FLEET_SWITCHES} | {"leave_out": False}
    plain |= dict.fromkeys(["opens", "closes", "battery", "loaded_endurance", "fleet", "allowed"])
    plain |= dict.fromkeys(["capacity", "shift"], math.inf) | dict.fromkeys(["trucks", "drones"], 1)
    fields = vars(instance) | vars(instance.rules)
    is_plain = all(_is_same(value, fields[name]) for name, value in plain.items())
    if is_plain and instance.objective == "makespan":
        return instance
    return instance.replace(**plain, objective="makespan", eligible=flyable(instance))


def _is_same(plain: object, value: object) -> bool:
    """The value may be an array where the plain one is None."""
    return value is None if plain is None else value == plain
