"""Choosing the roles in the windows, exactly.

The buffer holds the windows end to end. The first and last node of each is a joint, which has
EDGE for its detour; no sortie reaches past one. Conditions are joined by `&` and `|`, as each
`and` or `or` would be one more place for a warp's lanes to part.
"""

from ..jit import int32, portable
from ..layout import DRONE, JOINT, LONGEST_SPAN, NEVER, TRUCK_ONLY, Problem, Tour, Windows
from .tour import leg

EDGE = -NEVER


@portable
def measure(problem: Problem, tour: Tour, windows: Windows, size: int) -> int:
    """Fill in the tables that `split` reads, from the back. Returns what the tour saves there now.

    `hope` lets nobody wait, and only keeps two neighbours from both being flown.
    """
    handling = problem.handling - (problem.depot_rebate if windows[0].node == 0 else 0)
    here, after = windows[size - 2].node, windows[size - 1].node
    leaving = leg(problem, here, after)
    remaining = hope = later_hope = savings = 0
    windows[size - 1].remaining = windows[size - 1].saved = windows[0].saved = 0
    windows[size - 1].hope = windows[size].hope = windows[size + 1].hope = 0
    at = size - 2
    while at > 0:
        before = windows[at - 1].node
        arriving = leg(problem, before, here)
        detour = arriving + leaving - leg(problem, before, after)
        detour = detour if problem.service[here] < NEVER else EDGE + 1
        detour = min(detour, windows[at].detour)
        remaining += leaving
        savings += tour.saving[here]
        hope, later_hope = max(hope, later_hope + detour - handling), hope
        windows[at].detour = detour
        windows[at].remaining = remaining
        windows[at].hope = hope
        windows[at].saved = 0
        here, after, leaving = before, here, arriving
        at -= 1
    windows[0].remaining = remaining + leaving
    return savings


@portable
def try_launch(
    problem: Problem, windows: Windows, i: int, d: int, farthest: int, top: int, needed: int
) -> tuple[int, int]:
    """Try the sorties from index i to the customer at d, which reach `top` if nobody waits.

    Returns the farthest rendezvous still worth trying from an earlier launch, and the best saving.
    """
    customer = windows[d].node
    out = problem.outbound[customer, windows[i].node] + problem.service[customer]
    start = windows[i].remaining - windows[d].detour
    drive_limit = int32(min(problem.drive_limit, NEVER))
    j, farthest, best = d, min(farthest, i + LONGEST_SPAN), 0
    while j < farthest:
        j += 1
        drive = start - windows[j].remaining
        fly = out + problem.inbound[customer, windows[j].node]
        flies, drives = fly <= problem.flight_limit, drive <= drive_limit
        saved = top - max(fly - drive, 0) if flies & drives else 0
        best = max(best, saved)
        if saved > windows[j].saved:
            windows[j].saved, windows[j].sortie = saved, ((j - i) << 8) + j - d
        last = (windows[j].detour == EDGE) | (top + windows[j + 2].hope < needed)
        # Once the truck is the slower one, no wider sortie saves more.
        too_wide = (not drives) | (flies & (drive >= fly))
        farthest = j - 1 if too_wide else j if last else farthest
    return farthest, best


@portable
def try_customer(
    problem: Problem, windows: Windows, size: int, d: int, rebate: int, needed: int
) -> int:
    """Try the sorties to the customer at d; returns the best saving."""
    gain, to_beat = windows[d].detour - problem.handling, bar(windows, d, needed)
    i, farthest, best = d - 1, size, 0
    # Savings only shrink towards the start, so the first launch that cannot win is the last.
    while windows[i].saved + gain > to_beat:
        top = windows[i].saved + gain
        farthest, found = try_launch(problem, windows, i, d, farthest, top, needed)
        best = max(best, found)
        if (farthest <= d) | (windows[i].detour == EDGE):
            break
        i -= 1
    if rebate > 0 and gain + rebate > to_beat:  # A free launch can beat a narrower sortie.
        best = max(best, try_launch(problem, windows, 0, d, size, gain + rebate, needed)[1])
    return best


@portable
def bar(windows: Windows, d: int, needed: int) -> int:
    """The saving that a sortie to the customer at d has to beat."""
    return max(windows[d].saved, needed - 1 - windows[d + 2].hope)


@portable
def split(problem: Problem, windows: Windows, size: int, needed: int) -> int:
    """The greatest saving that sorties can make, or some figure below `needed` if that is less."""
    rebate = problem.depot_rebate if windows[0].node == 0 else 0
    saved = best = d = 0  # with the drone on board at d, and anywhere
    while True:
        # Each lane first walks to its next promising customer, so that a warp tries them together.
        while True:
            d += 1
            hope = max(saved + windows[d].hope, best + windows[d + 1].hope)
            alive = (d < size - 1) & (hope >= needed)
            rebate = 0 if windows[d].detour == EDGE else rebate
            top = saved + windows[d].detour - problem.handling + rebate
            windows[d].saved = saved = max(saved, windows[d].saved)
            if (not alive) | (top > bar(windows, d, needed)):
                break
        if not alive:
            return best if d == size - 1 else needed - 1
        best = max(best, try_customer(problem, windows, size, d, rebate, needed))


@portable
def write_roles(tour: Tour, windows: Windows, size: int) -> None:
    """Put the split into a tour whose nodes are in place."""
    launch, flown, saving = size, size, 0
    at = size - 1
    while at > 0:
        node, role = windows[at].node, TRUCK_ONLY
        if at == flown:
            role = DRONE
        elif at <= launch:
            role = JOINT
            if windows[at].saved > windows[at - 1].saved:  # A sortie ends here.
                sortie = int32(windows[at].sortie)
                launch, flown = at - (sortie >> 8), at - (sortie & 0xFF)
                saving = windows[at].saved - windows[launch].saved
        tour.stops[tour.position[node]] = node | role
        tour.saving[node] = saving if role == DRONE else 0
        at -= 1
