"""Giving an instance the roads that its options name."""

import math
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import numpy as np

from ...host.breaches import describe
from ...host.checks import frozen
from ...host.errors import InputError
from ...host.geometry import Floats
from ...host.instance import Instance
from ...host.memory import check_table
from ..draft import Draft
from ..notes import NAMED, option, warn
from ..tables import units
from ..tables.numerals import is_number, number
from ..tables.units import Quantity
from .reader import read_roads
from .replies import FAR

if TYPE_CHECKING:
    from ...streets.roads import Roads

TIMEOUT = 30.0  # seconds for one request
TRAFFIC = (0.2, 10)


def open_roads(given: Any, timeout: Quantity | None) -> "Roads | None":
    with option("roads_timeout"):
        if given is None and timeout is not None:
            raise InputError("needs --roads")
        seconds = TIMEOUT if timeout is None else units.convert(timeout, "time", "s")
        if not 0 < seconds <= 86_400:
            raise InputError("must be above 0, and at most a day")
    if given is None:
        return None
    from ...streets.roads import Roads

    with option("roads"):
        return Roads(given, seconds)


def from_file(draft: Draft, given: Any, unit: str | None, encoding: str | None) -> dict[str, Any]:
    """The changes to the instance."""
    (times, unit, metres), own = read_roads(given, draft, unit, encoding), draft.instance.time_unit
    with option("truck_times_unit"):
        scale = units.convert(f"1 {unit}", "time", own) if unit else 1
    if unit is None and own:
        draft.assumed["roads"] = f"road times are in {own} (see --truck-times-unit)"
    return _changes(draft, times * scale, metres)


def from_map(origin: str, draft: Draft, roads: "Roads") -> dict[str, Any]:
    """The same. No road leads to a stop that is off the map."""
    from ...streets.services import OFF_MAP

    instance = draft.instance
    if instance.coordinates is None or not instance.geographic or not instance.time_unit:
        raise InputError(f"{origin}: --roads needs latitudes and longitudes, or addresses")
    check_table(instance.customers)
    (times, metres, gaps), failure = roads.table(instance.coordinates)
    if failure:
        warn(failure)
    off_map, far = gaps > OFF_MAP, (gaps > FAR) & (gaps <= OFF_MAP)
    if off_map[list(draft.depots)].any() or off_map.mean() > 0.5:
        check = "Does it cover the stops, and are latitude and longitude in order?"
        raise InputError(f"{_named(origin, draft, off_map, gaps)} in {roads.name}. {check}")
    if off_map.any():
        warn(f"{_named(origin, draft, off_map, gaps)}: off the map, so no truck goes there.")
    if far.any():
        warn(f"{_named(origin, draft, far, gaps)}, and the times leave that way out.")
    for table in (times, metres):
        table[off_map] = table[:, off_map] = math.inf
    seconds = units.convert("1 s", "time", instance.time_unit)
    return _changes(draft, times * seconds, metres) | {"_streets": roads}


def _changes(draft: Draft, times: Floats, metres: Floats | None) -> dict[str, Any]:
    instance, changes = draft.instance, dict[str, Any](truck_times=times)
    draft.assumed.pop("truck_speed", None)
    has_no_lengths = instance.coordinates is None and instance.drone_speed is None
    unit = instance.distance_unit or ("m" if instance.geographic or has_no_lengths else None)
    if metres is not None and unit:
        distances = frozen(metres * units.factor("m", unit, "length"))
        changes |= {"truck_distances": distances, "distance_unit": unit}
    return changes


def _named(origin: str, draft: Draft, stops: Any, gaps: Floats) -> str:
    worst, named = sorted(np.flatnonzero(stops).tolist(), key=lambda node: -gaps[node]), []
    for node in worst[:NAMED]:
        row = f" in row {draft.rows[node]}" if draft.rows and draft.is_list else ""
        gap = f"{gaps[node] / 1000:,.1f} km" if math.isfinite(gaps[node]) else "far"
        named.append(f"{describe(draft.instance, node)}{row} is {gap}")
    more = f", and {len(worst) - NAMED:,} more are far" * (len(worst) > NAMED)
    return f"{origin}: {', '.join(named)}{more} from the nearest road"


def in_traffic(instance: Instance, traffic: Any, assumed: dict[str, str]) -> Instance:
    text = str(traffic)
    factor = number(text, {"," if "," in text else "."}) if is_number(text) else math.nan
    if not TRAFFIC[0] <= factor <= TRAFFIC[1]:
        limits = f"from {TRAFFIC[0]} to {TRAFFIC[1]}"
        raise InputError(f"--traffic: {text!r:.40} is no factor {limits}; 1.2 is a fifth slower")
    assumed["traffic"] = f"in traffic, driving takes {factor:g} times as long"
    if instance.truck_speed:
        return instance.replace(truck_speed=instance.truck_speed / factor)
    return instance.replace(truck_times=instance.truck_times * factor)


def checked_tiles(url: str) -> str:
    """Its host goes into the report's security policy, and Leaflet fills in the braces."""
    filled = url
    for name in ("{s}", "{z}", "{x}", "{y}", "{-y}", "{r}"):
        filled = filled.replace(name, "0")
    try:
        parts = urlsplit(filled)
    except ValueError:
        parts = urlsplit("")
    is_web = parts.scheme in ("http", "https") and re.fullmatch(r"[\w.-]+(:\d+)?", parts.netloc)
    is_whole = "{z}" in url and "{x}" in url and "y}" in url
    if not (is_web and is_whole) or re.search(r"[{}\s]", filled):
        example = "https://tiles.example.org/{z}/{x}/{y}.png"
        raise InputError(f"--tiles: {url!r:.80} is no address such as {example}")
    return url
