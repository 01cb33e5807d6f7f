"""A table of trucks, read as tolerantly as a stop list."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..host.checks import SECONDS_PER, checked_count
from ..host.errors import InputError
from ..host.instance import Instance
from ..host.trucks import ANYWHERE, MAX_DRONES, MAX_TRUCKS, Break, Truck
from .costs import Rate, cost_rate
from .notes import warn
from .source import SMALL_FILE, Source
from .stops.days import NIGHT
from .stops.doubts import check_others
from .stops.hours import ALWAYS, Window, read_window, read_windows
from .tables import points, units
from .tables.cells import NO, YES, Column, mostly
from .tables.moments import CLOCK, DAY, Moment, plain
from .tables.numerals import is_number, number
from .tables.sheets import read_tables
from .tables.table import Row, Table, frame_table, heading

SHEET = re.compile(r"(?i)\s*(trucks?|vehicles?|fleet|vans|fahrzeuge)\s*")
OWNER = "(truck|vehicle|van)?"
HEADINGS = {
    "name": rf"{OWNER}(name|label|type|id)|truck|vehicle|van|fahrzeug",
    "count": r"count|number|no|n|quantity|qty|available|anzahl|(number|no)of(trucks|vehicles|vans)",
    "depot": r"(home)?(depot|base)|home",
    "start": r"(start|starts|from|origin)(depot|location|at)?",
    "end": r"(end|ends|to|finish|destination|return)(depot|location|at|to)?",
    "window": r"(working|work|opening|shift)?hours|(time)?window|availability|arbeitszeit",
    "opens": r"opens|earliest(start)?|(start|departure)time|shiftstart|availablefrom",
    "closes": r"closes|latest(end|return)?|(end|return)time|shiftend|available(to|until)",
    "shift": r"(max)?shift(length|duration)?|max(route)?(duration|time)|schicht",
    "capacity": rf"{OWNER}(capacity|payload)|max(load|weight)|kapazitat|nutzlast",
    "drones": r"((number|no)of)?(drones?|uavs)|drohnen",
    "cost": r"(variable|travel|running)?costs?(per\w+|km|h)?|rate",
    "fixed_cost": r"fixed(costs?)?|dailycost|costperday|fixkosten",
    "rest": r"(lunch)?break|lunch|rest|pause",
}
AS_TIMES = {"start": "opens", "end": "closes", "shift": "window"}  # if times of day stand below
NOT_MODELLED = re.compile(r".*(reload|trips|multitrip|pickup|backhaul).*")
FOR_PEOPLE = re.compile(r"driver(name|phone)?|(licen[cs]e|number)?plate|registration")
OPEN_ENDS = {ANYWHERE, "any", "open", "last stop", "none"}
TITLE_ROWS = 20


@dataclass(frozen=True)
class FleetTable:
    """Its cells, by role. They get their meaning once the stops are known."""

    table: Table
    rows: list[Row]
    columns: dict[str, Column]

    def cells(self, role: str) -> list[str]:
        return self.columns[role].cells if role in self.columns else [""] * len(self.rows)

    def depots(self) -> set[str]:
        """The names of the stop list's rows at which trucks start or end, without case."""
        named = (cell for role in ("depot", "start", "end") for cell in self.cells(role))
        return {cell.casefold() for cell in named} - OPEN_ENDS - {""}

    def hours(self) -> list[Window]:
        return read_windows(self.table, self.columns, self.rows)

    def first_opening(self) -> Moment | None:
        openings = [opens for opens, _ in self.hours() if opens]
        return min(openings, key=lambda moment: moment.seconds or 0, default=None)

    def capacity(self) -> str | None:
        """Any truck's, with its unit. That decides which loads all of them count."""
        given = self._each("capacity", self._capacity)
        amount, unit = next((pair for pair in given if pair), (None, None))
        return None if amount is None else f"1 {unit or ''}"

    def trucks(
        self, instance: Instance, find: Callable[[str], int], count: int | None
    ) -> list[Truck]:
        """`find` gives a row's node, and `count` is what the user says for a lone row."""
        day, rates = _first_day(instance), self._costs(instance)
        fields = {
            "name": self.cells("name"),
            "start": self._ends("start", find),
            "end": self._ends("end", find),
            "shift": self._each("shift", lambda *cell: _length(instance, *cell)),
            "capacity": self._capacities(instance),
            "drones": self._each("drones", _drones),
            "cost": [rate and rate.by_time for rate in rates],
            "distance_cost": [rate and rate.by_distance for rate in rates],
            "fixed_cost": self._each(
                "fixed_cost", lambda cell, _: self._number(cell.strip("$€£ "))
            ),
            "rest": self._each("rest", lambda cell, _: _rest(instance, cell)),
        }
        counts = self._each("count", lambda cell, _: _whole(cell, "it", MAX_TRUCKS))
        fleet = []
        for at, (row, hours) in enumerate(zip(self.rows, self.hours(), strict=True)):
            own = {name: values[at] for name, values in fields.items() if values[at] != ""}
            try:
                truck = Truck(**own | _times(instance, day, hours, own["rest"]))
            except InputError as error:
                raise self.table.error(str(error), row) from None
            usual = count if count and len(self.rows) == 1 else 1
            fleet += [truck] * (usual if counts[at] is None else counts[at])
        if not 0 < len(fleet) <= MAX_TRUCKS:
            raise self.table.error(f"has {len(fleet):,} trucks; a fleet needs 1 to {MAX_TRUCKS:,}")
        if count not in (None, len(fleet)):
            raise self.table.error(f"lists {len(fleet)} trucks, so --trucks {count} does not apply")
        return fleet

    def _each(self, role: str, value: Callable[[str, str | None], Any]) -> list[Any]:
        """What each filled cell of a column means, given its heading's unit; or None."""
        values = []
        for cell, row in zip(self.cells(role), self.rows, strict=True):
            try:
                is_empty = cell.lower() in ("", "-", "n/a")
                values.append(None if is_empty else value(cell, self.columns[role].unit))
            except InputError as error:
                raise self.table.error(f"{self.columns[role].title}: {error}", row) from None
        return values

    def _number(self, cell: str) -> float:
        if (value := number(cell, self.table.usual_marks())) < 0:
            raise InputError(f"{cell} is negative")
        return value

    def _ends(self, role: str, find: Callable[[str], int]) -> list[Any]:
        def node(cell: str, _: Any) -> int | str:
            return ANYWHERE if role == "end" and cell.casefold() in OPEN_ENDS else find(cell)

        pairs = zip(self._each(role, node), self._each("depot", node), strict=True)
        return [both if own is None else own for own, both in pairs]

    def _capacity(self, cell: str, unit: str | None) -> tuple[float, str | None]:
        amount, own = units.split_load(cell)
        return (self._number(amount), own or unit) if is_number(amount) else units.parse_load(cell)

    def _capacities(self, instance: Instance) -> list[float | None]:
        target = instance.load_unit or units.parse_load(self.capacity() or 0)[1]
        return self._each(
            "capacity", lambda *cell: units.convert_load(*self._capacity(*cell), target)
        )

    def _costs(self, instance: Instance) -> list[Rate | None]:
        """The heading may say what they are for: cost (per km), cost/h."""

        def rate(cell: str, _: Any) -> Rate:
            per = re.search(r"(?i)(/|per)[ _]?([a-z]+)", self.columns["cost"].title)
            per_unit = per[2] if per else self.columns["cost"].unit
            text = f"{cell}/{per_unit}" if per_unit and not re.search("/|per", cell) else cell
            if instance.time_unit and not re.search("/|per", text):
                raise InputError(f"{cell} needs its unit, as in 0.45/km or 40/h")
            return cost_rate(instance, "truck", text)

        if instance.objective == "cost":
            return self._each("cost", rate)
        if any(self.cells("cost")) or any(self.cells("fixed_cost")):
            warn(str(self.table.error("its costs have no effect without --objective cost.")))
        return [None] * len(self.rows)


