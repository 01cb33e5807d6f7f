"""When each vehicle is where."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import terms
from .instance import Instance
from .plan import Plan, Route, Sortie
from .timing import air_times, road_times


class Task(NamedTuple):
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
    tasks: list[Task]

    @property
    def wait(self) -> float:
        return sum((task.wait for task in self.tasks), 0.0)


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

    tasks: list[Task] = field(default_factory=list)
    flights: list[Flight] = field(default_factory=list)
    duration: float = 0.0
    driving: float = 0.0
    flying: float = 0.0
    load: float = 0.0

    @cached_property
    def visits(self) -> list[Visit]:
        stops: list[tuple[int, float, list[Task]]] = [(0, 0.0, [])]
        for task in self.tasks:
            if task.verb == "drive":
                stops.append((task.node, task.end, []))
            else:
                stops[-1][2].append(task)
        return [Visit(node, at, own[-1].end if own else at, own) for node, at, own in stops]


@dataclass(frozen=True)
class Timeline:
    trips: list[Trip]
    makespan: float
    objective: float

    @property
    def flights(self) -> list[Flight]:
        return [flight for trip in self.trips for flight in trip.flights]


def replay(instance: Instance, plan: Plan) -> Timeline:
    """Follow a plan whose structure is sound; reach, battery and limits are not checked."""
    driver = _Driver(instance)
    trips = [driver.follow(route) for route in plan.routes]
    durations, (by_road, by_air) = [trip.duration for trip in trips], terms.rates(instance)
    objectives = {
        "makespan": max(durations, default=0.0),
        "duration": sum(durations, 0.0),
        "cost": sum((by_road * trip.driving + by_air * trip.flying for trip in trips), 0.0),
    }
    return Timeline(trips, objectives["makespan"], objectives[instance.objective])


class _Driver:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.battery = instance, terms.battery(instance)
        self.opens, self.loads = terms.windows(instance)[0].tolist(), terms.loads(instance)

    def follow(self, route: Route) -> Trip:
        instance, rules, stops = self.instance, self.instance.rules, route.truck_route
        roads = road_times(instance)[np.array(stops[:-1], int), np.array(stops[1:], int)].tolist()
        sorties, air = route.sorties, air_times(instance)
        launches, customers, rendezvous = np.array(sorties, int).reshape(-1, 3).T
        legs = air[launches, customers].tolist(), air[customers, rendezvous].tolist()
        trip = Trip(driving=sum(roads, 0.0), flying=sum(map(sum, legs), 0.0))
        trip.load = float(self.loads[[*stops, *customers]].sum())
        ahead, planned = iter(roads), zip(sorties, *legs, strict=True)
        clock, here, service = 0.0, 0, instance.truck_service.tolist()
        away: dict[int, Flight] = {}
        for verb, node in route.jobs:
            wait = 0.0
            if verb == "drive":
                work, here = next(ahead), node
            elif verb == "serve":
                wait, work = max(0.0, self.opens[node] - clock), service[node]
            elif verb == "launch":
                work = instance.launch_time * (here != 0 or rules.depot_launch)
            else:
                flight = away.pop(node)
                wait, flight.wait = max(0.0, -flight.wait), max(0.0, flight.wait)
                if rules.counts_waiting and (here != 0 or rules.depot_waiting):
                    flight.battery += flight.wait
                work = instance.recovery_time
            # A flight keeps its own time, as a difference of two late clocks would lose digits.
            for other in away.values():
                other.wait += wait + work
            start, clock = clock, clock + wait + work
            trip.tasks.append(Task(verb, node, start, wait, clock))
            if verb == "launch":
                drone = min({*range(1, len(away) + 2)} - {other.drone for other in away.values()})
                away[node] = self._launch(drone, clock, *next(planned))
                trip.flights.append(away[node])
        trip.duration = clock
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
