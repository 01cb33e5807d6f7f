"""How the benchmark sets round distances in the plane."""

from collections.abc import Callable

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats, euclidean
from ...host.model.instance import Instance
from ...host.model.times import Geometry, Times
from ..draft import Draft
from ..options import ReadOptions


def to_whole(a: Floats, b: Floats) -> Floats:
    return np.floor(euclidean(a, b) + 0.5)


def cut_to_tenths(a: Floats, b: Floats) -> Floats:
    return np.floor(euclidean(a, b) * 10) / 10


ROUNDINGS: dict[str, tuple[Callable[[Floats, Floats], Floats], str]] = {
    "nearest": (to_whole, "distances are rounded to whole numbers"),
    "tenths": (cut_to_tenths, "distances are cut to one decimal"),
    "none": (euclidean, "distances are not rounded"),
}


def with_rounding(draft: Draft, options: ReadOptions) -> Instance:
    """The draft's instance under the chosen rounding. Its own is noted as an assumption."""
    instance, chosen = draft.instance, options.rounding
    if chosen is None and draft.unrounded:
        chosen = "none"
        draft.assumed["rounding"] = (
            "distances are not rounded, as is this set's custom (see --rounding)"
        )
    elif chosen is None:
        if draft.rounding:
            draft.assumed["rounding"] = f"{ROUNDINGS[draft.rounding][1]} (see --rounding)"
        return instance
    if chosen not in ROUNDINGS:
        raise InputError(f"--rounding: must be one of {', '.join(ROUNDINGS)}, not {chosen!r:.40}")
    if draft.rounding is None or instance.travel.coordinates is None:
        raise InputError(
            "--rounding: is for TSPLIB, VRPLIB and Solomon files with points in a plane"
        )
    geometry = Geometry(instance.travel.coordinates, ROUNDINGS[chosen][0])
    times = {"truck_times": Times(geometry), "drone_times": Times(geometry, 2)}
    return instance.replace(**times, truck_speed=1, drone_speed=2)