def read_fleet(given: Any, encoding: str | None) -> FleetTable:
    """From a file, a data frame, a dict of columns or a list of records."""
    if isinstance(given, list | tuple):
        return fleet_table(points.json_table("the fleet", given))
    if not isinstance(given, str | os.PathLike):
        return fleet_table(frame_table(given, "the fleet"))
    with (source := Source(given, encoding)).blamed():
        if re.match(points.JSON, source.head()):
            return fleet_table(points.json_table(str(source.path), source.json(SMALL_FILE)))
        tables = read_tables(source, SMALL_FILE, 2 * MAX_TRUCKS, lambda t: len(_header(t)[1]))
        named = [table for table in tables if SHEET.fullmatch(table.sheet or "")]
        return fleet_table(max(named or tables, key=lambda table: len(_header(table)[1])))


def fleet_table(table: Table) -> FleetTable:
    header, roles = _header(table.whole())
    if header is None or not roles:
        listed = (
            "name, count, start, end, hours, shift, capacity, drones, cost, fixed cost or break"
        )
        raise table.error(f"has no header with a column such as {listed}")
    rows = [row for row in table.rows if row.number > header.number]
    table.check_width(header, rows)
    if hidden := [row for row in rows if row.number in table.hidden]:
        warn(
            str(table.error("is hidden, and so left out, like any other hidden truck.", hidden[0]))
        )
    if not (rows := [row for row in rows if row.number not in table.hidden]):
        raise table.error("no truck follows the header", header)
    columns: dict[str, Column] = {}
    others = []
    for at, title in enumerate(header.cells):
        column = Column(title, heading(title)[1], [row.cell(at) for row in rows], at)
        role = _role_by_cells(roles.get(at), column)
        if role in columns and role != "name":
            both = f"the columns {columns[role].title!r} and {title!r}"
            raise table.error(f"{both} mean the same; a truck has one of each", header)
        if role and role not in columns:
            columns[role] = column
        elif not (role or FOR_PEOPLE.fullmatch(heading(title)[0])):
            others.append(column)
    _check_others(table, others, rows)
    return FleetTable(table, rows, columns)


