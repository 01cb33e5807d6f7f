"""The options of `read` and of the command. `--help` imports this, so it must not need NumPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..host.errors import InputError
from ..host.model.air import ALTITUDE, AUTOPILOTS, CLIMB, DESCENT, MARGIN, MAX_WIND, RESERVE
from ..host.model.checks import OneOf, Whole, flag, texts
from ..host.model.drone import Drone
from ..host.model.fields import Record, declare, options_of
from ..host.model.goal import Goal
from ..host.model.rules import PRESETS, Rules
from ..host.model.vehicles import MAX_TRUCKS, Vehicles
from ..system.files import PathLike

Quantity = float | str  # a number in the instance's own unit, or text such as "24min"

# What `--confirm` can say is meant, though a reader would refuse it.
CONFIRMABLE = {
    "places": "stops far from the others, near a pole or all in one spot",
    "road-times": "road times that no truck seems to drive",
    "several-days": "windows on several days, in one plan",
    "unused-keys": "a benchmark file's keys that are not used",
    "old-zones": "a file of zones that has expired",
    "tile-key": "a key in --tiles, which the report then holds",
}
# An option that only sets a field of the instance is declared with that field.
FIELD_OPTIONS = options_of(Vehicles, Drone, Goal, Rules)


def _commas(text: str) -> list[str]:
    return text.split(",")


def _names(value: Any, what: str) -> tuple[str, ...]:
    return texts(_commas(value) if isinstance(value, str) else value, what)


def _one_or_more(value: Any, _: str) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _group(group: str) -> Callable[..., Any]:
    """Declares options for one part of the command's help."""

    def option(metavar: str | None, meaning: str, check: Any = None, **more: Any) -> Any:
        return declare(check, metavar=metavar, help=meaning, group=group, **more)

    return option


