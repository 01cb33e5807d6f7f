"""When the trucks leave: at the time that the user gives, or at one that suits the windows."""

import datetime
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.day import time_of_day
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from ...host.replan.margins import with_margins
from ...host.solvers.start_time import assumed_start
from ...report.text.clock import moment
from ..draft import Draft
from ..notes import option
from ..options import ReadOptions
from ..tables import units
from ..tables.moments import DAY, HOUR, Moment, day_order, read_moment

CLOCKED = (str, datetime.time, datetime.date)  # what a time may be besides a number
USUAL_START = 8 * HOUR
LONGEST_WAIT = 12 * HOUR  # for a start on an earlier day
ALL_MORNING = 6 * HOUR  # A window from midnight that is longer asks for no start at midnight.


def apply(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    if (given := options.start_time) is None:
        if draft.is_list and _lacks_start(instance, draft.needs_start):
            instance = _with_assumed_start(instance)
            draft.assumed["start_time"] = str(instance.notes.assumed_start)
        return instance
    with option("start_time"):
        if isinstance(given, CLOCKED) and instance.day.time_unit:
            return _with_start(instance, read_start(str(given), options.is_day_first))
        return instance.replace(start_time=units.convert(given, "time", None))


def as_moment(options: ReadOptions) -> Moment | None:
    """The start as a time of day, if it reads as one. An instance without a unit takes a number."""
    if isinstance(options.start_time, CLOCKED):
        with suppress(InputError):
            return read_start(str(options.start_time), options.is_day_first)
    return None


def read_start(text: str, day_first: bool | None = None) -> Moment:
    """`day_first` is what the user says of dates."""
    if re.fullmatch(r"\s*\d\d?(\.\d\d)?\s*", text):  # Here 8.30 can only be half past.
        return Moment(time_of_day(text, "s"))
    shown, guess = day_order([text])
    start = read_moment(text, None, shown if day_first is None or not guess else day_first)
    if start.seconds is None:
        raise InputError(f"{text!r:.40} has no time of day, as in '{start.date} 08:00'")
    if guess and day_first is None:
        raise InputError(f"the day and month of {guess} may be either; write it as {start.date}")
    return start


def _on_own_clock(instance: Instance, given: Moment) -> float:
    """The seconds since midnight. A time with a zone is moved into the instance's."""
    if given.offset is None or instance.day.utc_offset is None:
        if given.offset == 0:  # Any other offset is plainly that of the place.
            raise InputError("is in UTC, and the stops' times have no zone; give the drivers' time")
        return given.seconds or 0
    return (given.seconds or 0) + instance.day.utc_offset - given.offset


def on_its_day(time: float, opens: Floats, closes: Floats, earliest: float = -DAY) -> float:
    """A time of day on the first day from which no window is missed or long waited for."""
    last_opening = float(np.nan_to_num(opens).max(initial=0))
    first_closing = float(np.nan_to_num(closes, nan=np.inf, posinf=np.inf).min(initial=np.inf))
    last_day = int(min(last_opening, first_closing) // DAY)
    days = {-1, 0, int(earliest // DAY), last_day - 1, last_day, last_day + 1}
    starts = [start for day in sorted(days) if earliest <= (start := time + day * DAY)]
    starts = [s for s in starts if s <= first_closing <= (math.inf if s >= 0 else s + LONGEST_WAIT)]
    near = [start for start in starts if last_opening - start < LONGEST_WAIT]
    return (near or starts[::-1] or [time])[0]


def _with_start(instance: Instance, start: Moment) -> Instance:
    unit, time = instance.day.seconds, _on_own_clock(instance, start)
    if instance.day.utc_offset is None:
        instance = instance.replace(utc_offset=start.offset)
    if start.date and instance.day.date:
        time += (start.date - instance.day.date).days * DAY
    elif instance.stops.has_hours:
        opens, closes = (times * unit for times in instance.stops.hours)
        if instance.day.date and time < DAY:
            time = on_its_day(time, opens, closes, opens[0] or -DAY)
        elif time < opens[0] and time + DAY <= closes[0] < math.inf:
            time += DAY
    date = instance.day.date or (start.date and start.date - datetime.timedelta(time // DAY))
    return _leaving_at(instance.replace(date=date), time / unit)


def time_on_clock(instance: Instance, given: Any) -> float:
    """A time in the course of the instance's day, such as that of `--now`, in its unit."""
    with option("now"):
        if not (instance.day.time_unit and isinstance(given, CLOCKED)):
            return units.convert(given, "time", None)
        if (start := instance.day_start) is None:
            raise InputError("the plan has no times of day; give --start-time")
        now, unit = read_start(str(given)), instance.day.seconds
        date = instance.day.date
        days = (now.date - date).days if now.date and date else start * unit // DAY
        time = days * DAY + _on_own_clock(instance, now)
        opens = instance.windows.opens.max() * unit
        if not -DAY < time - start * unit < opens + 2 * DAY:
            raise InputError(f"is on {now.date}, but the plan is for {instance.day.date}")
    is_after_midnight = not now.date and time + DAY - start * unit <= LONGEST_WAIT
    return (time + DAY * is_after_midnight) / unit


def _openings(instance: Instance) -> list[float]:
    """When each truck may leave; 0 where neither it nor its depot says."""
    opens, fleet = instance.stops.hours[0], instance.vehicles.fleet or ()
    return [max(truck.opens or 0, opens.item(truck.start)) for truck in fleet]


def _lacks_start(instance: Instance, depot_says_nothing: bool) -> bool:
    """Whether the day has times, but not the one at which some truck can leave."""
    if not instance.vehicles.fleet or instance.day_start is None:
        return depot_says_nothing
    pairs = zip(instance.vehicles.fleet, _openings(instance), strict=True)
    return any(truck.opens is None and not opening for truck, opening in pairs)


def _with_assumed_start(instance: Instance) -> Instance:
    """For a stop list that does not say when a truck can leave."""
    time = usual = float(USUAL_START)
    if instance.stops.has_hours:
        time = assumed_start(with_margins(instance), usual := usual_start(instance))
    time = usual if time == usual else time // 60 * 60
    instance = _leaving_at(instance, min([time, *filter(None, _openings(instance))]))
    why = "as the depot has no hours" if time >= usual else "to be in time for every window"
    later = " or later" if instance.goal.late_start else ""
    note = f"the trucks leave at {moment(instance, 0)}{later}, {why} (see --start-time)"
    return instance.replace(assumed_start=note)


def usual_start(instance: Instance) -> float:
    """When the first stop opens, or else in the morning."""
    opens, closes = instance.stops.hours
    first_closing = closes.min()
    midnight = max(math.ceil(first_closing / DAY) - 1, 0) * DAY if first_closing < np.inf else 0
    since_yesterday = (opens <= midnight) & (closes - opens > ALL_MORNING)
    real = opens[~since_yesterday & (opens > 0)]
    return float(min(real.min() if len(real) else midnight + USUAL_START, closes[0]))


def _leaving_at(instance: Instance, time: float) -> Instance:
    """Times count from a midnight, so a start before it makes them count from the one before."""
    day = DAY / instance.day.seconds
    if (back := math.ceil(-time / day)) <= 0 or instance.vehicles.fleet:
        return instance.replace(start_time=max(time, 0))
    date = instance.day.date and instance.day.date - datetime.timedelta(back)
    hours, (opens, closes) = {}, instance.stops.hours
    if instance.stops.has_hours:
        hours = {"opens": np.where(opens > 0, opens + back * day, 0), "closes": closes + back * day}
    if (closed := instance.stops.closed) is not None:
        hours["closed"] = closed + back * day
    if (available := instance.stops.available) is not None:
        hours["available"] = np.where(available > 0, available + back * day, 0)
    return instance.replace(**hours, date=date, start_time=time + back * day)
