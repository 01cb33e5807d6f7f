"""How much later a truck can leave.

Routes are timed from the earliest start. A later one reaches a job only once it has used up the
waiting before it. So three numbers, handed from job to job, tell what any later start would do.
"""

from typing import NamedTuple

from ..jit import portable
from ..layout import NEVER


class Leeway(NamedTuple):
    gap: int  # the delay that does not reach this far
    spare: int  # the most that keeps all windows and batteries so far
    needs: int  # the least that keeps the batteries, which waiting would drain


class Hovering(NamedTuple):
    """A drone's waiting on one sortie, from the earliest start."""

    gap: int  # at its launch
    idle: int  # at its customer
    ahead: int  # of the driver at the rendezvous; negative if the driver waits
    battery: int  # what its legs leave for waiting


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


@portable
def spared(leeway: Leeway, gap: int, lacking: int, most: int) -> tuple[Leeway, int]:
    """A battery lacks something, of which a later launch can spare up to `most`; and the rest."""
    saved = min(lacking, most)
    needs = max(leeway.needs, gap + saved) if saved > 0 else leeway.needs
    return Leeway(leeway.gap, leeway.spare, needs), max(lacking - max(saved, 0), 0)


@portable
def with_battery(leeway: Leeway, sortie: Hovering, hovers: bool) -> tuple[Leeway, int]:
    """And what the battery lacks however late the truck leaves. `hovers` is of the rendezvous."""
    found, at_customer = spared(leeway, sortie.gap, sortie.idle - sortie.battery, sortie.idle)
    if not hovers:
        return found, at_customer
    lacking, gain = sortie.idle + sortie.ahead - sortie.battery, leeway.gap - sortie.gap
    found, in_all = spared(found, sortie.gap, lacking, gain)
    # A later start holds up the driver, by another drone, but not this one.
    if gain < lacking <= 0:
        found = Leeway(found.gap, min(found.spare, leeway.gap - lacking), found.needs)
    return found, max(at_customer, in_all)
