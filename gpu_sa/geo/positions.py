"""Where the stops go on a map."""

import numpy as np

from ..host.model.geometry import Floats
from ..host.model.instance import Instance

LANDMARKS = 200


def positions(instance: Instance) -> Floats:
    """One (x, y) a node; on Earth, (longitude, latitude)."""
    if instance.travel.coordinates is None:
        return _laid_out(instance)
    if not instance.travel.geographic:
        return instance.travel.coordinates
    return beside_depot(instance, instance.travel.coordinates)


def beside_depot(instance: Instance, points: Floats) -> Floats:
    """(latitude, longitude) as (x, y), with points on both sides of the date line kept together."""
    north, east = points.T
    turns = np.rint((east - instance.travel.points[0, 1]) / 360)
    return np.column_stack([east - 360 * turns, north])


def _laid_out(instance: Instance) -> Floats:
    """Points about as far apart as the times say: landmark MDS (de Silva and Tenenbaum, 2004)."""
    flights = instance.drone_times
    times = flights if np.isfinite(flights).all() and flights.any() else instance.truck_times
    marks = np.unique(np.linspace(0, len(times) - 1, LANDMARKS).astype(int))
    apart = np.minimum(times[:, marks], times[marks].T)
    finite = apart[np.isfinite(apart) & (apart > 0)]
    longest = min(finite.max(), 10 * np.median(finite)) if finite.size else 1.0
    squares = (np.minimum(apart, longest) / longest) ** 2
    centred = squares - squares[marks].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred[marks] / 2)
    points = np.zeros((len(times), 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-12:
            points[:, axis] = -centred @ vector / (2 * np.sqrt(value))
    return points
