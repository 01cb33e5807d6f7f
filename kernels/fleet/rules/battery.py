"""The rule of the battery: a sortie's legs, and its hovering, must not empty it.

What goes forward is the charge left at a customer, and what goes back is the charge needed from
there to a rendezvous. A charge is counted in the ticks of hovering that it would last.
"""

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ..layout import RATE_BITS, Rules
from .leeway import Hovering, Leeway


@portable
def drained(rate: int, ticks: int) -> int:
    return int32(min((int64(rate) * ticks + ((1 << RATE_BITS) - 1)) >> RATE_BITS, NEVER))


@portable
def charge_at_customer(site: Array, outbound: int) -> int:
    return site.battery - drained(site.drain, outbound)


@portable
def can_return(rules: Rules, charge: int, inbound: int, hovering: int) -> bool:
    """The test for an insertion."""
    return int64(rules.drain_back) * inbound <= int64(charge - hovering) << RATE_BITS


@portable
def rate_with(rules: Rules, weight: int) -> int:
    """The endurance falls linearly with the weight on board."""
    whole = int64(1 << RATE_BITS)
    if rules.sag == 0:
        return int32(whole)
    lost = (min(weight, rules.payload) * rules.sag + rules.payload - 1) // rules.payload
    left = max(whole - lost, 1)
    return int32(min(((whole << RATE_BITS) + left - 1) // left, NEVER))


@portable
def spared(leeway: Leeway, gap: int, lacking: int, most: int) -> tuple[Leeway, int]:
    """A battery lacks something, of which a later launch can spare up to `most`; and the rest."""
    saved = min(lacking, most)
    needs = max(leeway.needs, gap + saved) if saved > 0 else leeway.needs
    return Leeway(leeway.gap, leeway.spare, needs), max(lacking - max(saved, 0), 0)


@portable
def lacking_if_later(
    leeway: Leeway, sortie: Hovering, charge: int, hovers: bool
) -> tuple[Leeway, int]:
    """The leeway, and what the battery lacks however late the truck leaves."""
    found, at_customer = spared(leeway, sortie.gap, sortie.idle - charge, sortie.idle)
    if not hovers:
        return found, at_customer
    lacking, gain = sortie.idle + sortie.ahead - charge, leeway.gap - sortie.gap
    found, in_all = spared(found, sortie.gap, lacking, gain)
    # A later start holds up the driver, by another drone, but not this one.
    if gain < lacking <= 0:
        found = Leeway(found.gap, min(found.spare, leeway.gap - lacking), found.needs)
    return found, max(at_customer, in_all)


@portable
def lacking_charge(
    rules: Rules, leeway: Leeway, sortie: Hovering, charge: int, hovers: bool
) -> tuple[Leeway, int]:
    """At a recovery, given the charge for waiting. `hovers` is of the rendezvous."""
    if rules.late and rules.hovers:
        return lacking_if_later(leeway, sortie, charge, hovers)
    waiting = (max(sortie.ahead, 0) if hovers else 0) + (sortie.idle if rules.hovers else 0)
    return leeway, max(min(waiting, NEVER) - charge, 0)
