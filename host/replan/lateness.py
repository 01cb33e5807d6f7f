"""Letting stops and trucks be as late as some plan has them, and saying who is."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from ..evaluate.time import window_at
from ..evaluate.timeline import Journey, Timeline, exceeds
from ..model.instance import Instance
from ..model.vehicles import Truck

GRACE = 0.5  # seconds, as the kernels round times up


def as_listed(instance: Instance) -> Instance:
    """With the user's own times and limits, if an update has changed those."""
    listed: Instance | None = instance.notes.listed
    return listed or instance


def late_stops(instance: Instance, times: Timeline) -> dict[int, float]:
    """By how much an update's plan misses the windows that were listed."""
    if instance.notes.listed is None:
        return {}
    listed, late = as_listed(instance), {}
    for journey in times.journeys:
        for node, arrival in journey.arrivals.items():
            start, closing = window_at(listed, node, max(arrival, instance.windows.opens[node]))
            if start > closing + GRACE / listed.day.seconds / 10:
                late[node] = start - closing
    return late


def overtime(instance: Instance, journey: Journey) -> float:
    """The same for the end of a truck's hours, or of its shift."""
    vehicle = as_listed(instance).vehicle(journey.truck)
    limit = min(vehicle.closes, journey.start + vehicle.shift)
    return journey.end - limit if journey.activities and exceeds(journey.end, limit) else 0.0


def with_later_stops(
    instance: Instance, journeys: Iterable[Journey], among: Collection[int]
) -> Instance:
    """The instance in which those of some stops that are reached too late close just after that."""
    closes, day = instance.stops.hours[1].copy(), instance.day_start or 0.0
    for journey in journeys:
        for node, arrival in journey.arrivals.items():
            if node in among and exceeds(day + arrival, closes[node]) and np.isfinite(arrival):
                closes[node] = day + arrival + GRACE / instance.day.seconds
    return (
        instance
        if np.array_equal(closes, instance.stops.hours[1])
        else instance.replace(closes=closes)
    )


def with_longer_hours(instance: Instance, journeys: Iterable[Journey]) -> Instance:
    """The instance in which the trucks of some journeys have the hours that those take."""
    day, grace, longer = instance.day_start or 0.0, GRACE / instance.day.seconds, {}
    for journey in journeys:
        vehicle, truck = (
            instance.vehicle(journey.truck),
            instance.vehicles.one_by_one[journey.truck],
        )
        own = truck
        if exceeds(journey.end, vehicle.closes):
            own = replace(own, closes=day + journey.end + grace)
        if exceeds(journey.duration, vehicle.shift):
            own = replace(own, shift=journey.duration + grace)
        rests = [
            day + activity.start for activity in journey.activities if activity.verb == "break"
        ]
        if own.rest and rests and exceeds(rests[0], own.rest.closes):
            own = replace(own, rest=own.rest._replace(closes=rests[0] + grace))
        if own != truck and np.isfinite(journey.end):
            longer[journey.truck] = own
    return with_trucks_changed(instance, longer)


def with_trucks_changed(instance: Instance, changed: dict[int, Truck]) -> Instance:
    """Their depots stay open for as long as they may be out, but not for the other trucks."""
    if not changed:
        return instance
    day, fleet = instance.day_start or 0.0, list(instance.vehicles.one_by_one)
    closes = instance.stops.hours[1].copy()
    for place, truck in changed.items():
        if truck.closes != fleet[place].closes and (end := instance.vehicle(place).end) is not None:
            closes[end] = max(closes[end], truck.closes or 0)
    for place, truck in enumerate(fleet):
        vehicle, own = instance.vehicle(place), changed.get(place, truck)
        stays_open = (
            vehicle.end is not None and closes[vehicle.end] > instance.stops.hours[1][vehicle.end]
        )
        is_as_before = own.closes == truck.closes
        fleet[place] = (
            replace(own, closes=day + vehicle.closes) if stays_open and is_as_before else own
        )
    hours = {"closes": closes} if instance.stops.has_hours else {}
    return instance.replace(fleet=fleet, **hours)
