"""When each vehicle is where."""

from dataclasses import dataclass

import numpy as np

from .instance import Instance
from .plan import Plan, Sortie
from .timing import air_times, battery_used, flight_time, launch_time, road_times


@dataclass(frozen=True)
class Visit:
    """The truck at a node: it arrives, serves, waits for the drone, recovers, launches, leaves."""

    node: int
    arrival: float
    service: float
    wait: float
    recovery: float
    launch: float
    departure: float


@dataclass(frozen=True)
class Flight:
    """The drone on a sortie."""

    sortie: Sortie
    takeoff: float
    arrival: float  # at the customer
    departure: float
    landing: float  # when it reaches the rendezvous
    wait: float  # for the truck to be ready there
    battery: float  # the time that counts against the endurance


@dataclass(frozen=True)
class Timeline:
    """The visits and flights of a plan, each in order of time."""

    visits: list[Visit]
    flights: list[Flight]

    @property
    def makespan(self) -> float:
        return self.visits[-1].departure


def replay(instance: Instance, plan: Plan) -> Timeline:
    """Follow a plan whose structure is sound; reach and battery are not checked."""
    launching = {sortie.launch: sortie for sortie in plan.sorties}
    airborne = launching.get(0)
    clock = takeoff = float(launch_time(instance, 0)) if airborne else 0.0
    visits, flights, drive = [Visit(0, 0.0, 0.0, 0.0, 0.0, clock, clock)], [], 0.0
    route = plan.truck_route
    roads, stays = road_times(instance)[route[:-1], route[1:]], instance.truck_service[route[1:]]
    outward, whole = (dict(zip(plan.sorties, t, strict=True)) for t in flight_times(instance, plan))
    for node, road, service in zip(route[1:], roads.tolist(), stays.tolist(), strict=True):
        arrival, drive = clock + road, drive + road + service
        wait = recovery = launch = 0.0
        if airborne and airborne.rendezvous == node:
            flight, wait = _fly(
                instance, airborne, takeoff, drive, outward[airborne], whole[airborne]
            )
            flights.append(flight)
            airborne, recovery = None, instance.recovery_time
        clock = arrival + service + wait + recovery
        if node != 0 and node in launching:
            airborne, launch, drive = launching[node], instance.launch_time, 0.0
            clock = takeoff = clock + launch
        visits.append(Visit(node, arrival, service, wait, recovery, launch, clock))
    return Timeline(visits, flights)


def flight_times(instance: Instance, plan: Plan) -> tuple[list[float], list[float]]:
    """For each sortie, the time to its customer, and that of the whole flight."""
    launches, customers, rendezvous = np.array(plan.sorties, int).reshape(-1, 3).T
    whole = flight_time(instance, launches, customers, rendezvous)
    return air_times(instance)[launches, customers].tolist(), whole.tolist()


def _fly(
    instance: Instance, sortie: Sortie, takeoff: float, drive: float, outward: float, time: float
) -> tuple[Flight, float]:
    """The flight of a sortie, and how long the truck waits for it."""
    arrival = takeoff + outward
    departure = arrival + float(instance.drone_service[sortie.customer])
    battery = float(battery_used(instance, drive, time))
    wait = max(0.0, drive - time)
    flight = Flight(sortie, takeoff, arrival, departure, takeoff + time, wait, battery)
    return flight, max(0.0, time - drive)
