"""Giving an instance the roads that its options name."""

import math
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import numpy as np

from ...host.errors import InputError
from ...host.evaluate import load
from ...host.model.arrays import frozen
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from ...host.model.memory import check_table
from ...host.model.streets import TruckSize, without_secrets
from ..draft import Draft
from ..notes import NAMED, Remedy, confirming, doubt, option, warn
from ..options import Quantity, ReadOptions
from ..tables import units
from ..tables.numerals import is_number, number
from .reader import read_roads
from .replies import FAR

if TYPE_CHECKING:
    from ...geo.streets.roads import RoadSource

TIMEOUT = 30.0  # seconds for one request
TRAFFIC = (0.2, 10)
SIZES = {
    "truck_height": ("length", "m", (0.5, 6.0)),
    "truck_weight": ("weight", "t", (0.02, 100.0)),
}
A_KEY = re.compile(r"[?@]|[\w-]{20,}")  # in a tile server's address, after its scheme


def open_roads(options: ReadOptions) -> "RoadSource | None":
    if options.roads is None:
        return None
    from ...geo.streets.roads import RoadSource

    sizes, timeout = {}, options.roads_timeout
    for name, value in options.given("truck_height", "truck_weight").items():
        with option(name):
            sizes[name.removeprefix("truck_")] = _size(value, *SIZES[name])
    with option("roads_timeout"):
        seconds = TIMEOUT if timeout is None else units.convert(timeout, "time", "s")
        if not 0 < seconds <= 86_400:
            raise InputError("must be above 0, and at most a day")
    with option("roads"):
        return RoadSource(options.roads, seconds, TruckSize(**sizes) if sizes else None)


def apply(
    instance: Instance, draft: Draft, options: ReadOptions, streets: "RoadSource | None"
) -> Instance:
    if options.truck_times is not None:
        instance = instance.replace(**_from_file(draft, options))
    elif streets:
        instance = instance.replace(**_from_map(draft, streets))
    if options.tiles is not None:
        instance = instance.replace(tiles=_checked_tiles(str(options.tiles)))
        if not instance.travel.geographic:
            raise InputError(f"{draft.origin}: --tiles needs latitudes and longitudes")
    if options.traffic is not None:
        instance = _in_traffic(instance, options.traffic, draft.assumed)
    return instance


def _size(value: Quantity, kind: str, unit: str, limits: tuple[float, float]) -> float:
    if units.parse(value, kind)[1] is None:
        raise InputError(f"{value} needs its unit, as in {value}{unit}")
    if not limits[0] <= (size := units.convert(value, kind, unit)) <= limits[1]:
        raise InputError(f"must be from {limits[0]:g} to {limits[1]:g} {unit}")
    return size


def _from_file(draft: Draft, options: ReadOptions) -> dict[str, Any]:
    """The changes to the instance."""
    given, own = options.truck_times, draft.instance.day.time_unit
    times, unit, metres = read_roads(given, draft, options.truck_times_unit, options.encoding)
    with option("truck_times_unit"):
        scale = units.convert(f"1 {unit}", "time", own) if unit else 1
    if unit is None and own:
        draft.assumed["roads"] = f"road times are in {own} (see --truck-times-unit)"
    return _changes(draft, times * scale, metres)


def _from_map(draft: Draft, roads: "RoadSource") -> dict[str, Any]:
    """The same."""
    instance = draft.instance
    if not (instance.travel.geographic and instance.day.time_unit):
        raise InputError(f"{draft.origin}: --roads needs latitudes and longitudes, or addresses")
    check_table(instance.customers)
    (times, metres, gaps), failure = roads.table(instance.travel.points)
    if failure:
        warn(failure)
    draft.off_road.update({node: float(gaps[node]) for node in np.flatnonzero(gaps > FAR).tolist()})
    if len(draft.off_road) > len(gaps) / 2:
        check = "Does it cover the stops, and are latitude and longitude in order?"
        raise InputError(f"{_named(draft, list(draft.off_road))} in {roads.name}. {check}")
    if text := roads.assumption():
        draft.assumed["vehicle"] = text
    seconds = units.convert("1 s", "time", instance.day.time_unit)
    return _changes(draft, times * seconds, metres) | {"streets": roads}


