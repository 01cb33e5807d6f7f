"""The switches in which papers on the FSTSP differ."""

from dataclasses import dataclass

from .errors import InputError


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Whether the depot's launch takes time, and what drains the battery besides the flight."""

    depot_launch: bool = True
    counts_launch: bool = True
    counts_waiting: bool = True
    counts_recovery: bool = True

    @staticmethod
    def preset(name: str) -> "Rules":
        """The rules of `ponza`, `murray-chu`, `murray-chu-landing` or `tspd`."""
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
}
