"""When each vehicle is where."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model import terms
from ..model.instance import Instance
from ..model.plan import Plan, Route, Sortie
from .time import air_times, road_times


class TimedActivity(NamedTuple):
    """A job in time. The driver first waits, for a window or a drone, and then works."""

    verb: str
    node: int
    start: float
    wait: float
    end: float


class Visit(NamedTuple):
    """The truck at a node, and its tasks there."""

    node: int
    arrival: float
    departure: float
    activities: list[TimedActivity]

    @property
    def wait(self) -> float:
        return sum((activity.wait for activity in self.activities), 0.0)


@dataclass
class Flight:
    """A drone on a sortie."""

    sortie: Sortie
    drone: int  # of its truck, from 1
    takeoff: float
    arrival: float  # at the customer
    idle: float  # there, until the window opens
    departure: float
    landing: float  # when it reaches the rendezvous
    battery: float  # the time that counts against the endurance
    wait: float  # for the driver to be ready there; while it is away, less the time still to fly


@dataclass
class Trip:
    """One truck's day: a task for each job, and the flights in the order of their launches."""

    truck: int  # its place in the fleet
    origin: int
    start: float
    activities: list[TimedActivity] = field(default_factory=list)
    flights: list[Flight] = field(default_factory=list)
    end: float = 0.0
    driving: float = 0.0
    distance: float = 0.0  # driven, if the instance has `truck_distances`
    flying: float = 0.0
    load: float = 0.0
    cost: float = 0.0  # in money; `replay` adds it up

    @property
    def duration(self) -> float:
        return self.end - self.start

    @cached_property
    def visits(self) -> list[Visit]:
        stops: list[tuple[int, float, list[TimedActivity]]] = [(self.origin, self.start, [])]
        for activity in self.activities:
            if activity.verb == "drive":
                stops.append((activity.node, activity.end, []))
            else:
                stops[-1][2].append(activity)
        return [Visit(node, at, own[-1].end if own else at, own) for node, at, own in stops]

    @property
    def arrivals(self) -> dict[int, float]:
        """When a vehicle is ready to serve each of its customers."""
        by_truck = {
            activity.node: activity.start
            for activity in self.activities
            if activity.verb == "serve"
        }
        return by_truck | {flight.sortie.customer: flight.arrival for flight in self.flights}


@dataclass(frozen=True)
class Timeline:
    trips: list[Trip]
    makespan: float
    objective: float
    unserved: list[int] = field(default_factory=list)
    # How many stops without a prize are left out, for each priority from the highest down.
    missed: tuple[int, ...] = ()
    tie: float = 0.0  # its time out and its driving, weighed

    @property
    def flights(self) -> list[Flight]:
        return [flight for trip in self.trips for flight in trip.flights]

    @property
    def rank(self) -> tuple[Any, ...]:
        """The better of two plans has the lesser. Objectives that differ by rounding are equal."""
        return self.missed, float(f"{self.objective:.13g}"), self.tie


def with_trucks(instance: Instance, routes: list[Route]) -> list[Route]:
    """Each route with its truck and its depot. One that names no truck takes that in its place,
    or if it only flies, the next drone at the depot.
    """
    duties, alike = terms.duties(instance), instance.fleet is None and instance.allowed is None
    named = {route.truck for route in routes}
    parked = range(len(duties) - terms.depot_drones(instance), len(duties))
    placed, place, spare = [], 0, [truck for truck in parked if truck not in named]
    for route in routes:
        if spare and route.truck is None and _only_flies(route):
            truck = spare.pop(0)
        else:
            truck = place if route.truck is None else route.truck
            place += bool(route.jobs) or not alike
        origin = duties[truck].start if truck < len(duties) else 0
        placed.append(replace(route, truck=truck, origin=origin))
    return placed


def _only_flies(route: Route) -> bool:
    verbs = [verb for verb, _ in route.jobs]
    return "launch" in verbs and "drive" not in verbs[:-1]


def replay(instance: Instance, plan: Plan) -> Timeline:
    """Follow a plan whose structure is sound; reach, battery and limits are not checked."""
    driver, routes = Driver(instance), with_trucks(instance, plan.routes)
    trips = [driver.follow(route) for route in routes]
    used, unserved = [trip for trip in trips if trip.activities], _unserved(instance, routes)
    duties, by_air, prizes = (
        terms.duties(instance),
        terms.rates(instance)[1],
        terms.prizes(instance),
    )
    for trip in used:
        duty = duties[trip.truck]
        by_road = duty.cost * trip.driving + duty.distance_cost * trip.distance
        trip.cost = by_road + by_air * trip.flying + duty.fixed_cost
    forgone = sum(float(prize) for prize in prizes[unserved] if prize < math.inf)
    objectives = {
        "makespan": max((trip.end for trip in used), default=0.0),
        "duration": sum((trip.duration for trip in used), 0.0),
        "cost": sum((trip.cost for trip in used), 0.0) + forgone,
    }
    out, driven = terms.tie_weights(instance)
    tie = sum(out * trip.duration + driven * trip.driving for trip in used)
    missed = _missed(instance, [node for node in unserved if math.isinf(prizes[node])])
    return Timeline(
        trips, objectives["makespan"], objectives[instance.objective], unserved, missed, tie
    )


