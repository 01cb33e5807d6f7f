"""The switches in which papers on the FSTSP differ."""

from dataclasses import dataclass

from ..errors import InputError

SERVES = ("first", "last", "any")
FLEET_SWITCHES = ("serves", "loops", "depot_to_depot", "depot_waiting")


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Whether the depot's launch takes time, what drains the battery, and what a driver may do."""

    depot_launch: bool = True
    counts_launch: bool = True
    counts_waiting: bool = True
    counts_recovery: bool = True
    serves: str = "first"  # a stop: before its launches and recoveries, after them, or at any point
    loops: bool = False  # A drone may return to the stop that it left.
    depot_to_depot: bool = True  # A sortie may span the whole route.
    depot_waiting: bool = True  # A drone that is back at the depot hovers until its truck is.

    def __post_init__(self) -> None:
        if self.serves not in SERVES:
            raise InputError(f"serves must be one of {', '.join(SERVES)}, not {self.serves!r:.40}")

    @staticmethod
    def preset(name: str) -> "Rules":
        """The rules of `ponza`, `tspd`, or another of `PRESETS`."""
        if name not in PRESETS:
            raise InputError(f"unknown rules {name!r}; choose from {', '.join(PRESETS)}")
        return PRESETS[name]

    @property
    def name(self) -> str:
        """The preset with these switches, or `custom`."""
        return next((name for name, rules in PRESETS.items() if rules == self), "custom")


PRESETS = {
    "ponza": Rules(),
    "murray-chu": Rules(depot_launch=False, counts_launch=False),
    "murray-chu-landing": Rules(depot_launch=False, counts_launch=False, counts_waiting=False),
    "tspd": Rules(counts_launch=False, counts_waiting=False, counts_recovery=False),
    "murray-raj": Rules(counts_launch=False, counts_recovery=False, serves="any"),
    "sacramento": Rules(serves="last", depot_to_depot=False, depot_waiting=False),
}
