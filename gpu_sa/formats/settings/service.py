"""What a real day takes and the papers leave out: time at the door, and a margin before closing."""

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from ...host.model.rules import PRESETS
from ...host.replan.colocated import SharedVisits
from ...report.text.clock import span
from ..draft import Draft
from ..notes import option
from ..options import Quantity, ReadOptions, flag_of
from ..tables import units

TRUCK_SERVICE, DRONE_SERVICE, MARGIN = 120.0, 60.0, 900.0  # seconds


def is_real_day(draft: Draft, options: ReadOptions) -> bool:
    """A stop list is one, unless a paper's preset asks for that paper's ideal model."""
    rules = options.rules
    return draft.is_list and not (isinstance(rules, str) or rules in PRESETS.values())


def apply(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    truck = _length(instance, "service_time", options.service_time)
    drone = _length(instance, "drone_service_time", options.drone_service_time)
    margin = _length(instance, "margin", options.margin)
    if draft.is_real_day:
        truck = TRUCK_SERVICE if truck is None else truck
        drone = min(DRONE_SERVICE, truck) if drone is None else drone
    if margin is None and draft.is_real_day and instance.has_windows:
        margin = MARGIN
        draft.assumed["margin_time"] = (
            f"where the day has room, no visit in the last {span(instance, margin)} of a window "
            "(see --margin)"
        )
    changes: dict[str, object] = {} if margin is None else {"margin": margin}
    if not draft.is_list:
        lengths = {"truck_service": truck, "drone_service": drone}
        changes |= {name: length for name, length in lengths.items() if length is not None}
        return instance.replace(**changes) if changes else instance
    by_truck, by_drone = (_listed(instance, draft, f"{by}_service") for by in ("truck", "drone"))
    if options.service_time is None and truck and np.isnan(by_truck).any():
        _assume(instance, draft, "service_time", "a visit", truck, by_truck)
    is_silent = np.isnan(by_drone[instance.stops.eligible]).any()
    if options.drone_service_time is None and drone and is_silent:
        _assume(instance, draft, "drone_service_time", "a drone's delivery", drone, by_drone)
    instance = instance.replace(
        **changes,
        truck_service=np.nan_to_num(by_truck, nan=truck or 0.0),
        drone_service=np.nan_to_num(by_drone, nan=drone or 0.0),
    )
    if truck and instance.goal.one_visit:
        return _once_a_visit(instance, np.isnan(by_truck))
    return instance


def _listed(instance: Instance, draft: Draft, name: str) -> Floats:
    """A list's own times, with NaN for each stop of which it says nothing."""
    times = draft.service.get(name, np.full(instance.customers + 1, np.nan))
    return np.where(instance.is_stop, times, 0.0)


def _once_a_visit(instance: Instance, defaulted: Floats) -> Instance:
    """The parcels for one door share the time of their visit."""
    service = instance.stops.truck_service.copy()
    for visit in SharedVisits(instance).visits:
        sharing = [node for node in visit if defaulted[node]]
        service[sharing] /= max(len(sharing), 1)
    return instance.replace(truck_service=service)


def _assume(
    instance: Instance, draft: Draft, name: str, what: str, length: float, listed: Floats
) -> None:
    some = " where the list does not say" if (listed[instance.is_stop] >= 0).any() else ""
    draft.assumed[name] = f"{what} takes {span(instance, length)}{some} (see {flag_of(name)})"


def _length(instance: Instance, name: str, value: Quantity | None) -> float | None:
    if value is None:
        return None
    with option(name):
        amount, unit = units.parse(value, "time")
        if amount and instance.day.time_unit and not unit:
            raise InputError(f"{value} needs its unit, as in {amount:g}min")
        return units.convert(value, "time", instance.day.time_unit)
