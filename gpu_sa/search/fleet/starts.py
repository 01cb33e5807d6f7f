"""The first plans of a fleet's chains. They fly only if no truck drives, and may break limits."""

import math
from typing import Any

import numpy as np

from ...host.evaluate import load
from ...host.evaluate.time import lateness, service_end
from ...kernels.fleet.cpu import save_routes
from ...kernels.fleet.layout import BARRED, RELOAD, REST, RETURN, START
from ...kernels.fleet.savings import RUN
from ...kernels.layout import BROKEN, IMPOSSIBLE, LONGEST_LEG, NEVER, Array
from ...kernels.tours.roads import DEPTH, Roads
from ..neighbours import neighbour_tables
from . import plans
from .staging import FleetStaging

SAVED_BY_DRONES = 0.3  # at most, as a guess at how many shifts the work fills
BREACH = 100  # What a tick beyond a limit costs a first plan, in ticks of road.
MOST_SIZES = 5  # of truck, for each of which routes are joined
JOINABLE = 100  # neighbours that a customer may be joined to


def roads_in(table: Array, directed: bool, threads: int = 1) -> Roads:
    """For the tour search, which takes a stack."""
    tables, none = table[None], np.zeros((1, len(table)), np.int32)
    return Roads(
        tables,
        none,
        neighbour_tables(tables, none, None, threads)[1],
        np.array([directed]),
        np.array([DEPTH]),
    )


class Savings:
    """Clarke and Wright's method, on the pairs of customers that are near each other."""

    def __init__(self, staging: FleetStaging) -> None:
        self.staging, tables = staging, staging.tables
        nodes = np.arange(staging.customers + 1)
        near = tables.nearest(len(nodes), JOINABLE).astype(np.int32)
        tails, heads = np.repeat(nodes, near.shape[1]), near.ravel()
        self.turns = not (tables.directed or staging.rules.timed)
        wanted = (tails > 0) & (heads > 0) & (tails != heads)
        tails, heads = tails[wanted], heads[wanted]
        roads = tables.roads(tails, heads)
        self.out = staging.sites["remote"][nodes]
        self.back = np.min(
            [tables.roads(nodes, end) for end in np.unique(staging.trucks["end"])], 0
        )
        order = (roads - self.back[tails] - self.out[heads]).argsort(kind="stable")
        order = order[roads[order] < LONGEST_LEG]
        self.pairs = np.column_stack([tails, heads, roads]).astype(np.int32)[order]

    def routes(self, truck: int = 0, limited: bool = True) -> list[list[int]]:
        """As many as it takes of some truck."""
        sites, trucks = self.staging.sites[: len(self.out)], self.staging.trucks[[truck]]
        trucks["due"] += trucks["leaves"]
        runs, links = np.zeros(len(sites), RUN), np.zeros((len(sites), 2), np.int32)
        runs["first"] = runs["last"] = np.arange(len(sites))
        runs["out"], runs["back"], runs["latest"] = self.out, self.back, IMPOSSIBLE
        runs["load"], runs["duration"] = sites["load"], sites["service"]
        if not limited:
            trucks["capacity"] = trucks["shift"] = trucks["due"] = IMPOSSIBLE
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
        plan = within_limits(staging, plans.of_stops(staging, routes))
        return plan, plans.replayed(staging, plan).cost

    found = [priced(cut_tour(staging, tour, np.random.default_rng(0)))]
    for truck in np.unique(staging.starters["capacity"], return_index=True)[1][-MOST_SIZES:]:
        if len(routes := savings.routes(truck)) <= len(staging.starters) or staging.rules.strict:
            found.append(priced(on_trucks(staging, routes)))
    all_miss_stops = min(cost for _, cost in found) >= staging.rules.per_missed
    if all_miss_stops or (staging.rules.timed and staging.rules.per_longest):
        found.append(priced(packed(staging, tour)))
    if staging.rules.all_prizes:  # Dropping a route is easy for a chain, and opening one is hard.
        return min(found, key=lambda pair: (pair[1] >= BROKEN, -len(pair[0]), pair[1]))
    return min(found, key=lambda pair: pair[1])


