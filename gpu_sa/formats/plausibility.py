"""One look at whatever was read: can it be meant?"""

from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.evaluate import battery
from ..host.model.geometry import Floats
from ..host.model.instance import Instance
from .draft import Draft
from .notes import NAMED, confirming, doubt, warn
from .options import Quantity, ReadOptions
from .tables import units

SAMPLE = 60  # nodes, between which times are looked at
REMOTE = 30  # times the radius that holds three in four stops
NEARBY = 100_000  # metres within which no stop is called far
SPEEDS = (2, 160)  # km/h in a straight line; no truck averages less or more
SMALLEST_AREA = 30  # metres across
INHABITED = (-56, 72)  # latitudes
PLACES, ROAD_TIMES = confirming("places"), confirming("road-times")


def check_plausible(instance: Instance, draft: Draft, options: ReadOptions) -> None:
    """A benchmark file or a stored instance is a problem in its own right, whatever its figures.

    So only a list's places are doubted, and only its or the user's own road times and endurance.
    """
    if instance.customers == 0:
        return
    if draft.is_list and draft.rows and instance.travel.coordinates is not None:
        _check_places(draft.origin, instance, instance.travel.coordinates, draft.rows)
    if draft.is_list or options.truck_times is not None:
        nodes = np.unique(np.linspace(0, instance.customers, SAMPLE).astype(int))
        _check_roads(draft.origin, instance, nodes)
    if draft.is_list or "endurance" in options.fields:
        _check_endurance(instance, options.fields.get("endurance"))


def _metres(instance: Instance) -> float | None:
    """In one unit of the coordinates' distances."""
    unit = "m" if instance.travel.geographic else instance.travel.distance_unit
    try:
        return units.factor(unit, "m", "length") if unit else None
    except InputError:
        return None


def _check_places(origin: str, instance: Instance, points: Floats, rows: list[int]) -> None:
    apart, metres, on_earth = instance.travel.metric, _metres(instance), instance.travel.geographic
    sample = points[np.unique(np.linspace(0, len(points) - 1, 2 * SAMPLE).astype(int))]
    centre = sample[apart(sample[:, None], sample[None]).sum(axis=1).argmin()]
    distances = apart(points, centre)
    radius = np.quantile(distances, 0.75, method="lower")
    far = max(REMOTE * radius, NEARBY / metres if metres else 10 * REMOTE * radius)
    if radius > 0:
        for node in np.flatnonzero(distances > far).tolist()[:20]:
            stop = f"{origin}, row {rows[node]}: {instance.describe(node)}"
            if not points[node].any() and (node or on_earth):
                raise InputError(
                    f"{stop} is at 0, 0, far from all others; was its address not found?"
                )
            if apart(points[node, ::-1], centre) < distances[node] / REMOTE:
                pair = "latitude and longitude" if on_earth else "x and y"
                raise InputError(f"{stop} is far from all others; its {pair} seem swapped")
            away = f"{distances[node] * metres / 1000:,.0f} km" if metres else "very far"
            doubt(f"{stop} is {away} from the others; is a sign or a digit wrong?", PLACES)
    north, east = centre
    if on_earth and INHABITED[0] < east < INHABITED[1]:
        if not INHABITED[0] < north < INHABITED[1]:
            cause = "the stops are near a pole; are latitude and longitude swapped?"
            doubt(f"{origin}: {cause}", PLACES)
    elif metres and not on_earth and 0 < 2 * distances.max() * metres < SMALLEST_AREA:
        doubt(f"{origin}: all stops lie within {SMALLEST_AREA} m; see --distance-unit", PLACES)


def _check_roads(origin: str, instance: Instance, nodes: Any) -> None:
    first, second = (nodes[index] for index in np.triu_indices(len(nodes), 1))
    there, back = instance.roads[first, second], instance.roads[second, first]
    times = np.append(there, back)
    are_measured = instance.travel.truck_speed or instance.map.streets  # Then zero is one door.
    if len(nodes) > 2 and there.any() != back.any():
        cause = "half of the truck's times are zero; is one triangle of the matrix missing?"
        doubt(f"{origin}: {cause}", ROAD_TIMES)
    elif (times == 0).mean() > 0.75 and not are_measured:
        doubt(f"{origin}: nearly all of the truck's times are zero", ROAD_TIMES)
    points, metres = instance.travel.coordinates, _metres(instance)
    # A router knows best how far round a motorway or a river the way is.
    if points is None or not metres or not instance.day.time_unit or instance.map.streets:
        return
    apart = instance.travel.metric
    lengths = np.tile(apart(points[first], points[second]), 2) * metres
    if (known := (times > 0) & (times < 1e8) & (lengths > 0)).any():
        speed = 3.6 * np.median(lengths[known] / times[known]) / instance.day.seconds
        if not SPEEDS[0] <= speed <= SPEEDS[1]:
            slip = "minutes, hours or kilometres" if speed > SPEEDS[1] else "metres or milliseconds"
            cause = f"are the road times {slip}? See --truck-times-unit and --distance-unit."
            if instance.travel.truck_speed:
                cause = "see --truck-speed and --distance-unit."
            pace = f"{speed:,.{int(speed < 10)}f} km/h"
            doubt(f"{origin}: the truck would average {pace}; {cause}", ROAD_TIMES)
        elif instance.travel.truck_speed is None:
            _check_each_stop(origin, instance, nodes, metres)


def _check_each_stop(origin: str, instance: Instance, nodes: Any, metres: float) -> None:
    """Times that belong to another stop, or to the edge of a map, are quicker than any truck."""
    apart, points = instance.travel.metric, instance.travel.points
    kilometres = apart(points[:, None], points[None, nodes]) * metres / 1000
    hours = instance.truck_times[:, nodes] * instance.day.seconds / 3600
    too_quick = (kilometres > SPEEDS[1] * hours + 1).sum(axis=1) > (len(nodes) - 1) / 2
    if named := [instance.describe(node) for node in np.flatnonzero(too_quick).tolist()[:NAMED]]:
        cause = f"would take over {SPEEDS[1]} km/h; were they made for this stop list?"
        doubt(f"{origin}: the road times from {', '.join(named)} {cause}", ROAD_TIMES)


def _check_endurance(instance: Instance, asked: Quantity | None) -> None:
    """`asked` is the option as the user wrote it."""
    air = instance.flights
    customers, nodes = np.flatnonzero(instance.flyable), np.arange(instance.customers + 1)
    shortest = np.inf
    for customer in customers[:: 1 + len(customers) // 1000]:
        others = nodes[nodes != customer]
        out, back = air[others, customer].min(), air[customer, others].min()
        shortest = min(shortest, battery.drain(instance, customer, out, back))
        if battery.lasts(instance, shortest):
            return
    if np.isfinite(shortest):
        unit = f" {instance.day.time_unit}" if instance.day.time_unit else ""
        cause = f"No flight fits a usable endurance of {instance.drone.endurance:g}{unit}: "
        cause += f"the shortest needs {shortest:.4g}{unit}."
        lacks_unit = unit and asked is not None and units.parse(asked, "time")[1] is None
        if lacks_unit and instance.drone.endurance:
            doubt(f"{cause} A time takes a unit, as in --endurance 30min.")
        else:
            warn(cause)
