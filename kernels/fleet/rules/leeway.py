"""How much later a truck can leave.

Routes are timed from the earliest start. A later one reaches a job only once it has used up the
waiting before it. So three numbers, handed from job to job, tell what any later start would do.
"""

from typing import NamedTuple

from ...jit import portable
from ...layout import NEVER


class Leeway(NamedTuple):
    gap: int  # the delay that does not reach this far
    spare: int  # the most that keeps all windows and batteries so far
    needs: int  # the least that keeps the batteries, which waiting would drain


class Hovering(NamedTuple):
    """A drone's waiting on one sortie, from the earliest start."""

    gap: int  # at its launch
    idle: int  # at its customer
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
