"""The options that set a field of the instance, once any unit is converted."""

import math

from ...host.errors import InputError
from ...host.model.checks import Amount
from ...host.model.instance import Instance
from ..draft import Draft
from ..notes import option
from ..options import FIELD_OPTIONS, Quantity, ReadOptions
from ..tables import units


def apply(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    changes = options.given("rules")
    for name, value in options.fields.items():
        check = FIELD_OPTIONS[name].check
        is_time = isinstance(check, Amount) and check.is_time
        changes[name] = _time(instance, draft, name, value) if is_time else value
    for name, value in options.given("truck_speed", "drone_speed").items():
        changes[name] = _speed(instance, draft, name, value)
    for name in changes:
        draft.assumed.pop(name, None)
    if draft.is_real_day and "objective" not in changes and instance.has_windows:
        changes["objective"] = "duration"  # The last window would decide the makespan alone.
        draft.assumed["goal"] = "the trucks' time out is made least in sum (see --objective)"
    if options.no_drone:
        changes["eligible"] = []
    return instance.replace(**changes)


def _time(instance: Instance, draft: Draft, name: str, value: Quantity) -> float:
    unit = instance.day.time_unit
    with option(name):  # A shift of 8:00 is hours, but an endurance of 2:30 may be minutes.
        spelt = units.with_clock_unit(value, "h" if name in ("shift", "reload") else None)
        if name == "shift" and unit and units.parse(spelt, "time")[1] is None:
            draft.assumed["shift_unit"] = f"the shift {value} is in {unit}"
        amount, own = units.parse(spelt, "time")
        if name == "reload" and draft.is_list and not own and 0 < amount < math.inf:
            raise InputError(f"{value} needs its unit, as in {amount:g}min")
        return units.convert(spelt, "time", unit)


def _speed(instance: Instance, draft: Draft, name: str, value: Quantity) -> float:
    with option(name):
        speed = speed_in(instance, name, value)
        if (unit := speed_unit(instance)) and units.parse(value, "speed")[1] is None:
            if draft.is_list:
                raise InputError(f"{value} needs its unit, as in {value}km/h, mph or m/s")
            draft.assumed[f"{name}_unit"] = f"the {name.replace('_', ' ')} {value} is in {unit}"
    return speed


def speed_in(instance: Instance, name: str, value: Quantity) -> float:
    """A new `truck_speed` or `drone_speed`, in the instance's units."""
    if getattr(instance.travel, name) is None:
        raise InputError("this instance gives that vehicle's times, not its distances and speed")
    return units.convert(value, "speed", speed_unit(instance))


def speed_unit(instance: Instance) -> str | None:
    known = instance.travel.distance_unit and instance.day.time_unit
    return f"{instance.travel.distance_unit}/{instance.day.time_unit}" if known else None
