"""`--behind` and `--broken`: which trucks they mean, and what became of them in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..formats.notes import option
from ..formats.tables import units
from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.matching import truck_labels
from ..host.model.plan import comes_next
from ..host.replan.past import Incidents, Past
from ..options import Options
from ..report.text.clock import span
from ..report.text.phrases import first_few, label, truck_name

NAMED = 12  # trucks in one message


def incidents_in(instance: Instance, options: Options) -> Incidents:
    with option("behind"):
        pairs = _pairs(options.behind)
        behind = {_truck(instance, name): _delay(instance, time) for name, time in pairs}
        if len(behind) < len(pairs):
            raise InputError("names a truck twice")
    with option("broken"):
        broken = frozenset(_truck(instance, name) for name in _listed(options.broken))
    return Incidents(behind, broken, options.reloaded)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if faulty := [text for text in _listed(given) if "=" not in str(text)]:
        raise InputError(f"{faulty[0]!r:.60} needs the form 'Van C=20min'")
    return [str(text).rpartition("=")[::2] for text in _listed(given)]


def _truck(instance: Instance, name: Any) -> int:
    places = truck_labels(instance).get(" ".join(str(name).casefold().split()) or "?", [])
    if len(places) != 1:
        trucks = places or range(min(instance.vehicles.trucks, NAMED + 1))
        names = first_few([repr(truck_name(instance, truck)) for truck in trucks], NAMED)
        cause = "is the name of several trucks" if places else "is no truck"
        raise InputError(f"{str(name)!r:.60} {cause}; choose from {names}")
    return places[0]


def _delay(instance: Instance, time: Any) -> float:
    amount, unit = units.parse(time, "time")
    if amount and not unit and isinstance(time, str) and instance.day.time_unit:
        raise InputError(f"{time} needs its unit, as in {amount:g}min")
    if (delay := units.convert(time, "time", instance.day.time_unit)) == float("inf"):
        raise InputError("a truck that never comes is --broken")
    return delay


def in_words(past: Past, incidents: Incidents) -> Iterator[str]:
    instance = past.instance
    for truck, delay in incidents.behind.items():
        yield f"{truck_name(instance, truck)} is {span(instance, delay)} behind"
    for truck in sorted(past.broken):
        log, name = past.logs.get(truck), truck_name(instance, truck)
        if not log or log.jobs[-1].verb != "breakdown":
            yield f"{name} is out of service"
            continue
        place, text = log.jobs[-1].node, f"{name} stands at {label(instance, log.jobs[-1].node)}"
        for other, own in past.logs.items():
            visits = (at for at, job in enumerate(own.jobs) if job == ("drive", place))
            if any(comes_next(own.jobs, at, "fetch") for at in visits):
                text += f", where {truck_name(instance, other)} fetches its parcels"
        yield text
