"""Telling which stop of today's list a stored plan means: by id, or by name and place."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InvalidPlanError
from .instance import Instance
from .plan import Activity, Plan, Roster, Route

AN_ID = re.compile(r"(?i)(.*[ _])?(id|no|nr|number|code|ref)\.?|.*[a-z](?-i:I[dD])")
NO_ID = re.compile(r"(?i)phone|house|street|zip|post|route|truck|driver|vehicle|country|area")
DECIMALS = 5  # of a degree: about a metre
GONE = -1  # in place of a node


def id_column(instance: Instance) -> str | None:
    return next(
        (t for t in instance.stops.columns if AN_ID.fullmatch(t) and not NO_ID.search(t)), None
    )


def roster_of(instance: Instance) -> Roster:
    title, points = id_column(instance), instance.travel.coordinates
    vehicles = instance.vehicles
    is_named = any(truck.name for truck in vehicles.entries)
    return Roster(
        instance.stops.names,
        instance.stops.columns[title] if title else None,
        None if points is None else points.tolist(),
        [truck.name for truck in vehicles.one_by_one] if is_named else None,
    )


def matches(old: Roster, instance: Instance, moved_is_same: bool = True) -> list[int] | None:
    """Today's node for each of the roster's, or GONE. None if the two have nothing to go by."""
    new = roster_of(instance)
    size = max(len(part or ()) for part in old[:3])
    ways = [("ids", "names"), ("ids",), ("names", "places")]
    if old.places is None or new.places is None or moved_is_same:
        ways.append(("names",))
    if old.names is None or new.names is None or _are_numbers(old.names):
        ways.insert(2, ("places",))
    ways = [way for way in ways if all(getattr(r, part) for r in (old, new) for part in way)]
    if not ways:
        return None
    found = [GONE] * size
    for way in ways:
        before, now = _keys(old, way), _keys(new, way)
        taken, free = set(found), dict[Hashable, list[int]]()
        for node, key in enumerate(now):
            if node not in taken:
                free.setdefault(key, []).append(node)
        left = Counter(key for node, key in enumerate(before) if found[node] == GONE)
        for node, key in enumerate(before):
            # Rows that share all there is to go by stand for each other, if they share a place.
            is_sure = "places" in way or before == now or left[key] == len(free.get(key, ())) == 1
            if found[node] == GONE and key is not None and is_sure and free.get(key):
                found[node] = (
                    GONE if _ids_differ(old, new, node, free[key][0]) else free[key].pop(0)
                )
    if found[:1] == [GONE] and 0 not in found:  # Each list has its depot first.
        found[0] = 0
    is_renamed = size == instance.customers + 1 and set(found) <= {0, GONE} and not old.ids
    return None if is_renamed and (old.names is None or new.names is None) else found


def _are_numbers(names: Sequence[str]) -> bool:
    """Such names may be no more than the rows' numbers."""
    return all(name.isdecimal() for name in names[1:])


def _ids_differ(old: Roster, new: Roster, before: int, now: int) -> bool:
    """Another order for the same door is another stop."""
    ids = (old.ids[before], new.ids[now]) if old.ids and new.ids else ("", "")
    return all(ids) and ids[0] != ids[1]


def _keys(roster: Roster, way: tuple[str, ...]) -> list[Hashable]:
    def key(part: str, value: Any) -> Hashable:
        return tuple(round(x, DECIMALS) for x in value) if part == "places" else value.casefold()

    rows = zip(
        *([key(part, value) for value in getattr(roster, part)] for part in way), strict=False
    )
    return [None if "" in row else row for row in rows]


def truck_matches(old: Roster, instance: Instance, truck: int) -> int:
    """Today's place of one of the roster's trucks: the same among those of its name, or GONE."""
    new = roster_of(instance).trucks
    if not (old.trucks and new and truck < len(old.trucks) and any(old.trucks) and any(new)):
        return truck if truck < instance.vehicles.trucks else GONE
    namesakes = [place for place, name in enumerate(new) if name == old.trucks[truck]]
    rank = list(old.trucks[:truck]).count(old.trucks[truck])
    return namesakes[rank] if rank < len(namesakes) else GONE


def renumbered(instance: Instance, plan: Plan, moved_is_same: bool = True) -> list[Route] | None:
    """A stored plan's routes in today's numbers, with GONE for what is no longer there.

    It is None where the numbers stand as they are.
    """
    if (roster := plan.roster) is None:
        return None
    nodes, routes = matches(roster, instance, moved_is_same), plan.routes
    places = [at if route.truck is None else route.truck for at, route in enumerate(routes)]
    trucks = (
        [truck_matches(roster, instance, place) for place in places] if roster.trucks else places
    )
    if nodes in (None, list(range(instance.customers + 1))) and trucks == places:
        return None
    today = dict(enumerate(range(instance.customers + 1) if nodes is None else nodes))
    return [
        replace(
            route, jobs=[Activity(verb, today.get(n, GONE)) for verb, n in route.jobs], truck=truck
        )
        for route, truck in zip(routes, trucks, strict=True)
    ]


def aligned(instance: Instance, plan: Plan) -> Plan:
    """A stored plan in today's numbers. It is invalid if it has a stop or truck that is gone."""
    if (routes := renumbered(instance, plan)) is None:
        return plan
    for old, new in zip(plan.routes, routes, strict=True):
        if new.truck == GONE:
            raise InvalidPlanError(f"trucks: its truck {(old.truck or 0) + 1} is not in the fleet")
        for was, job in zip(old.jobs, new.jobs, strict=True):
            if job.node == GONE:
                name = (plan.roster or Roster()).label(was.node)
                cause = f"{name!r:.60} is no stop of this list, or cannot be told from another"
                raise InvalidPlanError(f"coverage: {cause}; see --update")
    return Plan.of(routes)


def truck_labels(instance: Instance) -> dict[str, list[int]]:
    """By name; by name and number among namesakes; or by number in the fleet, from 1."""
    known: dict[str, list[int]] = {}
    for place, truck in enumerate(instance.vehicles.one_by_one):
        name = (truck.name or "").casefold()
        known.setdefault(name, []).append(place)
        known.setdefault(f"{name} {len(known[name])}", [place])
    for place in range(instance.vehicles.trucks):
        for label in (f"{place + 1}", f"truck {place + 1}"):
            known.setdefault(label, [place])
    return known