def _header(table: Table) -> tuple[Row | None, dict[int, str]]:
    """The row that has the most known headings, and their roles by column."""

    def roles(row: Row) -> Iterator[tuple[int, str]]:
        for at, title in enumerate(row.cells[:100]):
            (letters, unit), known = heading(title), HEADINGS.items()
            letters += "hours" * (letters in ("working", "work") and unit == "h")
            yield from [(at, role) for role, words in known if re.fullmatch(words, letters)][-1:]

    header = max(table.rows[:TITLE_ROWS], key=lambda row: len([*roles(row)]), default=None)
    return header, dict(roles(header)) if header else {}


def _role_by_cells(role: str | None, column: Column) -> str | None:
    filled = [cell for cell in column.cells if cell]
    if role == "shift":  # 8:00 is a length, and 08:00-16:00 the hours.
        return "window" if mostly(lambda c: re.search(r"\d.*(-|–|to).*\d", c), filled) else role
    return AS_TIMES.get(role, role) if role and mostly(CLOCK.match, filled) else role


def _check_others(table: Table, others: list[Column], rows: list[Row]) -> None:
    for column in (c for c in others if NOT_MODELLED.fullmatch(heading(c.title)[0])):
        for cell, row in zip(column.cells, rows, strict=True):
            if (
                cell
                and cell.lower() not in NO
                and (cell, "trips" in column.title.lower()) != ("1", True)
            ):
                cause = "pickups and reloading are not modelled: a truck is loaded once"
                raise table.error(f"{column.title} is {cell!r:.60}, but {cause}", row)
    check_others(table, others, rows, offers=False)


def _whole(cell: str, what: str, most: int) -> int:
    return checked_count(number(cell, {"."}) if is_number(cell) else cell, what, 0, most)


def _drones(cell: str, _: Any) -> int:
    word = cell.lower()
    return int(word in YES) if word in YES | NO | {"none"} else _whole(cell, "it", MAX_DRONES)


def _length(instance: Instance, cell: str, unit: str | None) -> float:
    text = units.with_clock_unit(cell, "h")
    if is_number(cell) and instance.time_unit:
        if not unit:
            raise InputError(f"{cell} needs its unit, as in 8h or 30min")
        text = f"{cell} {unit}"
    return units.convert(text, "time", instance.time_unit)


def _rest(instance: Instance, cell: str) -> tuple[float, Window] | None:
    """A length and a window, in either order."""
    if (text := plain(cell)) in ALWAYS | NO:
        return None
    for gap in re.finditer(r"[ ,;@]+", text):
        halves = text[: gap.start()].strip("()"), text[gap.end() :].strip("()")
        for length, window in (halves, halves[::-1]):
            try:
                ends = read_window(window, None if instance.time_unit else "s", True)
                return _length(instance, length, None), ends
            except InputError:
                continue
    raise InputError(f"{cell!r:.60} is not one break such as 30min 11:30-13:30")


def _first_day(instance: Instance) -> float:
    """The midnight before the first stop closes, or before the last opens; in seconds."""
    if instance.opens is None or instance.closes is None or not instance.date:
        return 0.0
    first = min(instance.closes.min() - 1e-9, instance.opens.max())
    return max(first * SECONDS_PER[instance.time_unit or "s"] // DAY, 0) * DAY


def _times(
    instance: Instance, day: float, hours: Window, rest: tuple[float, Window] | None
) -> dict[str, Any]:
    """A truck's hours and break in the instance's unit. Each end follows the time before it."""

    def after(earlier: float | None, moment: Moment | None) -> float | None:
        if moment is None:
            return None
        if moment.date and instance.date:
            return (moment.date - instance.date).days * DAY + (moment.seconds or 0)
        time = day + (moment.seconds or 0)
        if earlier is None or time >= earlier or moment.counted:
            return time
        return time + DAY if time == day or time + DAY - earlier <= NIGHT else time

    opens = after(None, hours[0])
    times = [opens, after(opens if opens is not None else day + 1, hours[1])]
    if rest:
        earliest = after(opens, rest[1][0]) or 0.0
        times += [earliest, after(earliest, rest[1][1])]
        if times[-1] is None:
            raise InputError("the break needs a latest time for its start")
    unit = SECONDS_PER[instance.time_unit or "s"]
    opens, closes, *window = (None if time is None else time / unit for time in times)
    return {"opens": opens, "closes": closes, "rest": rest and Break(rest[0], *window)}  # type: ignore[arg-type]
