"""The FSTSP as a mixed-integer program without big-M constraints.

The depot is node 0 at the start and node c + 1 at the end. For nodes i, j and a customer d:

    drives[i, j]    the truck goes from i to j
    load[i, j]      the stops still to come on that leg, which rules out subtours
    flown[d]        the drone serves d
    launch[d, i]    its sortie starts at i; land[d, j]: it ends at j
    away[d, i, j]   the truck drives from i to j during that sortie
    wait[d]         the truck waits that long for it

`away[d]` is a unit flow along the truck's route from launch to rendezvous. That orders the two,
gives the sortie's driving time, and keeps sorties apart, as a leg carries one such flow at most.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..evaluate import battery
from ..evaluate.replay import replay
from ..evaluate.time import launch_time, leg_times
from ..evaluate.timeline import TOLERANCE
from ..model.instance import Instance
from ..model.plan import Plan, Sortie

Key = tuple[Any, ...]  # a variable's name and indices
Terms = list[tuple[Key, float]]


class Formulation:
    """The program's columns and rows, and the way between its solutions and plans."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.end = instance, instance.customers + 1
        self.column: dict[Key, int] = {}
        self.costs: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.rows: list[tuple[float, list[int], list[float], float]] = []
        legs = leg_times(instance).tolist()
        self.legs = {
            (i, j): legs[i][j % self.end]
            for i in range(self.end)
            for j in range(1, self.end + 1)
            if i != j and math.isfinite(legs[i][j % self.end])
        }
        for (i, j), time in self.legs.items():
            self._variable(("drives", i, j), time, integer=True)
            self._variable(("load", i, j), upper=self.end)
        self.fliers = np.flatnonzero(instance.stops.eligible).tolist()
        for customer in self.fliers:
            self._add_sortie(customer)
        self._add_route()

    def _variable(self, key: Key, cost: float = 0, upper: float = 1, integer: bool = False) -> None:
        self.column[key] = len(self.costs)
        self.costs.append(float(cost))
        self.upper.append(upper)
        self.integer.append(integer)

    def _row(self, lower: float, terms: Terms, upper: float) -> None:
        """Add a constraint; a variable that was never made counts as zero."""
        kept = [(self.column[key], value) for key, value in terms if value and key in self.column]
        self.rows.append((lower, [at for at, _ in kept], [value for _, value in kept], upper))

    def _leaving(self, prefix: Key, node: int, sign: float = 1) -> Terms:
        return [((*prefix, node, j), sign) for j in range(1, self.end + 1)]

    def _entering(self, prefix: Key, node: int, sign: float = 1) -> Terms:
        return [((*prefix, i, node), sign) for i in range(self.end)]

    def _add_route(self) -> None:
        self._row(1, self._leaving(("drives",), 0), 1)
        for node in range(1, self.end):
            flown: Terms = [(("flown", node), 1)]
            self._row(1, self._leaving(("drives",), node) + flown, 1)
            self._row(1, self._entering(("drives",), node) + flown, 1)
            unloaded = self._entering(("load",), node) + self._leaving(("load",), node, -1)
            self._row(1, unloaded + flown, 1)
        for i, j in self.legs:
            drives = ("drives", i, j)
            most = 0 if j == self.end else self.end - 1 - (i > 0)
            self._row(-math.inf, [(("load", i, j), 1), (drives, -most)], 0)
            away: Terms = [(("away", d, i, j), 1) for d in self.fliers]
            self._row(-math.inf, [*away, (drives, -1)], 0)
            if 0 < i < j < self.end:
                self._row(-math.inf, [(drives, 1), (("drives", j, i), 1), (("flown", i), 1)], 1)

    def _add_sortie(self, d: int) -> None:
        instance, flown = self.instance, ("flown", d)
        service = float(instance.stops.drone_service[d])
        longest = battery.for_the_air(instance, TOLERANCE / 2)
        longest_drive = longest if instance.rules.counts_waiting else math.inf
        out = {("launch", d, i): instance.drone_times[i, d] for i in range(self.end) if i != d}
        back = {("land", d, j or self.end): instance.drone_times[d, j] for j in range(self.end)}
        del back["land", d, d]
        self._variable(flown, instance.drone.recovery_time, integer=True)
        self._variable(("wait", d), 1, upper=math.inf)
        flight: Terms = []
        for ends in (out, back):
            usable = [(key, t) for key, t in ends.items() if t < math.inf and t <= longest]
            for key, _ in usable:
                handling = launch_time(instance, key[2]) if ends is out else 0.0
                self._variable(key, handling, integer=True)
            self._row(0, [(flown, -1), *((key, 1) for key, _ in usable)], 0)
            flight += usable
        drive: Terms = []
        for (i, j), time in self.legs.items():
            if d not in (i, j) and time <= longest_drive:
                self._variable(("away", d, i, j))
                drive.append((("away", d, i, j), time))

        for node in range(self.end + 1):
            launch, land = ("launch", d, node), ("land", d, node)
            entering = self._entering(("away", d), node)
            balance = entering + self._leaving(("away", d), node, -1)
            self._row(0, [*balance, (launch, 1), (land, -1)], 0)
            self._row(0, [*entering, (land, -1)], math.inf)
            self._row(-math.inf, [*entering, (launch, 1), (flown, -1)], 0)
        ahead = [(key, -time) for key, time in drive]
        self._row(-math.inf, [*flight, (flown, service), *ahead, (("wait", d), -1)], 0)
        if longest < math.inf:
            self._row(-math.inf, [*flight, (flown, service - longest)], 0)
        if longest_drive < math.inf:
            self._row(-math.inf, [*drive, (flown, -longest_drive)], 0)

    def chosen(self, values: Iterable[float]) -> list[Key]:
        """The binary variables that are 1 in a solution."""
        columns = zip(self.column, values, self.integer, strict=True)
        return [key for key, value, integer in columns if integer and value > 0.5]

    def plan(self, values: Iterable[float]) -> Plan:
        """The plan that a solution stands for."""
        link = {key[:2]: key[2] for key in self.chosen(values) if len(key) == 3}
        route, sorties = [0], []
        launched = {i: d for (name, d), i in link.items() if name == "launch"}
        while route[-1] != self.end:
            if d := launched.get(route[-1]):
                sorties.append(Sortie(route[-1], d, link["land", d] % self.end))
            route.append(link["drives", route[-1]])
        return Plan([*route[:-1], 0], sorties)

    def values(self, plan: Plan) -> list[float]:
        """The solution that stands for a valid plan."""
        route = [*plan.truck_route[:-1], self.end]
        given: dict[Key, float] = {}
        for at, (i, j) in enumerate(pairwise(route)):
            given |= {("drives", i, j): 1, ("load", i, j): len(route) - 2 - at}
        visits = replay(self.instance, plan).journeys[0].visits
        for launch, d, rendezvous in plan.sorties:
            first, last = route.index(launch), route.index(rendezvous or self.end)
            given |= {("flown", d): 1, ("launch", d, launch): 1, ("land", d, route[last]): 1}
            given |= {("away", d, i, j): 1 for i, j in pairwise(route[first : last + 1])}
            given["wait", d] = visits[last].wait
        return [given.get(key, 0.0) for key in self.column]
