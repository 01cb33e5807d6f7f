"""Between plans and the rows in which the fleet's chain keeps them."""

import numpy as np

from ..host.plan import Job, Plan
from ..kernels.fleet.chain import space
from ..kernels.fleet.costs import FIRST_LEVEL, HIGHEST_LEVEL
from ..kernels.fleet.cpu import is_fleet_plan, launch_fleet
from ..kernels.fleet.layout import (
    ANY,
    CONTRARY,
    DRIVE,
    HOME,
    JOB,
    LAUNCH,
    PENALTIES,
    RECOVER,
    ROW_MASK,
    UNSERVED,
    row_count,
)
from ..kernels.layout import Array, Chains, Launch, Schedule
from .fleet import FleetStaging

VERBS = {DRIVE: "drive", HOME: "drive", LAUNCH: "launch", RECOVER: "recover"}
# A launch of no steps reads none of these tables, but has to have the types of one that does.
_IDLE = Schedule(
    0,
    np.zeros(1, np.int64),
    False,
    np.zeros(1, np.uint16),
    np.zeros(1, np.uint8),
    np.zeros((1, 1), np.uint16),
)


class Rings:
    def __init__(self, staging: FleetStaging) -> None:
        self.problem, self.nodes = staging.problem, staging.nodes
        self.rows = row_count(len(self.nodes), int(self.problem.trucks))
        self.length = self.rows + PENALTIES
        self.starts = range(2 * len(self.nodes), self.rows, 3)
        scratch, saving = space(self.rows)
        self._scratch, self._saving = (
            np.zeros((1, scratch), np.uint16),
            np.zeros((1, saving), np.int32),
        )

    def linked(self, routes: list[list[int]]) -> Array:
        """The plan with these rows in its routes, in which 0 stands for the drive home."""
        stops = np.zeros(self.length, np.uint16)
        stops[self.rows :] = FIRST_LEVEL
        for truck, start in enumerate(self.starts):
            own = routes[truck] if truck < len(routes) else []
            ring = [start, *(row or start + 1 for row in own), *[start + 1] * (0 not in own)]
            stops[ring] = [*ring[1:], start]
        return stops

    def is_plan(self, stops: Array) -> bool:
        if stops.dtype != np.uint16 or stops.shape != (self.length,):
            return False
        sizes = len(self.nodes), int(self.problem.trucks)
        sound = is_fleet_plan(np.ascontiguousarray(stops), *sizes, self._saving[0])
        return sound and stops[self.rows :].max() <= HIGHEST_LEVEL

    def cost_of(self, stops: Array) -> int:
        cost, copies = np.zeros(1, np.int64), (stops[None].copy(), stops[None].copy())
        chains = Chains(*copies, cost, cost.copy(), self._scratch, self._saving)
        launch_fleet(self.problem, _IDLE, Launch(0, 0, 0, 0, 0), chains)
        return int(cost[0])

    def plan(self, stops: Array) -> Plan:
        routes, names = [], self.nodes.tolist()
        for ring in self._timed(stops):
            jobs, here, waiting = [], 0, False
            for row, kind, unserved in ring:
                if waiting and (kind >= DRIVE or not unserved):
                    jobs.append(Job("serve", here))
                node = 0 if kind == HOME else names[row >> 1]
                jobs.append(Job(VERBS[kind], node))
                here, waiting = node if kind >= DRIVE else here, unserved
                if kind == DRIVE and not unserved:
                    jobs.append(Job("serve", here))
            routes += [jobs] if len(jobs) > 1 else []
        return Plan.from_jobs(routes)

    def stops(self, plan: Plan) -> Array:
        """The rows for a plan's drives, launches and recoveries, with its services where it may."""
        number, routes, unserved = np.argsort(self.nodes).tolist(), [], {}
        for route in (route for route in plan.routes if len(route.jobs) > 1):
            rows, waiting = [], False
            for verb, node in route.jobs:
                waiting = node != 0 if verb == "drive" else waiting and verb != "serve"
                if verb != "serve":
                    rows.append(2 * number[node] + (verb == "recover"))
                    unserved[rows[-1]] = waiting
            routes.append(rows)
        stops = self.linked(routes)
        while self.problem.serves == ANY:  # Each turn mends at least the first job of each route.
            wrong = [
                next((row for row, kind, now in ring if kind < DRIVE and now != unserved[row]), 0)
                for ring in self._timed(stops)
            ]
            if not any(wrong):
                break
            stops[[row for row in wrong if row]] ^= CONTRARY
        return stops

    def _timed(self, stops: Array) -> list[list[tuple[int, int, bool]]]:
        """Each route's rows, their kinds, and whether the stop is still unserved after them."""
        self.cost_of(stops)
        jobs, following = self._scratch[0].view(JOB), (stops & ROW_MASK).tolist()
        kinds, unserved = jobs["kind"].tolist(), (jobs["state"] & UNSERVED > 0).tolist()
        rings: list[list[tuple[int, int, bool]]] = []
        for start in self.starts:
            rings.append([])
            row = following[start]
            while row != start:
                rings[-1].append((row, kinds[row], unserved[row]))
                row = following[row]
        return rings
