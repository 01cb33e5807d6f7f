"""The switches in which papers on the FSTSP differ."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .checks import OneOf, flag
from .fields import Record, declare

SERVES = ("first", "last", "any")
FLEET_SWITCHES = ("serves", "loops", "depot_to_depot", "depot_waiting")


def _switch(default: bool, meaning: str) -> Any:
    return declare(flag, default, group="rules", help=meaning)


@dataclass(frozen=True, kw_only=True)
class Rules(Record):
    """Whether the depot's launch takes time, what drains the battery, and what a driver may do."""

    depot_launch: bool = _switch(True, "the launch at the depot takes time")
    counts_launch: bool = _switch(True, "the launch counts against the endurance")
    counts_waiting: bool = _switch(True, "hovering counts against the endurance")
    counts_recovery: bool = _switch(True, "the recovery counts against the endurance")
    serves: str = declare(
        OneOf(SERVES), "first", group="rules", help="a stop before handling its drones, or after"
    )
    loops: bool = _switch(False, "a drone may return to the stop that it left")
    depot_to_depot: bool = _switch(True, "a flight may span a whole route")
    depot_waiting: bool = _switch(True, "a drone back at the depot hovers until its truck is")

    @staticmethod
    def preset(name: str) -> "Rules":
        """The rules of `ponza`, `tspd`, or another of `PRESETS`."""
        if not isinstance(name, str) or name not in PRESETS:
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
