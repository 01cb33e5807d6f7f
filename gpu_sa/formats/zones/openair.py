"""OpenAIR: a record on each line. Every class of airspace counts, and radii are nautical miles.

The tests compare this reader with aerofiles. That has no wheel, which an offline GPU machine
needs, and it refuses several habits of national files.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...host.errors import InputError, place
from ...host.model.geometry import Floats, great_circle
from ..tables.units import FOOT
from .listing import (
    FLATTENING,
    GROUND,
    UNKNOWN_EXTENT,
    UNLIMITED,
    Height,
    Listed,
    Period,
    check_layer,
    checked_radius,
    circle,
    course,
    not_understood,
    period_of,
    ring_of,
    travelled,
)

SIGNATURE = r"(?mi)^\s*AC(\s|$)"
NAUTICAL_MILE = 1852.0
# Labels, frequencies, codes and colours say nothing of where a zone is. AP, a club's own record for
# seasons, is not read, so such a zone always counts. TO and TC begin a drawing of the landscape.
WITHOUT_BEARING = {"AT", "AY", "AF", "AG", "AI", "AX", "AP", "SP", "SB"}
DRAWINGS = ("TO", "TC")
HEIGHT = re.compile(r"(-?\d+(?:\.\d+)?) ?(FT|F|FEET|M)? ?(AGL|AGND|GND|ASFC|SFC|AMSL|MSL|ALT|STD)?")
PRESSURE = 600  # metres by which a flight level may lie lower or higher than its number says
ARC_STEP, LONGEST_EDGE = 3.0, 5000  # degrees and metres
ANGLE = r"(\d+(?:\.\d*)?)(?::(\d+(?:\.\d*)?))?(?::(\d+(?:\.\d*)?))?\s*"
POINT = re.compile(rf"(?i)\s*{ANGLE}([NS])[\s,]*{ANGLE}([EW])\s*")


def read_openair(text: str) -> Iterator[Listed]:
    airspace, is_drawing = None, False
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := re.split("[*;]", line)[0].split(maxsplit=1)):
            continue
        record, value = words[0].upper(), "".join(words[1:]).strip()
        if record in ("AC", *DRAWINGS):
            yield from airspace.finished() if airspace else ()
            airspace, is_drawing = Airspace(number) if record == "AC" else None, record != "AC"
        elif airspace and record not in WITHOUT_BEARING:
            airspace.read(number, record, value)
        elif record not in WITHOUT_BEARING and not is_drawing:
            raise InputError(f"line {number}: {line.strip()!r:.60} stands before the first AC")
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
        self.faults: list[InputError] = []
        self.beyond = 0.0  # metres by which it may reach beyond what is known of its outline

    def read(self, line: int, record: str, value: str) -> None:
        """A fault is only noted, as it matters only if the airspace may be near the stops."""
        try:
            with place(f"line {line}"):
                self._take(record, value)
        except InputError as error:
            self.faults.append(error)
            miles = re.match(r"\d+", value) if record in ("DC", "DA") else None
            if record not in ("AL", "AA"):
                radius = float(miles[0]) * NAUTICAL_MILE if miles else 0.0
                self.beyond = max(self.beyond, UNKNOWN_EXTENT + radius)

    def _take(self, record: str, value: str) -> None:
        if record in self.given & {"AL", "AH"}:
            raise InputError(f"a second {record} in one airspace; is an AC missing?")
        self.given.add(record)
        match record:
            case "AN":
                self.name = value
            case "AL":
                self.floor = _height(value)
            case "AH":
                with suppress(InputError):  # One such as NOTAM may be at any height.
                    self.ceiling = _height(value)
            case "AA":
                times = value.upper().replace("NONE", "").partition("/")
                self.periods.append(period_of(times[0], times[2]))
            case "V":
                self._set(*value.upper().replace(" ", "").partition("=")[::2])
            case "DP":
                self.points.append(_point(value))
            case "DY":
                self.points.append(_point(value))
                raise InputError("the record 'DY' is of an airway, whose area is not known")
            case "DC":
                self.rings.append(circle(self._middle(), _numbers(value, 1)[0] * NAUTICAL_MILE))
            case "DA":
                miles, start, end = _numbers(value, 3)
                self._arc(start, end, [checked_radius(miles * NAUTICAL_MILE)] * 2)
            case "DB":
                ends = [_point(part) for part in re.split(r"(?i)(?<=[EW])[\s,]+", value)]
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
        if not self.given:  # It only sets the colours of a class.
            return
        name, outline = self.name or f"line {self.line}", []
        try:
            with place(f"line {self.line}" + (f" ({self.name:.60})" if self.name else "")):
                if not (self.points or self.rings):
                    raise InputError("this airspace has no outline")
                outline = [ring_of(_along_great_circles(self.points))] if self.points else []
                check_layer(self.floor, self.ceiling, "its AL is above its AH")
        except InputError as error:
            self.faults.append(error)
        if self.faults:
            known = [*self.points, *(point for ring in self.rings for point in ring)]
            known += [self.middle] if self.middle is not None and self.beyond else []
            unclear = not_understood(self.faults[0], known, self.beyond or LONGEST_EDGE)
            yield unclear._replace(name=name, number=self.line)
            return
        periods = () if Period() in self.periods else tuple(self.periods)
        for ring in outline + self.rings:
            yield Listed(name, [ring], self.floor, self.ceiling, periods, number=self.line)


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
    if words in ("GND", "SFC", "0", "GROUND", "SURFACE", "MSL", "AGL"):
        return GROUND
    if words.startswith("UNL"):
        return UNLIMITED
    if level := re.fullmatch(r"FL ?(\d{1,3})", words):
        return Height(int(level[1]) * 100 * FOOT, False, PRESSURE)
    if not (match := HEIGHT.fullmatch(words)):
        raise InputError(f"{text!r:.40} is no height such as GND, 1500ft AMSL, 300m AGL or FL65")
    above_ground = match[3] not in (None, "AMSL", "MSL", "ALT", "STD")
    metres = float(match[1]) * (1 if match[2] == "M" else FOOT)
    return Height(metres, above_ground, PRESSURE * (match[3] == "STD"))
