"""A flight as straight pieces in space and time, at the pace that the plan counts on."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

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


class Course(NamedTuple):
    """A whole flight. The drone waits low above its customer, where no other passes or lands."""

    out: Leg
    back: Leg
    before: float  # seconds of hovering until the customer's window opens
    stay: float  # its service time
    after: float  # of hovering, so that it lands just when the driver is ready

    def track(self, air: Air) -> tuple[Floats, Floats, Floats]:
        """Its corners: the seconds from the take-off, the points and the heights."""
        assert air.climb
        assert air.descent
        out, back, climb, descent = self.out, self.back, air.climb, air.descent
        ground, low = out.ground[-1], out.ground[-1] + CLEARANCE
        on_ground = self.stay if air.autopilot == "px4" else 0.0  # ArduCopter stays in the air.
        at_door = [
            ((out.heights[-1] - low) / descent, low),
            (self.before, low),
            (CLEARANCE / descent, ground),
            (on_ground, ground),
            (CLEARANCE / climb, low),
            (self.stay - on_ground + self.after, low),
            ((back.heights[0] - low) / climb, back.heights[0]),
        ]
        up = (out.heights[0] - out.ground[0]) / climb
        down = (back.heights[-1] - back.ground[-1]) / descent
        door_seconds, door_heights = np.transpose(at_door)
        seconds = np.r_[0, up, np.diff(out.seconds), door_seconds, np.diff(back.seconds), down]
        heights = np.r_[out.ground[0], out.heights, door_heights, back.heights[1:], back.ground[-1]]
        door = [out.points[-1]] * len(at_door)
        points = np.vstack([out.points[0], out.points, door, back.points[1:], back.points[-1]])
        return seconds.cumsum(), points, heights


def legs_of(instance: Instance, air: Air, flight: Flight) -> list[list[Leg]]:
    """For the way out and the way on: a leg between each two corners, with all its steps."""
    sky, ways = sky_of(instance, air), flight_legs(instance, flight.sortie)
    return [[_straight(sky, *ends) for ends in pairwise(way)] for way in ways]


def course_of(instance: Instance, air: Air, flight: Flight) -> Course:
    """It needs terrain. Where waiting drains no battery, it counts as part of the stay."""
    out, back = (joined([leg.pieces() for leg in way]) for way in legs_of(instance, air, flight))
    rules, stay = instance.rules, float(instance.stops.drone_service[flight.sortie.customer])
    if not rules.counts_waiting:
        return Course(out, back, 0.0, stay + flight.idle, 0.0)
    hovers = rules.depot_waiting or flight.sortie.rendezvous not in instance.depots
    return Course(out, back, flight.idle, stay, flight.wait * hovers)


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