_trucks, _stops, _drones, _air, _file, _rules = map(
    _group, ("trucks", "stops", "drones", "the air", "reading the file", "rules")
)
_NUMBER = Whole(0, MAX_TRUCKS)
_LIST: Any = {"from_text": _commas, "is_repeatable": True, "default": ()}
_TOPICS = "; ".join(f"{topic}: {meaning}" for topic, meaning in CONFIRMABLE.items())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReadOptions(Record):
    """None leaves a thing as the file has it."""

    fields: Mapping[str, Any]  # those of FIELD_OPTIONS that are given

    trucks: int | None = _trucks("N", "use at most so many (default 1)", _NUMBER)
    fleet: Any = _trucks("FILE", "a table of trucks that differ; options fill its gaps")
    roads: PathLike | None = _trucks(
        "MAP", "real roads and addresses from AREA.osm.pbf, or roads from OSRM or Valhalla at a URL"
    )
    roads_timeout: Quantity | None = _trucks("T", "for each request to that server (30s)")
    truck_height: Quantity | None = _trucks("L", "for --roads: keeps it from low bridges (2.6m)")
    truck_weight: Quantity | None = _trucks("W", "likewise, with its load (3.5t)")
    traffic: float | str | None = _trucks("FACTOR", "1.2 makes all driving take a fifth longer")
    truck_times: Any = _trucks("FILE", "a matrix, a from/to/time list or a routing service's reply")
    truck_times_unit: str | None = _trucks("UNIT", "s, min or h, where that file does not say")
    truck_speed: Quantity | None = _trucks("V", "in straight lines, without road times (28mph)")
    start_time: Any = _trucks("TIME", "08:00, or with a date (when the depot opens)")
    capacity: list[Quantity] | None = _trucks(
        "W", "with its drones' parcels: 800kg, 10pallets", _one_or_more, is_repeatable=True
    )
    truck_cost: Quantity | None = _trucks("R", "by time or distance, such as 45/h or 0.13/mile")

    service_time: Quantity | None = _stops("T", "of a truck's visit, where no column says (2min)")
    margin: Quantity | None = _stops("T", "to keep before a stop closes, if there is room (15min)")
    separate_parcels: bool | None = _stops(None, "a door may get a visit for each row", flag)

    depot_drones: int | None = _drones(
        "N", "that fly from the depot and back; with --trucks 0 they are alone", _NUMBER
    )
    no_drone: bool | None = _drones(None, "the trucks serve everyone", flag)
    max_payload: Quantity | None = _drones("W", "heavier parcels go by truck (5lb), or inf")
    drone_service_time: Quantity | None = _drones("T", "of a delivery, if no column says (1min)")
    drone_speed: Quantity | None = _drones("V", "in straight lines (40mph)")
    drone_cost: Quantity | None = _drones("R", "by time or distance, such as 0.02/km")

    no_fly: list[Any] | None = _air(
        "FILE", "zones: GeoJSON, ED-318, ED-269, KML or OpenAIR", _one_or_more, is_repeatable=True
    )
    no_fly_margin: Quantity | None = _air("L", f"to keep from them ({MARGIN:g}m)")
    altitude: Quantity | None = _air("L", f"of the flights, above the ground ({ALTITUDE:g}m)")
    elevation: Quantity | None = _air("L", "of the highest ground, if there is no --terrain")
    wind: Any = _air("'270 20km/h'", "where it blows from, and how hard")
    max_wind: Quantity | None = _air("V", f"above which no drone flies ({MAX_WIND:g}m/s)")
    climb: Quantity | None = _air("V", f"how fast a drone rises ({CLIMB:g}m/s)")
    descent: Quantity | None = _air("V", f"and comes down ({DESCENT:g}m/s)")
    terrain: list[PathLike] | None = _air(
        "FILE",
        "the ground's heights: GeoTIFF or .hgt, zipped or not",
        _one_or_more,
        is_repeatable=True,
    )
    autopilot: str | None = _air(
        None, "plan only flights that can be its --missions", OneOf(tuple(AUTOPILOTS))
    )
    reserve: float | str | None = _drones("P", f"of the battery, left unused ({RESERVE:.0%})")

    depot: str | None = _file("NAME", "its name or id, if it is not the first row")
    sheet: str | None = _file("NAME", "the sheet of a workbook that lists the stops")
    column: Any = _file(
        "ROLE=HEADING",
        "say what a column is, as in load=Pallets or 'service (min)=Standzeit'",
        is_repeatable=True,
        default=(),
    )
    time_zone: str | None = _file("ZONE", "of the drivers' clocks, such as Europe/Berlin")
    rounding: str | None = _file("HOW", "of a benchmark's distances: nearest, tenths or none")
    ignore_columns: Sequence[str] = _file(
        "A,B", "of the stops or the fleet; also titles, keys and sheets", _names, **_LIST
    )
    date_order: str | None = _file(None, "of dates such as 3/4/2026", OneOf(("dmy", "mdy")))
    confirm: Sequence[str] = _file(
        "A,B", f"what would be refused is meant. {_TOPICS}", _names, **_LIST
    )
    distance_unit: str | None = _file("UNIT", "of x and y: m (default), km, mi, deg, ...")
    tiles: str | None = _file("URL", "your own, behind the report's map: .../{z}/{x}/{y}.png")
    encoding: str | None = _file("NAME", "of a text file, such as cp1250")
    vehicle: PathLike | None = _file("FILE", "a tbl_vehicles file, for Murray and Raj's folders")

    rules: str | Rules | None = _rules(
        "NAME",
        f"a paper's ideal model: {', '.join(PRESETS)}. It sets all switches below, and a list "
        "then gets no service time, margin, climb or reserve, and the objective makespan",
    )

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ReadOptions":
        """From the keywords of `read`."""
        given = {name: value for name, value in options.items() if value is not None}
        fields = {name: given.pop(name) for name in FIELD_OPTIONS if name in given}
        return cls(fields=fields, **given)

    def __post_init__(self) -> None:
        self._check_fields()
        if len(self.given("roads", "truck_times", "truck_speed")) > 1:
            kinds = "--roads, --truck-times or --truck-speed"
            raise InputError(f"give road times or a truck speed, not both: only one of {kinds}")
        for name, needed in NEEDS.items():
            if self.given(name) and not self.given(needed):
                raise InputError(f"{flag_of(name)} needs {flag_of(needed)}")
        if self.terrain is not None and self.elevation is not None:
            raise InputError("give --terrain or --elevation, not both")
        if unknown := [topic for topic in self.confirm if topic.strip() not in CONFIRMABLE]:
            raise InputError(f"--confirm takes {', '.join(CONFIRMABLE)}; not {unknown[0]!r:.40}")

    def given(self, *names: str) -> dict[str, Any]:
        """Those of some options that the user has set."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @property
    def is_day_first(self) -> bool | None:
        return None if self.date_order is None else self.date_order == "dmy"


NEEDS = {"truck_times_unit": "truck_times", "no_fly_margin": "no_fly", "elevation": "no_fly"}
NEEDS |= dict.fromkeys(["roads_timeout", "truck_height", "truck_weight"], "roads")
READ_OPTIONS = ReadOptions.declarations() | FIELD_OPTIONS


def flag_of(name: str) -> str:
    """An option as the command spells it."""
    return f"--{name.replace('_', '-')}"
