"""What the cells of a table of trucks mean."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...host.errors import InputError
from ...host.model.checks import Whole
from ...host.model.instance import Instance
from ...host.model.vehicles import ANYWHERE, MAX_DRONES, MAX_TRUCKS, Break, Truck
from ..notes import doubt, ignoring, rows_in_words, warn
from ..options import ReadOptions
from ..settings.costs import Rate, cost_rate
from ..source import SMALL_FILE, Source
from ..stops.days import NIGHT
from ..stops.hours import ALWAYS, Window, date_order, doubt_date, read_window, read_windows
from ..tables import points, units
from ..tables.cells import NO, YES, Column
from ..tables.moments import DAY, Moment, plain, read_moment
from ..tables.numerals import is_number, number
from ..tables.table import Row, Table, frame_table
from ..tables.workbooks import read_tables
from .layout import BLANK, find_header, rows_and_columns

SHEET = re.compile(r"(?i)\s*(trucks?|vehicles?|fleet|vans|fahrzeuge)\s*")
MOST_ROWS = 30_000
OPEN_ENDS = {ANYWHERE, "any", "open", "last stop", "none"}


@dataclass(frozen=True)
class FleetTable:
    """Its cells, by role. They get their meaning once the stops are known."""

    table: Table
    header: Row
    rows: list[Row]
    columns: dict[str, Column]
    date_order: str | None

    def cells(self, role: str) -> list[str]:
        return self.columns[role].cells if role in self.columns else [""] * len(self.rows)

    def depots(self) -> set[str]:
        """The names of the stop list's rows at which trucks start or end, without case."""
        named = (cell for role in ("depot", "start", "end") for cell in self.cells(role))
        return {cell.casefold() for cell in named} - OPEN_ENDS - {""}

    def check_depots(self, find: Callable[[str], int]) -> None:
        """A depot that is not found would count as a customer, and be faulted as one."""
        for role in ("start", "end"):
            self._ends(role, find)

    def hours(self) -> list[Window]:
        day_first, guess = date_order(self.table, self.columns, self.date_order)
        if guess:
            doubt_date(self.table.origin, guess, day_first)
        return read_windows(self.table, self.columns, self.rows, day_first)

    def first_opening(self) -> Moment | None:
        openings = [opens for opens, _ in self.hours() if opens]
        return min(openings, key=lambda moment: moment.seconds or 0, default=None)

    def capacity_units(self) -> list[str | None]:
        """Of each column that limits some truck. They decide which loads all trucks count."""
        return list(self._limits().values())

    def _limits(self) -> dict[str, str | None]:
        """The unit of each such column, by its role."""
        found: dict[str, str | None] = {}
        for role in (role for role in self.columns if role.startswith("capacity")):
            limits = [own for own in self._each(role, self._capacity) if own and own[0] < math.inf]
            unit, title = limits[0][1] if limits else None, self.columns[role].title
            clashes = [
                self.columns[other].title
                for other, own in found.items()
                if not (own and unit) or units.is_convertible(unit, own)
            ]
            if limits and clashes:
                cause = f"the columns {clashes[0]!r} and {title!r} need units of different kinds"
                doubt(self.table.error(cause, self.header), ignoring(title))
            elif limits:
                found[role] = unit
        return found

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
            "reload": self._each("reload", lambda *cell: _reload(instance, *cell)),
            "drones": self._each("drones", _drones),
            "cost": [rate and rate.by_time for rate in rates],
            "distance_cost": [rate and rate.by_distance for rate in rates],
            "fixed_cost": self._each(
                "fixed_cost", lambda cell, _: self._number(cell.strip("$€£ "))
            ),
            "rest": self._rests(instance),
        }
        counts = self._each("count", lambda cell, _: _whole(cell, "it", MAX_TRUCKS))
        fleet = []
        for at, (row, hours) in enumerate(zip(self.rows, self.hours(), strict=True)):
            own = {name: values[at] for name, values in fields.items() if values[at] != ""}
            usual = count if count and len(self.rows) == 1 else 1
            own["count"] = usual if counts[at] is None else counts[at]
            with self.table.blamed("", row):
                fleet.append(Truck(**own | _times(instance, day, hours, own["rest"])))
        if not 0 < (total := sum(truck.count for truck in fleet)) <= MAX_TRUCKS:
            raise self.table.error(f"has {total:,} trucks; a fleet needs 1 to {MAX_TRUCKS:,}")
        if count not in (None, total):
            raise self.table.error(f"lists {total} trucks, so --trucks {count} does not apply")
        return fleet

    def _each(self, role: str, value: Callable[[str, str | None], Any]) -> list[Any]:
        """What each filled cell of a column means, given its heading's unit; or None."""

        def read(cell: str) -> Any:
            return None if cell.lower() in BLANK else value(cell, self.columns[role].unit)

        title = self.columns[role].title if role in self.columns else ""
        return self.table.each(read, self.cells(role), self.rows, f"{title}: ")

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

    def _capacities(self, instance: Instance) -> list[list[float] | None]:
        """In each measure of the instance. What the table does not say is as for all trucks."""
        usual, targets = instance.vehicle(0).capacity, instance.stops.load_units
        trucks: list[dict[int, float]] = [{} for _ in self.rows]
        roles = self._limits() or dict.fromkeys(self.columns.keys() & {"capacity"})
        for role, unit in roles.items():
            fitting = (
                at for at, own in enumerate(targets) if units.is_convertible(unit or own, own)
            )
            measure = next(fitting, 0)
            amounts = self._each(role, partial(self._in_unit, targets[measure] or unit))
            for truck, amount in zip(trucks, amounts, strict=True):
                truck |= {} if amount is None else {measure: amount}
            empty = [row.number for row, own in zip(self.rows, amounts, strict=True) if own is None]
            if 0 < len(empty) < len(amounts) and math.isinf(usual[measure]):
                cause = f"{self.columns[role].title} is empty in {rows_in_words(empty)}"
                doubt(self.table.error(f"{cause}; write it, or 'unlimited', or give --capacity"))
        return [[*(dict(enumerate(usual)) | own).values()] if own else None for own in trucks]

    def _in_unit(self, target: str | None, cell: str, unit: str | None) -> float:
        return units.convert_load(*self._capacity(cell, unit), target)

    def _rests(self, instance: Instance) -> list[tuple[float, Window] | None]:
        """From one cell; or from a start and an end, between which a shorter one may lie."""
        if not self.columns.keys() & {"rest_from", "rest_until", "rest_length"}:
            return self._each("rest", lambda cell, _: _rest(instance, cell))
        given = "rest_length" if "rest_length" in self.columns else "rest"
        lengths = self._each(given, lambda *cell: _length(instance, *cell))
        firsts, lasts = (self._each(role, read_moment) for role in ("rest_from", "rest_until"))
        unit, rests = instance.day.seconds, list[Any]()
        for length, first, last, row in zip(lengths, firsts, lasts, self.rows, strict=True):
            if not (length or first or last):
                rests.append(None)
                continue
            if not first or first.seconds is None or not (last or length):
                raise self.table.error("its break needs a start, and an end or a length", row)
            span = ((last.seconds or 0) - first.seconds) % DAY if last else length * unit
            if (spare := span - (length * unit if length else span)) < 0:
                raise self.table.error("its break is longer than from its start to its end", row)
            latest = first._replace(seconds=first.seconds + spare)
            rests.append((length or span / unit, (first, latest)))
        return rests

    def _costs(self, instance: Instance) -> list[Rate | None]:
        """The heading may say what they are for: cost (per km), cost/h."""

        def rate(cell: str, _: Any) -> Rate:
            per = re.search(r"(?i)(/|per)[ _]?([a-z]+)", self.columns["cost"].title)
            per_unit = per[2] if per else self.columns["cost"].unit
            text = f"{cell}/{per_unit}" if per_unit and not re.search("/|per", cell) else cell
            if instance.day.time_unit and not re.search("/|per", text):
                raise InputError(f"{cell} needs its unit, as in 0.45/km or 40/h")
            return cost_rate(instance, "truck", text)

        if instance.goal.objective == "cost":
            return self._each("cost", rate)
        if any(self.cells("cost")) or any(self.cells("fixed_cost")):
            warn(str(self.table.error("its costs have no effect without --objective cost.")))
        return [None] * len(self.rows)


