"""A replayed plan: when each vehicle is where, and which limits it breaks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ..model.plan import Sortie

TOLERANCE = 1e-10  # A plan that uses a limit exactly may exceed it by rounding.


def exceeds(value: Any, limit: Any) -> Any:
    """For numbers and arrays alike."""
    return value > limit + abs(limit) * TOLERANCE


class TimedActivity(NamedTuple):
    """The driver first waits, for a window, a drone or a parcel, and then works."""

    verb: str
    node: int
    start: float
    wait: float
    end: float


class Visit(NamedTuple):
    """The truck at a node, and its activities there."""

    node: int
    arrival: float
    departure: float
    activities: list[TimedActivity]

    @property
    def wait(self) -> float:
        return sum((activity.wait for activity in self.activities), 0.0)


class Drop(NamedTuple):
    """A drone at a customer."""

    node: int
    arrival: float
    idle: float  # until the window opens
    departure: float


@dataclass
class Flight:
    """A drone on a sortie."""

    sortie: Sortie
    drone: int  # of its truck, from 1
    takeoff: float
    drops: list[Drop]
    landing: float  # when it reaches the rendezvous
    legs: Sequence[float]  # the time to each customer, and last to the rendezvous
    wait: float = 0.0  # at the rendezvous, for the driver to be ready
    battery: float = 0.0  # the time that counts against the endurance


@dataclass
class Journey:
    """One truck's day: its activities, and the flights in the order of their launches."""

    truck: int  # its place in the fleet
    origin: int
    start: float
    activities: list[TimedActivity] = field(default_factory=list)
    flights: list[Flight] = field(default_factory=list)
    end: float = 0.0
    driving: float = 0.0
    distance: float = 0.0  # driven, if the instance has `truck_distances`
    flying: float = 0.0
    cost: float = 0.0  # in money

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
        visits = [Visit(node, at, own[-1].end if own else at, own) for node, at, own in stops]
        if (
            self.activities and (first := self.activities[0]).verb == "drive"
        ):  # It may wait to load.
            visits[0] = visits[0]._replace(departure=first.start + first.wait)
        return visits

    @property
    def arrivals(self) -> dict[int, float]:
        """When a vehicle is ready to serve each of its customers."""
        by_truck = {own.node: own.start for own in self.activities if own.verb == "serve"}
        return by_truck | {d.node: d.arrival for flight in self.flights for d in flight.drops}

    def number_of(self, verb: str, node: int) -> int:
        """That of an activity, from 1."""
        return 1 + [own[:2] for own in self.activities].index((verb, node))


class Violation(NamedTuple):
    """A rule that a route breaks."""

    rule: str
    cause: str
    truck: int  # its place in the fleet
    number: int = 0  # of the activity at which it does so, from 1; or 0 for the whole route
    activity: tuple[str, int] = ("", 0)

    @staticmethod
    def at(journey: Journey, number: int, rule: str, cause: str) -> "Violation":
        return Violation(rule, cause, journey.truck, number, journey.activities[number - 1][:2])

    def __str__(self) -> str:
        if not self.number:
            return f"{self.rule}: truck {self.truck + 1} {self.cause}"
        verb, node = self.activity
        place = f"truck {self.truck + 1}, job {self.number}: {verb} {node}"
        return f"{self.rule}: {self.cause} ({place})"


@dataclass(frozen=True)
class Timeline:
    journeys: list[Journey]
    makespan: float
    objective: float
    unserved: list[int] = field(default_factory=list)
    # How many stops without a prize are left out, for each priority from the highest down.
    missed: tuple[int, ...] = ()
    tie: float = 0.0  # its time out and its driving, weighed

    @property
    def flights(self) -> list[Flight]:
        return [flight for journey in self.journeys for flight in journey.flights]

    @property
    def rank(self) -> tuple[Any, ...]:
        """The better of two plans has the lesser."""
        return self.missed, rounded(self.objective), self.tie


def rounded(objective: float) -> float:
    """Objectives that differ only by rounding are equal."""
    return float(f"{objective:.13g}")
