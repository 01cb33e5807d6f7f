"""The first plans of a fleet's chains, all without flights. They may break limits."""

import math

import numpy as np

from ...kernels.fleet.cpu import save_routes
from ...kernels.fleet.savings import RUN
from ...kernels.layout import BROKEN, IMPOSSIBLE, LONGEST_LEG, Array
from ...kernels.tours.roads import Roads
from ...staging.fleet import plans
from ...staging.fleet.instance import FleetStaging
from ...staging.neighbours import neighbour_tables

SAVED_BY_DRONES = 0.3  # at most, as a guess at how many shifts the work fills
JOINABLE = 100  # neighbours that a customer may be joined to


def roads_in(table: Array, directed: bool, threads: int = 1) -> Roads:
    """For the tour search."""
    none = np.zeros(len(table), np.int32)
    return Roads(table, none, neighbour_tables(table, none, None, threads)[1], directed)


class Savings:
    """Clarke and Wright's method, on the pairs of customers that are near each other."""

    def __init__(self, staging: FleetStaging) -> None:
        self.staging, tables = staging, staging.tables
        near, nodes = tables.nearest(JOINABLE).astype(np.int32), np.arange(len(staging.nodes))
        tails, heads = np.repeat(nodes, near.shape[1]), near.ravel()
        self.turns = not (tables.directed or staging.rules.timed)
        wanted = (tails > 0) & (heads > 0) & (tails != heads)
        tails, heads = tails[wanted], heads[wanted]
        roads = tables.roads(tails, heads)
        self.out, self.back = tables.roads(0 * nodes, nodes), tables.roads(nodes, 0 * nodes)
        order = (roads - self.back[tails] - self.out[heads]).argsort(kind="stable")
        order = order[roads[order] < LONGEST_LEG]
        self.pairs = np.column_stack([tails, heads, roads]).astype(np.int32)[order]

    def routes(self, limited: bool = True) -> list[list[int]]:
        """As many as it takes."""
        sites, trucks = self.staging.sites, self.staging.trucks[:1].copy()
        runs, links = np.zeros(len(sites), RUN), np.zeros((len(sites), 2), np.int32)
        runs["first"] = runs["last"] = np.arange(len(sites))
        runs["out"], runs["back"], runs["latest"] = self.out, self.back, IMPOSSIBLE
        runs["load"], runs["duration"] = sites["load"], sites["service"]
        if not limited:
            trucks["capacity"] = trucks["shift"] = IMPOSSIBLE
        elif self.staging.rules.timed:
            runs["earliest"], runs["latest"] = sites["opens"], sites["closes"]
        save_routes(runs, trucks, self.pairs, self.turns, links)
        firsts = np.flatnonzero((links[:, 1] == 0) & (runs["first"] == np.arange(len(runs))))
        beside = links.sum(axis=1).tolist()
        return [_walk(beside, first) for first in firsts[1:].tolist()]

    def tour(self) -> Array:
        """Through all customers, with the depot at both ends."""
        return np.concatenate([[0], *self.routes(limited=False), [0]])


def _walk(beside: list[int], node: int) -> list[int]:
    """Along a run from one end, given the sum of each customer's two neighbours."""
    route, before = [], 0
    while node:
        route.append(node)
        before, node = node, beside[node] - before
    return route


def first_plan(staging: FleetStaging, savings: Savings, tour: Array) -> tuple[Array, int]:
    """The best of a few ways to share the customers among the trucks, and its cost."""

    def priced(routes: list[Array]) -> tuple[Array, int]:
        plan = plans.of_stops(staging, routes)
        return plan, plans.replayed(staging, plan).cost

    found = [priced(cut_tour(staging, tour, np.random.default_rng(0)))]
    if len(routes := savings.routes()) <= len(staging.trucks):
        found.append(priced(routes))
    if min(cost for _, cost in found) >= BROKEN or (
        staging.rules.timed and staging.rules.per_longest
    ):
        found.append(priced(packed(staging, tour)))
    return min(found, key=lambda pair: pair[1])


def cut_tour(staging: FleetStaging, tour: Array, random: np.random.Generator) -> list[Array]:
    """A short tour in as few routes as may do."""
    customers, trucks, truck = tour[1:-1].astype(np.intp), len(staging.trucks), staging.trucks[0]
    if trucks > 1:
        customers = np.roll(customers, random.integers(len(customers)))
    legs, sites = staging.tables.roads(np.roll(customers, 1), customers), staging.sites[customers]
    times = np.where(legs < LONGEST_LEG, legs, 0) + sites["service"] + 1.0
    loads = sites["load"].astype(float)
    by_load = loads.sum() / max(truck.capacity, 1)
    by_time = times.sum() / max(truck.shift, 1)
    by_time *= 1.1 - SAVED_BY_DRONES * random.random() * (staging.rules.drones > 0)
    wanted = max(1, by_load, by_time)
    count = trucks if staging.rules.per_longest else min(math.ceil(wanted), trucks)
    sizes = loads + 1e-9 if by_load > max(by_time, 0.8 * count) else times
    owner = (count * (sizes.cumsum() - sizes / 2) / sizes.sum()).astype(int)
    return np.split(customers, np.flatnonzero(np.diff(owner)) + 1)


def packed(staging: FleetStaging, tour: Array) -> list[Array]:
    """Routes that keep the limits if they can: each customer in turn ends the best one."""
    customers, sites, roads = tour[1:-1].astype(np.intp), staging.sites, staging.tables.roads
    trucks, nodes = staging.trucks, np.arange(len(sites))
    routes: list[list[int]] = [[] for _ in trucks]
    ends, clocks, loads = np.zeros((3, len(trucks)), np.int64)
    home = roads(nodes, 0 * nodes)
    for node in customers[sites["closes"][customers].argsort(kind="stable")].tolist():
        site, legs = sites[node], roads(ends, np.array(node))
        serving = np.maximum(clocks + legs, site.opens)
        leaving, carried = serving + site.service, loads + site.load
        excess = np.maximum(serving - site.closes, 0) * staging.rules.timed
        excess += np.maximum(leaving + home[node] - trucks["shift"], 0)
        excess += np.maximum(carried - trucks["capacity"], 0)
        added = leaving if staging.rules.per_longest else legs - home[ends]
        best = np.flatnonzero(excess == excess.min())
        truck = best[added[best].argmin()]
        routes[truck].append(node)
        ends[truck], clocks[truck], loads[truck] = node, leaving[truck], carried[truck]
    return routes
