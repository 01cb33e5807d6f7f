"""A flight as straight pieces in space and time, at the pace that the plan counts on."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...host.evaluate import battery, load
from ...host.evaluate.timeline import Flight
from ...host.model.air import Air
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from .flights import Sky, flight_legs, sky_of
from .terrain import CELL, CLEARANCE, PLAY

LONGEST_PIECE = 800.0  # metres. PX4 up to 1.13 rejects waypoints that are over 900 m apart.
FLATTENED = 1000.0  # Stretched so much, a profile's distances are all but vertical.


class Leg(NamedTuple):
    """From above one spot to above the next. Heights are above the sea."""

    points: Floats  # (latitude, longitude)
    metres: Floats  # from the first
    heights: Floats
    seconds: Floats  # from the first
    ground: Floats

    def pieces(self) -> "Leg":
        """With only the points that it takes to stay within PLAY of its heights."""
        line = shapely.LineString(np.c_[self.metres * FLATTENED, self.heights])
        kept = shapely.get_coordinates(line.simplify(0.99 * PLAY, preserve_topology=False))[:, 0]
        bends = np.searchsorted(self.metres * FLATTENED, kept)
        bends[-1], most = len(self.metres) - 1, int(LONGEST_PIECE / CELL)
        chosen, heights = [0], self.heights.copy()
        for first, last in pairwise(bends.tolist()):
            chosen += [*range(first + most, last, most), last]
            heights[first : last + 1] = np.interp(
                self.metres[first : last + 1], self.metres[[first, last]], heights[[first, last]]
            )
        return Leg(*(values[chosen] for values in self._replace(heights=heights)))


class Stay(NamedTuple):
    """At a customer. The drone waits low above it, where no other passes or lands."""

    before: float  # seconds of hovering until the customer's window opens
    service: float
    after: float  # of hovering, so that it lands just when the driver is ready
    picks_up: bool


class Course(NamedTuple):
    """A whole flight, with a stay between each two legs."""

    legs: list[Leg]
    stays: list[Stay]
    has_bays: bool  # for several parcels

    def track(self, air: Air) -> tuple[Floats, Floats, Floats]:
        """Its corners: the seconds from the take-off, the points and the heights."""
        assert air.climb
        assert air.descent
        out, back, climb, descent = self.legs[0], self.legs[-1], air.climb, air.descent
        up = (out.heights[0] - out.ground[0]) / climb
        seconds: list[Any] = [0, up, np.diff(out.seconds)]
        heights, points = [out.ground[0], out.heights], [out.points[0], out.points]
        for stay, (before, onward) in zip(self.stays, pairwise(self.legs), strict=True):
            ground, low = before.ground[-1], before.ground[-1] + CLEARANCE
            on_ground = stay.service if air.autopilot == "px4" else 0.0  # ArduCopter hovers.
            at_door = [
                ((before.heights[-1] - low) / descent, low),
                (stay.before, low),
                (CLEARANCE / descent, ground),
                (on_ground, ground),
                (CLEARANCE / climb, low),
                (stay.service - on_ground + stay.after, low),
                ((onward.heights[0] - low) / climb, onward.heights[0]),
            ]
            door_seconds, door_heights = np.transpose(at_door)
            seconds += [door_seconds, np.diff(onward.seconds)]
            heights += [door_heights, onward.heights[1:]]
            points += [*[before.points[-1]] * len(at_door), onward.points[1:]]
        down = (back.heights[-1] - back.ground[-1]) / descent
        return (
            np.hstack([*seconds, down]).cumsum(),
            np.vstack([*points, back.points[-1]]),
            np.hstack([*heights, back.ground[-1]]),
        )


def legs_of(instance: Instance, air: Air, flight: Flight) -> list[list[Leg]]:
    """For the way to each customer and on: a leg between each two corners, with all its steps."""
    sky, ways = sky_of(instance, air), flight_legs(instance, flight.sortie)
    return [[_straight(sky, *ends) for ends in pairwise(way)] for way in ways]


def course_of(instance: Instance, air: Air, flight: Flight) -> Course:
    """It needs terrain. Where waiting drains no battery, it counts as part of the stay."""
    legs = [joined([leg.pieces() for leg in way]) for way in legs_of(instance, air, flight)]
    stays, service = [], instance.stops.drone_service.item
    for node, _, idle, _ in flight.drops:
        hovering = idle if instance.rules.counts_waiting else 0.0
        picks_up = bool(load.picks_up(instance)[node])
        stays.append(Stay(hovering, service(node) + idle - hovering, 0.0, picks_up))
    if battery.hovers_at(instance, flight.sortie.rendezvous):
        stays[-1] = stays[-1]._replace(after=flight.wait)
    return Course(legs, stays, instance.drone.parcels > 1)


def joined(legs: list[Leg]) -> Leg:
    whole = legs[0]
    for leg in legs[1:]:
        metres, seconds = leg.metres + whole.metres[-1], leg.seconds + whole.seconds[-1]
        pairs = zip(whole, leg._replace(metres=metres, seconds=seconds), strict=True)
        whole = Leg(*(np.concatenate([own, more[1:]]) for own, more in pairs))
    return whole


def _straight(sky: Sky, origin: Floats, target: Floats) -> Leg:
    flyer = sky.flyer
    cells, (climb, descent) = flyer.terrain.steps(origin, target), flyer.rates
    ground, heights = flyer.terrain.heights(cells)
    forward, rises = flyer.level_times(origin, target) / (len(cells) - 1), np.diff(heights)
    seconds = np.maximum(forward, np.maximum(rises / climb, -rises / descent))
    metres = np.linspace(0, flyer.lengths(origin, target), len(cells))
    return Leg(
        flyer.terrain.on_earth(cells), metres, heights, np.append(0, seconds.cumsum()), ground
    )