def cut_tour(staging: FleetStaging, tour: Array, random: np.random.Generator) -> list[Array]:
    """A short tour in as few routes as may do."""
    customers, trucks, truck = tour[1:-1].astype(np.intp), len(staging.starters), staging.starters
    if trucks > 1:
        customers = np.roll(customers, random.integers(len(customers)))
    legs, sites = staging.tables.roads(np.roll(customers, 1), customers), staging.sites[customers]
    times = np.where(legs < LONGEST_LEG, legs, 0) + sites["service"] + 1.0
    loads = sites["load"].astype(float)
    by_load = loads.sum() / max(truck["capacity"].mean(), 1)
    by_time = times.sum() / max(np.minimum(truck["shift"], truck["due"]).mean(), 1)
    by_time *= 1.1 - SAVED_BY_DRONES * random.random() * (staging.rules.drones > 0)
    wanted = max(1, by_load, by_time)
    count = trucks if staging.rules.per_longest else min(math.ceil(wanted), trucks)
    sizes = loads + 1e-9 if by_load > max(by_time, 0.8 * count) else times
    owner = (count * (sizes.cumsum() - sizes / 2) / sizes.sum()).astype(int).clip(max=count - 1)
    return on_trucks(staging, np.split(customers, np.flatnonzero(np.diff(owner)) + 1))


def on_trucks(staging: FleetStaging, routes: list[Any]) -> list[Any]:
    """A route for each truck, where it fits best. If there are too many, the least worth go."""
    trucks, sites, roads = staging.starters, staging.sites, staging.tables.roads
    if len(routes) > len(trucks):
        routes = sorted(routes, key=lambda route: -sites["gain"][route].sum())[: len(trucks)]
    if not trucks["model"].any():
        return routes
    from scipy.optimize import linear_sum_assignment

    costs = np.zeros((len(routes), len(trucks)))
    for row, route in zip(costs, map(np.asarray, routes), strict=True):
        way = roads(trucks["start"], route[:1]) + roads(route[-1:], trucks["end"]).astype(float)
        way += roads(route[:-1], route[1:]).sum()
        excess = load.excess(sites["load"][route].sum(), trucks["capacity"])
        excess = excess + lateness(way + sites["service"][route].sum(), 0, trucks["due"])
        excess += lateness(trucks["leaves"], 0, sites["closes"][route].min())
        barred = staging.worths[sites["worths"][route, None] + trucks["sort"]] == BARRED
        row += way * (trucks["per_drive"] + trucks["per_length"] + 1) + trucks["fee"]
        row += (excess + barred.sum(axis=0) * float(LONGEST_LEG)) * BREACH * staging.rules.unit
    owner = dict(zip(*linear_sum_assignment(costs)[::-1], strict=True))
    return [routes[owner[truck]] if truck in owner else [] for truck in range(len(trucks))]


def within_limits(staging: FleetStaging, plan: Array) -> Array:
    """If every stop may be left out, the plan without the free stops of its broken routes."""
    if not staging.rules.strict or (times := plans.replayed(staging, plan)).cost < BROKEN:
        return plan
    trucks = staging.trucks
    breaks = times.breaks_limits(trucks)
    in_broken = breaks[np.cumsum(times.kinds == START) - (times.kinds == START)]
    is_free = (times.nodes > 0) & (staging.sites["held"][times.nodes] == 0)
    is_free |= np.isin(times.kinds, (REST, RETURN, RELOAD)) & (trucks["settled"] == -NEVER).all()
    return np.append(times.codes[~(in_broken & is_free)], times.levels)


def packed(staging: FleetStaging, tour: Array) -> list[Array]:
    """Routes that keep the limits if they can: each customer in turn ends the best one."""
    customers, sites, roads = tour[1:-1].astype(np.intp), staging.sites, staging.tables.roads
    trucks, routes = staging.starters, [list[int]() for _ in staging.starters]
    ends, clocks, loads = trucks["start"].copy(), trucks["leaves"].copy(), 0 * trucks["capacity"]
    due = trucks["leaves"] + trucks["due"]
    for node in customers[sites["closes"][customers].argsort(kind="stable")].tolist():
        site, legs = sites[node], roads(ends, np.array(node))
        arrival, carried = clocks + legs, loads + site.load
        leaving = service_end(arrival, site.opens, site.service)
        excess = lateness(arrival, site.opens, site.closes) * staging.rules.timed
        excess += lateness(leaving + roads(np.array(node), trucks["end"]), 0, due)
        excess += (staging.worths[site.worths + trucks["sort"]] == BARRED) * NEVER
        excess += load.excess(carried, trucks["capacity"])
        added = leaving if staging.rules.per_longest else legs - roads(ends, trucks["end"])
        best = np.flatnonzero(excess == excess.min())
        if site.optional and excess.min() > 0:
            continue
        truck = best[added[best].argmin()]
        routes[truck].append(node)
        ends[truck], clocks[truck], loads[truck] = node, leaving[truck], carried[truck]
    return routes
