"""Choosing the roles in the windows, exactly.

The buffer holds the windows end to end. The first and last node of each is a joint, which has
EDGE for its detour; no sortie reaches past one.
"""

from .jit import int64, portable, uint32
from .layout import DRONE, JOINT, LONGEST_SPAN, NEVER, TRUCK_ONLY, Problem, Tour, Windows
from .tour import leg

EDGE = -NEVER


@portable
def measure(problem: Problem, windows: Windows, size: int) -> None:
    """Fill in the tables that `split` reads, from the back.

    `hope` lets nobody wait, and only keeps two neighbours from both being flown.
    """
    handling = problem.handling - (problem.depot_rebate if windows.node[0] == 0 else 0)
    here, after = windows.node[uint32(size - 2)], windows.node[uint32(size - 1)]
    leaving = leg(problem, here, after)
    remaining = hope = later_hope = 0
    windows.remaining[uint32(size - 1)] = windows.saved[uint32(size - 1)] = windows.saved[0] = 0
    windows.hope[uint32(size - 1)] = windows.hope[uint32(size)] = 0
    at = size - 2
    while at > 0:
        before = windows.node[uint32(at - 1)]
        arriving = leg(problem, before, here)
        detour = arriving + leaving - leg(problem, before, after)
        detour = detour if problem.service[here] < NEVER else int64(EDGE + 1)
        detour = min(detour, int64(windows.detour[uint32(at)]))
        remaining += leaving
        hope, later_hope = max(hope, later_hope + detour - handling), hope
        windows.detour[uint32(at)] = detour
        windows.remaining[uint32(at)] = remaining
        windows.hope[uint32(at)] = hope
        windows.saved[uint32(at)] = 0
        here, after, leaving = before, here, arriving
        at -= 1
    windows.remaining[0] = remaining + leaving


@portable
def try_launch(
    problem: Problem, windows: Windows, i: int, d: int, farthest: int, top: int
) -> tuple[int, int]:
    """Try the sorties from index i to the customer at d, which reach `top` if nobody waits.

    Returns the farthest rendezvous still worth trying from an earlier launch, and the best saving.
    """
    customer = windows.node[uint32(d)]
    out = int64(problem.outbound[customer, windows.node[uint32(i)]]) + problem.service[customer]
    start = int64(windows.remaining[uint32(i)]) - windows.detour[uint32(d)]
    j, best = d, 0
    while j < min(farthest, i + LONGEST_SPAN) and windows.detour[uint32(j)] != EDGE:
        j += 1
        drive = start - windows.remaining[uint32(j)]
        if drive > problem.drive_limit:
            return j - 1, best
        fly = out + problem.inbound[customer, windows.node[uint32(j)]]
        if fly <= problem.flight_limit:
            saved = top - max(fly - drive, 0)
            best = max(best, saved)
            if saved > windows.saved[uint32(j)]:
                windows.saved[uint32(j)] = saved
                windows.launch[uint32(j)] = i
                windows.flown[uint32(j)] = d
            if drive >= fly:  # The truck is the slower one, so no wider sortie saves more.
                return j - 1, best
    return j, best


@portable
def split(problem: Problem, windows: Windows, size: int, needed: int) -> int:
    """The greatest saving that sorties can make, or some figure below `needed` if that is less."""
    rebate = problem.depot_rebate if windows.node[0] == 0 else 0
    saved = best = 0  # with the drone on board at d, and anywhere
    for d in range(1, size - 1):
        if max(saved + windows.hope[uint32(d)], best + windows.hope[uint32(d + 1)]) < needed:
            return needed - 1
        saved = max(saved, int64(windows.saved[uint32(d)]))
        windows.saved[uint32(d)] = saved
        gain = int64(windows.detour[uint32(d)]) - problem.handling
        to_beat = max(saved, needed - 1 - windows.hope[uint32(d + 2)])
        i, farthest = d - 1, size
        # Savings only shrink towards the start, so the first launch that cannot win is the last.
        while windows.saved[uint32(i)] + gain > to_beat:
            top = windows.saved[uint32(i)] + gain
            farthest, found = try_launch(problem, windows, i, d, farthest, top)
            best = max(best, found)
            if farthest == d or windows.detour[uint32(i)] == EDGE:
                break
            i -= 1
        if rebate > 0:  # A free launch at the depot can beat a narrower sortie.
            if windows.detour[uint32(d)] == EDGE:
                rebate = 0
            elif gain + rebate > to_beat:
                best = max(best, try_launch(problem, windows, 0, d, size, gain + rebate)[1])
    windows.saved[uint32(size - 1)] = best
    return best


@portable
def write_roles(tour: Tour, windows: Windows, size: int) -> None:
    """Put the split into a tour whose nodes are in place."""
    launch, flown, saving = size, size, 0
    at = size - 1
    while at > 0:
        node, role = windows.node[uint32(at)], TRUCK_ONLY
        if at == flown:
            role = DRONE
        elif at <= launch:
            role = JOINT
            if windows.saved[uint32(at)] > windows.saved[uint32(at - 1)]:  # A sortie ends here.
                launch, flown = int64(windows.launch[uint32(at)]), int64(windows.flown[uint32(at)])
                saving = int64(windows.saved[uint32(at)]) - windows.saved[uint32(launch)]
        tour.stops[tour.position[node]] = node | role
        tour.saving[node] = saving if role == DRONE else 0
        at -= 1