def _unserved(instance: Instance, routes: list[Route]) -> list[int]:
    if not (left := terms.optional(instance)).any():
        return []
    left[[node for route in routes for verb, node in route.jobs if verb in ("serve", "launch")]] = 0
    return np.flatnonzero(left).tolist()


def _missed(instance: Instance, nodes: list[int]) -> tuple[int, ...]:
    if instance.priorities is None:
        return (len(nodes),)
    counts = Counter(instance.priorities[nodes].tolist())
    return tuple(counts[level] for level in np.unique(instance.priorities)[::-1].tolist())


class Driver:
    """Follows routes that have their trucks. Without `waits`, every window is always open."""

    def __init__(self, instance: Instance, waits: bool = True) -> None:
        self.instance, self.battery, self.waits = instance, terms.battery(instance), waits
        self.opens, self.loads = (
            (terms.windows(instance)[0] * waits).tolist(),
            terms.loads(instance),
        )
        self.service, self.depots = instance.truck_service.tolist(), set(instance.depots)

    def follow(self, route: Route) -> Trip:
        instance, rules, stops = self.instance, self.instance.rules, route.truck_route
        if not route.jobs:
            return Trip(route.truck or 0, route.origin, 0.0)
        duty = terms.duties(instance)[route.truck or 0]
        drives = np.array(stops[:-1], int), np.array(stops[1:], int)
        roads = road_times(instance)[drives].tolist()
        sorties, air = route.sorties, air_times(instance)
        launches, customers, rendezvous = np.array(sorties, int).reshape(-1, 3).T
        legs = air[launches, customers].tolist(), air[customers, rendezvous].tolist()
        clock, here = duty.opens if route.start is None else route.start, route.origin
        trip = Trip(route.truck or 0, here, clock)
        trip.driving, trip.flying = sum(roads, 0.0), sum(map(sum, legs), 0.0)
        if instance.truck_distances is not None:
            lengths = instance.truck_distances[drives]
            trip.distance = float(lengths.sum(where=np.isfinite(lengths)))
        trip.load = float(self.loads[[*stops, *customers]].sum())
        ahead, planned = iter(roads), zip(sorties, *legs, strict=True)
        away: dict[int, Flight] = {}
        for verb, node in route.jobs:
            wait = 0.0
            if verb == "drive":
                work, here = next(ahead), node
            elif verb == "serve":
                wait, work = max(0.0, self.opens[node] - clock), self.service[node]
            elif verb == "launch":
                work = instance.launch_time * (here not in self.depots or rules.depot_launch)
                if duty.parked:  # A depot's drone waits for a window on the ground.
                    wait = max(0.0, self.opens[node] - clock - work - float(air[here, node]))
            elif verb == "break" and duty.rest:
                wait, work = max(0.0, duty.rest.opens - clock) * self.waits, duty.rest.duration
            else:
                flight = away.pop(node)
                wait, flight.wait = max(0.0, -flight.wait), max(0.0, flight.wait)
                if rules.counts_waiting and (here not in self.depots or rules.depot_waiting):
                    flight.battery += flight.wait
                work = instance.recovery_time
            # A flight keeps its own time, as a difference of two late clocks would lose digits.
            for other in away.values():
                other.wait += wait + work
            start, clock = clock, clock + wait + work
            trip.activities.append(TimedActivity(verb, node, start, wait, clock))
            if verb == "launch":
                drone = min({*range(1, len(away) + 2)} - {other.drone for other in away.values()})
                away[node] = self._launch(drone, clock, *next(planned))
                trip.flights.append(away[node])
        trip.end = clock
        return trip

    def _launch(self, drone: int, clock: float, sortie: Sortie, out: float, back: float) -> Flight:
        instance, rules, customer = self.instance, self.instance.rules, sortie.customer
        idle = max(0.0, self.opens[customer] - clock - out)
        leaving = out + idle + float(instance.drone_service[customer])
        drain = self.battery.fixed[customer] + self.battery.outward[customer] * out
        drain += self.battery.back * back + idle * rules.counts_waiting
        drain += instance.launch_time * rules.counts_launch
        drain += instance.recovery_time * rules.counts_recovery
        times = clock + out, idle, clock + leaving, clock + leaving + back
        return Flight(sortie, drone, clock, *times, float(drain), -(leaving + back))
