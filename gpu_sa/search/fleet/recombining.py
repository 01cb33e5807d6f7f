"""The cheapest plan that the routes of many plans make: set partitioning, by HiGHS."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ...kernels.fleet.layout import HOME, LIMITS, START
from ...kernels.layout import Array
from . import plans
from .staging import FleetStaging

ROUTES_PER_CUSTOMER = 3  # that the integer program gets; with more it seldom ends in time


class Candidate(NamedTuple):
    """A route that keeps its limits."""

    model: int  # of its truck
    customers: frozenset[int]
    cost: int
    codes: Array


def adds_up(staging: FleetStaging) -> bool:
    """Whether a plan's objective is a sum over its routes, and nothing outranks it."""
    return not (staging.rules.per_longest or staging.rules.all_worth)


def recombined(
    staging: FleetStaging, best: Array, others: Iterable[Array], must_end: Callable[[], bool]
) -> Array:
    """`best` has to keep every limit. So does the result, which is no dearer."""
    own = list(_candidates(staging, best))
    cheapest: dict[tuple[int, frozenset[int]], Candidate] = {}
    for route in own + [route for plan in others for route in _candidates(staging, plan)]:
        known = cheapest.get(key := (route.model, route.customers))
        cheapest[key] = route if known is None or route.cost < known.cost else known
    if not own:
        return best
    # HiGHS fixes its number of threads when a thread first calls it, and would take all cores.
    with ThreadPoolExecutor(1) as thread:
        chosen = thread.submit(_chosen, staging, [*cheapest.values()], len(own), must_end).result()
    garage, routes = staging.garage, [np.array([HOME])] * len(staging.trucks)
    trucks = garage.places([route.model for route in chosen], garage.staged)
    for truck, route in zip(trucks, chosen, strict=True):
        routes[truck] = route.codes
    return plans.of_routes(staging, routes, best[-LIMITS:])


def _candidates(staging: FleetStaging, plan: Array) -> Iterator[Candidate]:
    times, trucks = plans.replayed(staging, plan), staging.trucks
    costs = times.routes["duration"] - times.routes["delay"]
    if staging.rules.travel_counts:
        costs = times.routes["travel"] + trucks["fee"]
    ends = np.flatnonzero(times.kinds == START)
    firsts = np.append(0, ends[:-1] + 1)
    for truck in np.flatnonzero(~times.breaks_limits(trucks)):
        jobs = slice(firsts[truck], ends[truck])
        if customers := frozenset(times.nodes[jobs].tolist()) - {0}:
            model = int(trucks["model"][truck])
            yield Candidate(model, customers, int(costs[truck]), times.codes[jobs])


def _chosen(
    staging: FleetStaging, routes: list[Candidate], first_plan: int, must_end: Callable[[], bool]
) -> list[Candidate]:
    """The routes up to `first_plan` make a plan. Of the others, the most promising are tried."""
    solver, count = _relaxation(staging, routes), len(routes)
    for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
        callback.subscribe(lambda event: event.interrupt(must_end()))
    solver.run()
    if must_end():
        return routes[:first_plan]
    reduced_costs, in_plan = np.array(solver.getSolution().col_dual), np.arange(count) < first_plan
    unlikely = np.where(in_plan, -np.inf, reduced_costs).argsort(kind="stable")
    unlikely = unlikely[first_plan + ROUTES_PER_CUSTOMER * staging.customers :].astype(np.int32)
    solver.changeColsBounds(len(unlikely), np.sort(unlikely), *np.zeros((2, len(unlikely))))
    columns = np.arange(count, dtype=np.int32)
    solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    solver.setSolution(count, columns, in_plan.astype(float))
    solver.run()
    solution = solver.getSolution()
    taken = np.array(solution.col_value) > 0.5 if solution.value_valid else in_plan
    return [routes[at] for at in np.flatnonzero(taken)]


def _relaxation(staging: FleetStaging, routes: list[Candidate]) -> Any:
    """A row for each customer, who is served once, and one for the trucks of each model."""
    import highspy

    solver, customers = highspy.Highs(), staging.customers
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        solver.setOptionValue(option, value)
    trucks = np.bincount(staging.trucks["model"])
    least = np.append(1.0 - staging.sites["optional"][1 : customers + 1], 0 * trucks)
    most, none = np.append(np.ones(customers), trucks), np.zeros(0, np.int32)
    solver.addRows(len(least), least, most, 0, none, none, np.zeros(0))
    rows = [[*(node - 1 for node in r.customers), customers + r.model] for r in routes]
    firsts = np.cumsum([0, *map(len, rows[:-1])], dtype=np.int32)
    entries = np.concatenate(rows, dtype=np.int32)
    costs = np.array([route.cost for route in routes], float)
    costs /= np.abs(costs).mean() or 1
    bounds, ones = (np.zeros(len(routes)), np.ones(len(routes))), np.ones(len(entries))
    solver.addCols(len(routes), costs, *bounds, len(entries), firsts, entries, ones)
    return solver
