"""Stored plans: our results, bare lists of jobs, and VRPLIB's solutions."""

import re
from typing import Any

from ...host.errors import InputError
from ...host.model.plan import Plan, Roster
from ...system.files import PathLike
from ..papers.arrays import is_numpy
from ..source import Source
from . import migrations
from .plan_arrays import read_plan_arrays

SOLUTION = re.compile(r"(?im)^[^\S\n]*route\s*#?\s*(\d{1,6})\s*:(.*)")


def read_plan(path: PathLike) -> Plan:
    """The plan in a result file, a VRPLIB solution, or any JSON with `routes`, or with
    `truck_route` and `sorties`. It finds its stops by their ids, names and places."""
    source = Source(path)
    if is_numpy(source):
        return read_plan_arrays(source, 1).plan(0)
    with source.blamed():
        if not source.head().lstrip().startswith("{") and SOLUTION.search(source.head()):
            return _from_solution(source.text())
        document = source.json()
        keys = document.keys() if isinstance(document, dict) else set()
        if "routes" not in keys and not {"truck_route", "sorties"} <= keys:
            raise InputError("a plan is a JSON object with routes, or with truck_route and sorties")
        document = migrations.result(document)
        routes = document.get("routes", [])
        if not (
            isinstance(routes, list) and all(isinstance(r, dict) and "jobs" in r for r in routes)
        ):
            raise InputError("routes must be a list of objects with jobs")
        plan = Plan.from_jobs(routes)
        if {"truck_route", "sorties"} <= keys:
            plain = Plan(document["truck_route"], document["sorties"])
            if routes and plain.routes != [route for route in plan.routes if route.jobs]:
                raise InputError(
                    "its routes differ from its truck_route and sorties; keep only one"
                )
            plan = plan if routes else plain
        plan.roster = _roster(document, plan)
        return plan


def _from_solution(text: str) -> Plan:
    """It lists each truck's customers, and says neither where nor when the truck starts."""
    routes = []
    for number, stops in SOLUTION.findall(text):
        if not all(map(str.isdecimal, stops.split())) or int(number) < 1:
            raise InputError(
                f"route {number} must have a number from 1, and list customers by theirs"
            )
        jobs = [(verb, int(stop)) for stop in stops.split() for verb in ("drive", "serve")]
        routes += [{"jobs": jobs, "truck": int(number) - 1}] if jobs else []
    return Plan.of(Plan.from_jobs(routes).routes, Roster(is_bare=True))


def _roster(document: dict[str, Any], plan: Plan) -> Roster:
    facts = document.get("instance") if isinstance(document.get("instance"), dict) else {}
    assert facts is not None
    names, ids = (
        _listed(document, key, lambda item: isinstance(item, str)) for key in ("names", "ids")
    )
    places = _listed(document, "coordinates", lambda item: _are_numbers(item, 2))
    if len({len(part) for part in (names, ids, places) if part}) > 1:
        raise InputError("its names, ids and coordinates differ in number")
    trucks = _listed(document, "truck_names", lambda item: isinstance(item, str | None))
    given = [route.get("times") for route in document.get("routes", [])]
    pairs = zip(given, plan.routes, strict=False)
    ends = [times if _are_numbers(times, len(route.jobs)) else None for times, route in pairs]
    start = facts["day_start"] if _are_numbers([facts.get("day_start")], 1) else None
    roster, changes = Roster(names, ids, places, trucks, start, ends), document.get("changes")
    if isinstance(changes, dict) and _are_numbers([changes.get("now")], 1):
        now = (start or 0) + changes["now"]
        return roster._replace(now=now, is_delayed=bool(changes.get("delayed")))
    return roster


def _listed(document: dict[str, Any], key: str, fits: Any) -> list[Any] | None:
    items = document.get(key)
    if items is not None and not (isinstance(items, list) and all(map(fits, items))):
        raise InputError(f"the key {key!r} has a value of the wrong kind")
    return items or None


def _are_numbers(items: Any, count: int) -> bool:
    is_list = isinstance(items, list) and len(items) == count
    return is_list and all(isinstance(item, int | float) and abs(item) < 1e100 for item in items)
