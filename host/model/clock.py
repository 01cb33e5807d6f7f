"""Times as people read them. Each counts from the start, in the instance's unit."""

import datetime
import math

from .checks import SECONDS_PER
from .instance import Instance
from .terms import start_time

DAY = 24 * 3600


def clock(instance: Instance, time: float, seconds: bool = True) -> str:
    """The time of day. Without a start time, the time since the start."""
    if instance.time_unit is None:
        return duration(instance, time)
    total = _since_midnight(instance, time, seconds)
    total = total if start_time(instance) is None else total % DAY
    return f"{total // 3600:02}:{total // 60 % 60:02}" + f":{total % 60:02}" * seconds


def days_later(instance: Instance, time: float, seconds: bool = True) -> int:
    """The midnights between the start and some time."""
    if instance.time_unit is None or start_time(instance) is None:
        return 0
    then, start = (_since_midnight(instance, each, seconds) // DAY for each in (time, 0))
    return then - start


def day(instance: Instance, time: float, seconds: bool = True) -> str:
    """The date, or where there is none the number of the day."""
    if instance.date and instance.time_unit:
        days = _since_midnight(instance, time, seconds) // DAY
        if days < (datetime.date.max - instance.date).days:
            return str(instance.date + datetime.timedelta(days))
    return f"day {days_later(instance, time, seconds) + 1}"


def moment(instance: Instance, time: float) -> str:
    """The time of day, and the day if it is known or is not that of the start."""
    if instance.time_unit is None:
        return f"{time + (start_time(instance) or 0):.6g}"
    text, later = clock(instance, time, seconds=False), days_later(instance, time, seconds=False)
    if later == 1 and not instance.date:
        return f"{text} the next day"
    return f"{text} on {day(instance, time, seconds=False)}" if later or instance.date else text


def span(instance: Instance, time: float) -> str:
    """A length of time in words, such as 2 h 5 min or 40 s."""
    if instance.time_unit is None or math.isinf(time):
        return f"{time:.6g}" if math.isfinite(time) else "unlimited"
    total = round(time * SECONDS_PER[instance.time_unit])
    total = total if total < 600 else 60 * round(total / 60)
    parts = {"h": total // 3600, "min": total // 60 % 60, "s": total % 60}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or "0 s"


def duration(instance: Instance, time: float) -> str:
    """A time as h:mm:ss, or as a plain number if the instance has no unit."""
    if instance.time_unit is None:
        return f"{time:.6g}"
    minutes, seconds = divmod(round(time * SECONDS_PER[instance.time_unit]), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _since_midnight(instance: Instance, time: float, seconds: bool) -> int:
    total = round((time + (start_time(instance) or 0)) * SECONDS_PER[instance.time_unit or "s"])
    return total if seconds else (total + 30) // 60 * 60
