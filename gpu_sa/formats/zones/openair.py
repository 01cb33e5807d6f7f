"""OpenAIR: a record on each line. Every class of airspace counts, and radii are nautical miles."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...host.errors import InputError
from ...host.geometry import Floats, great_circle
from ..notes import place
from .listing import (
    FLATTENING,
    FOOT,
    GROUND,
    UNLIMITED,
    Height,
    Listed,
    Period,
    checked_radius,
    circle,
    course,
    period_of,
    ring_of,
    travelled,
)

SIGNATURE = r"(?mi)^\s*AC[ \t]+\S"
NAUTICAL_MILE = 1852.0
# Labels, frequencies, codes and colours, which say nothing of where or when a zone is.
WITHOUT_BEARING = {"AT", "AY", "AF", "AG", "AI", "AX", "SP", "SB"}
ANGLE = r"(\d+(?:\.\d+)?)(?::(\d+(?:\.\d+)?))?(?::(\d+(?:\.\d+)?))?\s*"
POINT = re.compile(rf"(?i)\s*{ANGLE}([NS])[\s,]*{ANGLE}([EW])\s*")
HEIGHT = re.compile(r"(-?\d+(?:\.\d+)?) ?(FT|F|M)? ?(AGL|AGND|GND|ASFC|SFC|AMSL|MSL|ALT)?")
LOW_PRESSURE = 600  # metres by which a flight level may lie lower than its number says
ARC_STEP, LONGEST_EDGE = 3.0, 5000  # degrees and metres


def read_openair(text: str) -> Iterator[Listed]:
    airspace = None
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.partition("*")[0].split(maxsplit=1)):
            continue
        record, value = words[0].upper(), "".join(words[1:]).strip()
        if record == "AC":
            yield from airspace.finished() if airspace else ()
            airspace = Airspace(number)
        elif record not in WITHOUT_BEARING:
            with place(f"line {number}"):
                if airspace is None:
                    raise InputError(f"{line.strip()!r:.60} stands before the first AC")
                airspace.take(record, value)
    yield from airspace.finished() if airspace else ()


class Airspace:
    def __init__(self, line: int) -> None:
        self.line, self.name, self.floor, self.ceiling = line, "", GROUND, UNLIMITED
        self.periods: list[Period] = []
        self.points: list[Floats] = []
        self.rings: list[Floats] = []
        self.middle: Floats | None = None
        self.turn = 1  # clockwise
        self.given: set[str] = set()

    def take(self, record: str, value: str) -> None:
        if record in self.given & {"AL", "AH"}:
            raise InputError(f"a second {record} in one airspace; is an AC missing?")
        self.given.add(record)
        match record:
            case "AN":
                self.name = value
            case "AL":
                self.floor = _height(value)
            case "AH":
                self.ceiling = _height(value)
            case "AA":
                times = value.upper().replace("NONE", "").partition("/")
                self.periods.append(period_of(times[0], times[2]))
            case "V":
                self._set(*value.upper().replace(" ", "").partition("=")[::2])
            case "DP":
                self.points.append(_point(value))
            case "DC":
                self.rings.append(circle(self._middle(), _numbers(value, 1)[0] * NAUTICAL_MILE))
            case "DA":
                miles, start, end = _numbers(value, 3)
                self._arc(start, end, [checked_radius(miles * NAUTICAL_MILE)] * 2)
            case "DB":
                ends = [_point(part) for part in re.split(r"(?i)(?<=[EW])\s*,", value)]
                if len(ends) != 2:
                    raise InputError("DB needs the two ends of an arc")
                first, last = (course(self._middle(), point) for point in ends)
                self._arc(first, last, great_circle(self._middle(), np.array(ends)).tolist())
            case _:
                raise InputError(f"the record {record!r:.20} is not understood")

    def _set(self, name: str, value: str) -> None:
        if name == "X":
            self.middle = _point(value)
        elif name == "D" and value in ("+", "-"):
            self.turn = 1 if value == "+" else -1
        elif name not in ("Z", "W"):
            raise InputError(f"V {name:.10}={value:.20} is not understood")

    def _middle(self) -> Floats:
        if self.middle is None:
            raise InputError("an arc or a circle needs its centre first, as V X=")
        return self.middle

    def _arc(self, start: float, end: float, radii: list[float]) -> None:
        sweep = (self.turn * (end - start)) % 360 or 360
        shares = np.linspace(0, 1, math.ceil(sweep / ARC_STEP) + 1)
        courses, metres = start + self.turn * sweep * shares, np.interp(shares, [0, 1], radii)
        self.points += list(travelled(self._middle(), courses, metres))
        # The zone may lie on either side of an arc, so a band round it covers what chords cut off.
        band = FLATTENING if radii[0] == radii[1] else 1 / math.cos(math.radians(ARC_STEP))
        sides = [travelled(self._middle(), courses, metres * f) for f in (band, 1 / band)]
        self.rings.append(ring_of(np.vstack([sides[0], sides[1][::-1]])))

    def finished(self) -> Iterator[Listed]:
        with place(f"line {self.line}" + f" ({self.name:.60})" * bool(self.name)):
            if not (self.points or self.rings):
                raise InputError("this airspace has no outline")
            floor, ceiling = self.floor, self.ceiling
            if floor.above_ground == ceiling.above_ground and floor.metres > ceiling.metres:
                raise InputError("its AL is above its AH")
            outline = [ring_of(_along_great_circles(self.points))] if self.points else []
        periods = () if Period() in self.periods else tuple(self.periods)
        for ring in outline + self.rings:
            name = self.name or f"line {self.line}"
            yield Listed(name, [ring], floor, ceiling, periods, number=self.line)


def _along_great_circles(points: list[Floats]) -> Floats:
    ring = np.array([*points, points[0]])
    pieces = []
    for (start, end), metres in zip(pairwise(ring), great_circle(ring[:-1], ring[1:]), strict=True):
        pieces.append(start[None])
        if metres > LONGEST_EDGE:
            marks = np.arange(LONGEST_EDGE, metres, LONGEST_EDGE)
            pieces.append(travelled(start, course(start, end), marks))
    return np.vstack(pieces)


def _point(text: str) -> Floats:
    if match := POINT.fullmatch(text):
        parts = [[float(part or 0) for part in match.groups()[at : at + 3]] for at in (0, 4)]
        north, east = (
            degrees + minutes / 60 + seconds / 3600 for degrees, minutes, seconds in parts
        )
        if north <= 90 and east <= 180 and max(*parts[0][1:], *parts[1][1:]) <= 60:
            is_south, is_west = match[4] in "Ss", match[8] in "Ww"
            return np.array([-north if is_south else north, -east if is_west else east])
    raise InputError(f"{text.strip()!r:.60} is no point such as 47:09:30 N 009:31:00 E")


def _numbers(text: str, count: int) -> list[float]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != count or not all(re.fullmatch(r"-?\d{0,9}\.?\d+", part) for part in parts):
        raise InputError(f"{text!r:.60} must be {'a radius' if count == 1 else 'three numbers'}")
    return list(map(float, parts))


def _height(text: str) -> Height:
    """A bare number is feet above the sea."""
    words = " ".join(text.upper().split())
    if words in ("GND", "SFC", "0"):
        return GROUND
    if words.startswith("UNL"):
        return UNLIMITED
    if level := re.fullmatch(r"FL ?(\d{1,3})", words):
        return Height(int(level[1]) * 100 * FOOT - LOW_PRESSURE, False)
    if not (match := HEIGHT.fullmatch(words)):
        raise InputError(f"{text!r:.40} is no height such as GND, 1500ft AMSL, 300m AGL or FL65")
    above_ground = match[3] not in (None, "AMSL", "MSL", "ALT")
    return Height(float(match[1]) * (1 if match[2] == "M" else FOOT), above_ground)
