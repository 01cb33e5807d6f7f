"""How much later a truck can leave.

Routes are timed from the earliest start. A later one reaches a job only once it has used up the
waiting before it. So three numbers, handed from job to job, tell what any later start would do.
"""

from typing import NamedTuple

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ..layout import Rules

MOST_TRIALS, GOING_BACK, OVER = 24, -1, -2


class Leeway(NamedTuple):
    gap: int  # the delay that does not reach this far
    spare: int  # the most that keeps all windows and batteries so far
    needs: int  # the least that keeps the batteries, which waiting would drain


class Hovering(NamedTuple):
    """A drone's waiting on one sortie, from the earliest start."""

    gap: int  # at its launch
    idle: int  # at its customers
    ahead: int  # of the driver at the rendezvous; negative if the driver waits


@portable
def through_window(leeway: Leeway, wait: int, until_closing: int) -> Leeway:
    """After a window, for which the driver waits so long."""
    spare = min(leeway.spare, leeway.gap + max(until_closing, 0))
    return Leeway(min(leeway.gap + wait, NEVER), spare, leeway.needs)


@portable
def after_meeting(leeway: Leeway, sortie: Hovering) -> Leeway:
    """Of driver and drone, the one that a delay reaches first passes it on."""
    by_driver = leeway.gap + max(-sortie.ahead, 0)
    by_drone = sortie.gap + sortie.idle + max(sortie.ahead, 0)
    return Leeway(min(by_driver, by_drone, NEVER), leeway.spare, leeway.needs)


class Trial(NamedTuple):
    """A later start may meet a later window, and still get home as early. So that is tried."""

    ready: int  # the start with which the route is to be timed
    kept: int  # the last that did no harm,
    duration: int  # and the route's sums then
    late: int
    number: int


@portable
def first_trial() -> Trial:
    return Trial(0, 0, int64(0), int64(0), 0)


@portable
def next_trial(rules: Rules, truck: Array, route: Array, trial: Trial) -> Trial:
    """Given the route as timed for a trial. The next has the number OVER if that timing stands."""
    is_worse = route.duration > trial.duration or route.late > trial.late or route.faults > 0
    if trial.number == GOING_BACK or not (rules.closures and rules.late):
        return Trial(0, 0, int64(0), int64(0), OVER)
    if trial.number > 0 and is_worse:
        return Trial(trial.kept, 0, int64(0), int64(0), GOING_BACK)
    is_hopeless = route.late >= NEVER or route.faults > 0 or trial.number == MOST_TRIALS
    if is_hopeless or truck.spare == 0 or route.delay + rules.band >= route.waits:
        return Trial(0, 0, int64(0), int64(0), OVER)
    ready = int32(min(truck.leaves + route.delay + rules.band + 1, NEVER))
    return Trial(ready, trial.ready, route.duration, route.late, trial.number + 1)
