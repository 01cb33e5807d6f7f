"""Times as people read them. Each counts from the start, in the instance's unit."""

import datetime
import math

from ...host.model.instance import Instance

DAY = 24 * 3600


def clock(instance: Instance, time: float, seconds: bool = True) -> str:
    """The time of day. Without a start time, the time since the start."""
    if instance.day.time_unit is None:
        return duration(instance, time)
    total = _since_midnight(instance, time, seconds)
    total = total if instance.day_start is None else total % DAY
    return f"{total // 3600:02}:{total // 60 % 60:02}" + (f":{total % 60:02}" if seconds else "")


def days_later(instance: Instance, time: float, seconds: bool = True) -> int:
    """The midnights between the start and some time."""
    if instance.day.time_unit is None or instance.day_start is None:
        return 0
    then, start = (_since_midnight(instance, each, seconds) // DAY for each in (time, 0))
    return then - start


def day(instance: Instance, time: float, seconds: bool = True) -> str:
    """The date, or where there is none the number of the day."""
    if instance.day.date and instance.day.time_unit:
        days = _since_midnight(instance, time, seconds) // DAY
        if days < (datetime.date.max - instance.day.date).days:
            return str(instance.day.date + datetime.timedelta(days))
    return f"day {days_later(instance, time, seconds) + 1}"


def moment(instance: Instance, time: float) -> str:
    """The time of day, and the day if it is known or is not that of the start."""
    if instance.day.time_unit is None:
        return f"{time + (instance.day_start or 0):.6g}"
    text, later = clock(instance, time, seconds=False), days_later(instance, time, seconds=False)
    if later == 1 and not instance.day.date:
        return f"{text} the next day"
    return f"{text} on {day(instance, time, seconds=False)}" if later or instance.day.date else text


def span(instance: Instance, time: float) -> str:
    """A length of time in words, such as 2 h 5 min or 40 s."""
    if instance.day.time_unit is None or math.isinf(time):
        return f"{time:.6g}" if math.isfinite(time) else "unlimited"
    total = round(time * instance.day.seconds)
    total = total if total < 600 else 60 * round(total / 60)
    parts = {"h": total // 3600, "min": total // 60 % 60, "s": total % 60}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or "0 s"


def duration(instance: Instance, time: float) -> str:
    """A time as h:mm:ss, or as a plain number if the instance has no unit."""
    if instance.day.time_unit is None:
        return f"{time:.6g}"
    minutes, seconds = divmod(round(time * instance.day.seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _since_midnight(instance: Instance, time: float, seconds: bool) -> int:
    total = round((time + (instance.day_start or 0)) * instance.day.seconds)
    return total if seconds else (total + 30) // 60 * 60
