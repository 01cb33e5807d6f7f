"""Loads, capacities and a drone's payload as whole numbers, rounded so that what fits does fit."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ...host.evaluate import load
from ...host.model.instance import Instance
from ...kernels.fleet.layout import RATE_BITS
from ...kernels.layout import IMPOSSIBLE, NEVER, Array
from ..matrices import SNAP
from ..tspd.staging import decimal_scale
from .ticks import down, limit, up

FINEST_SHARE = 200  # Loads are looked at as shares of a truck, down to one in so many.
NEAR_SHARE = 1e-5  # 0.333333 is meant as a third.


def fill_loads(instance: Instance, leg: int, sites: Array, trucks: Array, places: Array) -> None:
    """Those of the sites, by the instance's numbers, and of the trucks at some places."""
    vehicles = [instance.vehicle(place) for place in places.tolist()]
    amounts = np.array([load.deliveries(instance), load.pickups(instance)])
    capacities = np.array([vehicle.capacity for vehicle in vehicles])
    for measure in range(instance.stops.measures):
        both, least = amounts[..., measure], capacities[:, measure].min()
        may_strand = both[1].any() and trucks["is_open"].any()
        if both.sum() > least or may_strand:
            # A mean parcel comes to about a leg, so that one range of prices suits every limit.
            most = min(max(4 * leg, 1e5) / both.sum(axis=0).mean(), NEVER / both.max())
            scale = _scale(both, least, most)
            sites["delivery"][:, measure], sites["pickup"][:, measure] = up(both * scale)
            trucks["holds"][:, measure] = limit(capacities[:, measure] * scale)
    totals = np.array([sites[way].sum(axis=0, dtype=float) for way in ("delivery", "pickup")])
    shares = totals / trucks["holds"].sum(axis=0, dtype=float).clip(1)
    is_pickup, fullest = np.unravel_index(shares.argmax(), shares.shape)
    sites["load"] = sites["pickup" if is_pickup else "delivery"][:, fullest]
    trucks["capacity"] = np.where(trucks["reload"] < 0, trucks["holds"][:, fullest], IMPOSSIBLE)


def fill_payloads(instance: Instance, sites: Array) -> dict[str, Any]:
    """The sites' weights for a drone. Returns the fields of `Rules` that go with them."""
    drone, payload, whole, sag = instance.drone, instance.payload, 1, 0
    if math.isfinite(payload):
        weights = np.array(load.flown_weights(instance)) * instance.flyable
        if instance.stops.excused is not None:
            weights *= ~instance.stops.excused
        scale = _scale(weights, payload, NEVER / payload) if drone.parcels > 1 else NEVER / payload
        (sites["lifted"], sites["collected"]), whole = up(weights * scale), down(payload * scale)
    if drone.loaded_endurance is not None:
        sag = up((1 - drone.loaded_endurance / drone.endurance) * (1 << RATE_BITS))
    return {"parcels": np.int32(drone.parcels), "payload": np.int32(whole), "sag": np.int32(sag)}


def _scale(loads: Array, capacity: float, most: float) -> float:
    """One below `most`, at which loads that fill the capacity exactly still do so."""
    scale = decimal_scale(most)
    if np.allclose(loads * scale, np.rint(loads * scale), rtol=SNAP, atol=0):
        return scale
    return _in_shares(loads, capacity, most) or scale


def _in_shares(loads: Array, capacity: float, most: float) -> float | None:
    """A scale below `most` at which loads such as thirds or sevenths fill a truck exactly."""
    parts = 1
    if capacity:
        for share in (np.unique(loads) / capacity).tolist():
            simple = Fraction(share).limit_denominator(FINEST_SHARE)
            if -SNAP * share <= simple - share <= NEAR_SHARE * share:
                parts = math.lcm(parts, simple.denominator)
                if parts > most * capacity:
                    return None
    return parts * (most * capacity // parts) / capacity if parts > 1 else None