def _changes(draft: Draft, times: Floats, metres: Floats | None) -> dict[str, Any]:
    """A router gives a stop far from any road the times of some other place, so none goes there."""
    for table in [times] if metres is None else [times, metres]:
        table[list(draft.off_road)] = table[:, list(draft.off_road)] = math.inf
    instance, changes = draft.instance, dict[str, Any](truck_times=times)
    draft.assumed.pop("truck_speed", None)
    has_no_lengths = instance.travel.coordinates is None and instance.travel.drone_speed is None
    travel = instance.travel
    unit = travel.distance_unit or ("m" if travel.geographic or has_no_lengths else None)
    if metres is not None and unit:
        distances = frozen(metres * units.factor("m", unit, "length"))
        changes |= {"truck_distances": distances, "distance_unit": unit}
    return changes


def check_vehicles(instance: Instance, draft: Draft) -> None:
    """Doubt the stops that need a truck and have no road, and loads that outweigh their truck."""
    depots = [node for node in draft.off_road if node in instance.depots]
    if depots:
        doubt(f"{_named(draft, depots)}; does the map cover it?")
    served = instance.flyable | instance.optional
    if stuck := [node for node in draft.off_road if not served[node] and node not in depots]:
        cause = "so no truck goes there, nor may a drone; correct it, or take a larger map"
        doubt(f"{_named(draft, stuck)}, {cause}", Remedy("--leave-out"))
    elif draft.off_road:
        named = _named(draft, list(draft.off_road)).removeprefix(f"{draft.origin}: ")
        draft.assumed["off_road"] = f"{named}, so no truck goes there"
    streets, whole = instance.map.streets, load.least_room(instance, instance.is_stop)
    for measure, unit in enumerate(instance.stops.load_units):
        if not (streets and streets.vehicle and unit and units.is_weight(unit)):
            continue
        capacities = [vehicle.capacity[measure] for vehicle in instance.vehicle_types]
        heaviest = min(max(filter(math.isfinite, capacities), default=0.0), whole[measure])
        tonnes, allowed = units.convert_load(heaviest, unit, "t"), streets.vehicle.weight
        if tonnes > allowed:
            cause = f"a truck may carry {tonnes:g} t, but its roads are for {allowed:g} t"
            doubt(f"{draft.origin}: {cause} in all; give its laden weight with --truck-weight")


def _named(draft: Draft, nodes: list[int]) -> str:
    gaps = draft.off_road
    worst, named = sorted(nodes, key=lambda node: -gaps[node]), []
    for node in worst[:NAMED]:
        row = f" in row {draft.rows[node]}" if draft.rows and draft.is_list else ""
        gap = f"{gaps[node] / 1000:,.1f} km" if math.isfinite(gaps[node]) else "far"
        named.append(f"{draft.instance.describe(node)}{row} is {gap}")
    more = f", and {len(worst) - NAMED:,} more are far" if len(worst) > NAMED else ""
    return f"{draft.origin}: {', '.join(named)}{more} from the nearest road"


def _in_traffic(instance: Instance, traffic: Any, assumed: dict[str, str]) -> Instance:
    text = str(traffic)
    factor = number(text, {"," if "," in text else "."}) if is_number(text) else math.nan
    if not TRAFFIC[0] <= factor <= TRAFFIC[1]:
        limits = f"from {TRAFFIC[0]} to {TRAFFIC[1]}"
        raise InputError(f"--traffic: {text!r:.40} is no factor {limits}; 1.2 is a fifth slower")
    assumed["traffic"] = f"in traffic, driving takes {factor:g} times as long"
    if instance.travel.truck_speed:
        return instance.replace(truck_speed=instance.travel.truck_speed / factor)
    return instance.replace(truck_times=instance.truck_times * factor)


def _checked_tiles(url: str) -> str:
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
        raise InputError(f"--tiles: {without_secrets(url)!r:.80} is no address such as {example}")
    if A_KEY.search(url.partition("//")[2]):
        cause = "its address seems to hold a key, which whoever gets the report could read"
        doubt(f"--tiles: {cause}", confirming("tile-key"))
    return url
