"""Giving a whole order its roles."""

from ..jit import portable
from ..layout import DRONE, NEVER, Problem, Tour, Windows
from .split import EDGE, measure, split, write_roles
from .tour import index_tour, is_joint, leg, node_at


@portable
def split_whole(problem: Problem, tour: Tour, windows: Windows) -> int:
    """Choose the best roles, and index the tour; returns its cost. The slots must be wide."""
    size = len(tour.stops)
    for at in range(size - 1, -1, -1):
        node = node_at(tour.stops, at)
        windows[at].node, windows[at].detour = node, NEVER if node else EDGE
        tour.position[node] = at
    measure(problem, tour, windows, size)
    split(problem, windows, size, 0)
    write_roles(tour, windows, size)
    tidy(problem, tour)
    return index_tour(problem, tour, 0, size - 1, 0, 1)


@portable
def tidy(problem: Problem, tour: Tour) -> None:
    """Put each drone customer where it lengthens its sortie's order least.

    That changes no plan, but plans with the same sortie then have the same legs.
    """
    stops, launch, flown = tour.stops, 0, 0
    for at in range(1, len(stops)):
        flown = at if stops[at] >= DRONE else flown
        if not is_joint(stops, at):
            continue
        if flown > launch and at - launch > 2:
            customer, best, least = node_at(stops, flown), flown, NEVER
            for place in range(launch + 1, at):
                before = node_at(stops, place - 1 if place <= flown else place)
                after = node_at(stops, place if place < flown else place + 1)
                detour = leg(problem, before, customer) + leg(problem, customer, after)
                detour -= leg(problem, before, after)
                if detour < least:
                    best, least = place, detour
            while flown != best:
                step = 1 if best > flown else -1
                stops[flown] = stops[flown + step]
                flown += step
            stops[best] = customer | DRONE
        launch = at
