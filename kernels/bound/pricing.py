"""Finding the sorties of least reduced cost, by a depth-first search over the truck's paths.

No plain leg has a negative reduced cost. So a sortie's reduced cost without its waiting can only
grow as its path does, which bounds the search.
"""

from typing import NamedTuple

import numpy as np

from ..jit import allocating_entry, inlined
from ..layout import Array

DEEPEST = 32  # stops on a path; what lies beyond is bounded, but not searched


class Operations(NamedTuple):
    """What an operation takes. Times are infinite where there is no way."""

    legs: Array  # [from, to], with the service at `to`
    outbound: Array  # [customer, launch], with the drone's service
    inbound: Array  # [customer, rendezvous]
    spare: Array  # [customer, launch]: the battery that is left for the way back and for hovering
    drain_back: float
    handling: Array  # [launch]
    hovers: Array  # [rendezvous]: whether waiting there drains the battery
    # What the driver's service adds to the time that a flight may take without a wait, at the
    # launch; and takes from it, at the rendezvous. Then the same for hovering.
    covers: Array  # [2, node]
    delays: Array  # [2, node]
    loops: bool


class Duals(NamedTuple):
    cover: Array  # [node]
    flow: Array  # [node]
    entering: Array  # [launch, rendezvous]: of the cuts whose set holds only the second
    plain: Array  # [from, to]: a leg's reduced cost
    order: Array  # [from, k]: the targets of legs, the cheapest first
    first_cut: Array  # [node + 1]: each node's cuts lie from here to the next node's
    cut_duals: Array
    members: Array  # [cut, node]


class Found(NamedTuple):
    """For each customer: the cheapest few sorties to it, and a bound on all."""

    costs: Array  # [customer, k]
    paths: Array  # [customer, k, DEEPEST + 2]: the number of stops, and the stops from the launch
    least: Array  # [customer]


@inlined
def passing(duals: Duals, node: int, launch: int, end: int) -> float:
    """What serving a node earns from its cuts whose set holds neither end of the operation."""
    earned = 0.0
    for cut in range(duals.first_cut[node], duals.first_cut[node + 1]):
        if not (duals.members[cut, launch] or duals.members[cut, end]):
            earned += duals.cut_duals[cut]
    return earned


@inlined
def waiting(times: Operations, customer: int, launch: int, end: int, drive: float) -> float:
    """How long the truck waits for the drone; infinite if the battery fails."""
    back = times.inbound[customer, end]
    flight, moves = times.outbound[customer, launch] + back, drive > 0 or launch != end
    hover = drive + times.delays[0, launch] - times.delays[1, end] - flight if moves else 0.0
    used = times.drain_back * back + (max(hover, 0.0) if times.hovers[end] else 0.0)
    if not used <= times.spare[customer, launch]:
        return 1e300
    return max(flight - drive - times.covers[0, launch] + moves * times.covers[1, end], 0.0)


@inlined
def note(found: Found, customer: int, cost: float, path: Array, stops: int) -> float:
    """Returns the cost that a further sortie has to beat."""
    costs = found.costs[customer]
    worst, bar = 0, cost
    for k in range(len(costs)):
        worst = k if costs[k] > costs[worst] else worst
    costs[worst], found.least[customer] = cost, min(found.least[customer], cost)
    found.paths[customer, worst, 0] = stops
    for at in range(stops):
        found.paths[customer, worst, 1 + at] = path[at]
    for k in range(len(costs)):
        bar = max(bar, costs[k])
    return bar


class Stack(NamedTuple):
    path: Array
    tried: Array  # [depth]: how far the search has got in the order of that stop's legs
    drive: Array
    earned: Array  # by the stops so far, cuts aside
    reduced: Array  # without waiting
    on_path: Array  # [node]


def empty_stack(nodes: int) -> Stack:
    path, tried = np.zeros((2, DEEPEST + 1), int)
    drive, earned, reduced = np.zeros((3, DEEPEST + 1))
    return Stack(path, tried, drive, earned, reduced, np.zeros(nodes, bool))


@inlined
def search(
    times: Operations,
    duals: Duals,
    found: Found,
    stack: Stack,
    customer: int,
    launch: int,
    first_bar: float,
    budget: int,
) -> float:
    """The sorties from one launch; returns the new bar. Beyond its budget it only bounds them."""
    path, tried, drive, earned, reduced, on_path = stack
    bar, paths = first_bar, 0
    fixed = times.handling[launch] - duals.cover[customer] - duals.flow[launch]
    depth, path[0], tried[0], drive[0], earned[0] = 0, launch, 0, 0.0, 0.0
    reduced[0] = fixed + duals.flow[launch] - passing(duals, customer, launch, launch)
    loop = reduced[0] + waiting(times, customer, launch, launch, 0.0)
    if times.loops and loop < first_bar:
        bar = note(found, customer, loop, path, 1)
    on_path[launch], on_path[customer] = launch != 0, True
    while depth >= 0:
        here = path[depth]
        end = duals.order[here, min(tried[depth], len(on_path) - 1)]
        if tried[depth] == len(on_path) or not reduced[depth] + duals.plain[here, end] < bar:
            on_path[here], depth = False, depth - 1
            continue
        tried[depth] += 1
        if on_path[end]:
            continue
        paths, path[depth + 1] = paths + 1, end
        driven, gain = drive[depth] + times.legs[here, end], earned[depth] + duals.cover[end]
        cost = fixed + driven - gain + duals.flow[end] - duals.entering[launch, end]
        cost -= passing(duals, customer, launch, end)
        for at in range(1, depth + 1):
            cost -= passing(duals, path[at], launch, end)
        if cost >= bar:
            continue
        wait = waiting(times, customer, launch, end, driven)
        if cost + wait < bar:
            bar = note(found, customer, cost + wait, path, depth + 2)
        # Once the truck need not wait, plain legs do as well as a wider sortie.
        if end == 0 or wait == 0 or not may_go_on(times, customer, launch, driven):
            continue
        if paths >= budget or depth + 2 >= DEEPEST:
            found.least[customer] = min(found.least[customer], cost)
            continue
        depth += 1
        tried[depth], drive[depth], earned[depth], reduced[depth] = 0, driven, gain, cost
        on_path[end] = True
    on_path[customer] = False
    return bar


@inlined
def may_go_on(times: Operations, customer: int, launch: int, drive: float) -> bool:
    """Whether the battery may still last, after the truck has driven so long."""
    airborne = (drive - times.outbound[customer, launch]) * min(times.drain_back, 1.0)
    return not times.hovers[0] or airborne <= times.spare[customer, launch]


@allocating_entry
def price_sorties(
    times: Operations, duals: Duals, found: Found, stack: Stack, first: int, end: int, budget: int
) -> None:
    for customer in range(first, end):
        bar = found.costs[customer, 0]
        for launch in range(len(times.legs)):
            if launch != customer and times.spare[customer, launch] >= 0:
                bar = search(times, duals, found, stack, customer, launch, bar, budget)