def read_fleet(given: Any, options: ReadOptions) -> FleetTable:
    """From a file, a data frame, a dict of columns or a list of records."""
    if isinstance(given, list | tuple):
        return fleet_table(points.json_table("the fleet", given), options)
    if not isinstance(given, str | os.PathLike):
        return fleet_table(frame_table(given, "the fleet"), options)
    with (source := Source(given, options.encoding)).blamed():
        if re.match(points.JSON, source.head()):
            return fleet_table(
                points.json_table(str(source.path), source.json(SMALL_FILE)), options
            )
        tables = read_tables(source, SMALL_FILE, MOST_ROWS, lambda t: len(find_header(t)[1]))
        named = [table for table in tables if SHEET.fullmatch(table.sheet or "")]
        likeliest = max(named or tables, key=lambda table: len(find_header(table)[1]))
        return fleet_table(likeliest, options)


def fleet_table(table: Table, options: ReadOptions) -> FleetTable:
    return FleetTable(table, *rows_and_columns(table, options), options.date_order)


def _whole(cell: str, what: str, most: int) -> int:
    return Whole(0, most)(number(cell, {"."}) if is_number(cell) else cell, what)


def _drones(cell: str, _: Any) -> int:
    word = cell.lower()
    return int(word in YES) if word in YES | NO | {"none"} else _whole(cell, "it", MAX_DRONES)


