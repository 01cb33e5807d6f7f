"""The rule of windows: a service starts in the first that has yet to close."""

from ...jit import portable
from ...layout import Array
from ..layout import Rules


@portable
def window_at(rules: Rules, site: Array, arrival: int) -> tuple[int, int]:
    """When the window opens and closes, for one who comes at some time."""
    opens = site.opens
    for at in range(site.closures if rules.closures else 0):
        if arrival <= site.shuts[at] + site.band:
            return opens, site.shuts[at]
        opens = site.reopens[at]
    return opens, site.closes


@portable
def window(rules: Rules, site: Array, arrival: int) -> tuple[int, int]:
    """How long one waits who comes at some time, and how late one is."""
    if not rules.timed:
        return 0, 0
    opens, closes = window_at(rules, site, arrival)
    return max(opens - arrival, 0), max(arrival - closes, 0)


@portable
def latest_arrival(rules: Rules, site: Array, latest: int) -> int:
    """For a service that has to start by some time."""
    for at in range(site.closures if rules.closures else 0):
        if site.shuts[at] < latest < site.reopens[at]:
            return site.shuts[at]
    return min(latest, site.closes)