def _length(instance: Instance, cell: str, unit: str | None) -> float:
    text = units.with_clock_unit(cell, "h")
    if is_number(cell) and instance.day.time_unit:
        if not unit:
            raise InputError(f"{cell} needs its unit, as in 8h or 30min")
        text = f"{cell} {unit}"
    return units.convert(text, "time", instance.day.time_unit)


def _reload(instance: Instance, cell: str, unit: str | None) -> float | None:
    word = cell.lower()
    if word in (NO | {"never", "none"}) - {"0"}:
        return math.inf
    if word in YES - {"1"}:
        if math.isinf(instance.vehicles.reload):
            raise InputError(
                f"{cell} does not say how long it takes; write 20min, or give --reload"
            )
        return None
    if word == "0" and not unit and instance.day.time_unit:
        raise InputError("0 may mean never or at once; write no, or 0min")
    return _length(instance, cell, unit)


def _rest(instance: Instance, cell: str) -> tuple[float, Window] | None:
    """A length and a window, in either order."""
    if (text := plain(cell)) in ALWAYS | NO:
        return None
    for gap in re.finditer(r"[ ,;@]+", text):
        halves = text[: gap.start()].strip("()"), text[gap.end() :].strip("()")
        for length, window in (halves, halves[::-1]):
            try:
                ends = read_window(window, None if instance.day.time_unit else "s", True)
                return _length(instance, length, None), ends
            except InputError:
                continue
    raise InputError(f"{cell!r:.60} is not one break such as 30min 11:30-13:30")


def _first_day(instance: Instance) -> float:
    """The midnight before the first stop closes, or before the last opens; in seconds."""
    if not (instance.stops.has_hours and instance.day.date):
        return 0.0
    opens, closes = instance.stops.hours
    first = min(closes.min() - 1e-9, opens.max())
    return max(first * instance.day.seconds // DAY, 0) * DAY


def _times(
    instance: Instance, day: float, hours: Window, rest: tuple[float, Window] | None
) -> dict[str, Any]:
    """A truck's hours and break in the instance's unit. Each end follows the time before it."""

    def after(earlier: float | None, moment: Moment | None) -> float | None:
        if moment is None:
            return None
        if moment.date and instance.day.date:
            return (moment.date - instance.day.date).days * DAY + (moment.seconds or 0)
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
    unit = instance.day.seconds
    opens, closes, *window = (None if time is None else time / unit for time in times)
    return {"opens": opens, "closes": closes, "rest": rest and Break(rest[0], *window)}  # type: ignore[arg-type]
