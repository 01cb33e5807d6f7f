"""Bringing any stored file up to the newest version of its format, as it is loaded.

Only this file knows older versions. What it says of them is history, so it has constants of its
own, which must not follow the rest of the code.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.evaluate import battery, load
from ...host.evaluate.cost import pays_by_distance
from ...host.model.features import fleet_features
from ...host.model.fields import as_json
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...report.text.clock import moment
from ...result import FORMAT_VERSION as RESULT_VERSION
from .fingerprint import digest, digestible, fingerprint, plan_digest

INSTANCE_VERSION, CHECKPOINT_VERSION = 5, 7
Document = dict[str, Any]
Arrays = dict[str, Any]


def result(document: Document) -> Document:
    """A plan that names no version is taken for the newest."""
    version, facts = version_of(document, RESULT_VERSION), document.get("instance")
    if version < 3 and isinstance(facts, dict):
        facts.setdefault("day_start", facts.get("start_time"))
    return document


def version_of(document: Document, newest: int) -> int:
    if (version := document.get("format_version", newest)) not in range(1, newest + 1):
        raise InputError(f"has format_version {version!r:.20}; this gpu-sa reads up to {newest}")
    return int(version)


def former_readings(instance: Instance) -> Iterator[Instance]:
    """What earlier releases made of the same file and options. Their checkpoints are for those."""
    vehicles, notes, stops = instance.vehicles, instance.notes, instance.stops
    are_alike = not vehicles.fleet and stops.allowed is None
    if are_alike and vehicles.trucks == instance.customers > 1000:
        yield instance.replace(trucks=1000)  # for a benchmark with any number of trucks
    if not notes.assumed_start or stops.opens is None or stops.closes is None:
        return
    others = [text for text in notes.assumptions if text != notes.assumed_start]
    for start in {0.0, 8 * 3600.0, stops.closes[0], *np.unique(stops.opens)[:2]}:
        if start < math.inf and stops.opens[0] <= start <= stops.closes[0]:
            former = instance.replace(start_time=start)
            note = f"the trucks leave at {moment(former, 0)}, as in the checkpoint"
            yield former.replace(assumptions=[*others, note])


def checkpoint_header(header: Document, instance: Instance, start: Plan | None = None) -> Document:
    """A digest cannot be converted, so one that fits the instance or the plan is made anew."""
    if (version := version_of(header, CHECKPOINT_VERSION)) >= 5:
        return header
    header = header | {"state": header["state"] | {"heat": header.get("heat", 1.0)}}
    if header["instance"] == _fingerprint_until_4(instance):
        header["instance"] = fingerprint(instance)
    if start:
        forms: list[Any] = [{"routes": [route.to_dict() for route in start.routes]}]
        forms += [route.outline() for route in start.routes[:1]]
        for route in [*forms[0]["routes"], *forms[1:]]:
            for sortie in route["sorties"]:
                del sortie["customers"]
        if header["settings"]["start"] in map(digest, forms):
            header["settings"] = header["settings"] | {"start": plan_digest(start)}
    if version in (2, 3):
        header["tie_bits"] = 16 if instance.goal.objective == "makespan" else 0
    return header


FLEET_DEFAULTS: Document = {"trucks": 1, "drones": 1, "capacity": math.inf, "shift": math.inf}
FLEET_DEFAULTS |= {"objective": "makespan", "truck_cost": None, "drone_cost": None}
FLEET_DEFAULTS |= dict.fromkeys(["start_time", "loaded_endurance", "max_payload", "distance_cost"])
OTHER_DEFAULTS = {"leave_out": False, "one_visit": False, "ties": "travel"}
RULES = ("depot_launch", "counts_launch", "counts_waiting", "counts_recovery")
RULE_DEFAULTS = {"serves": "first", "loops": False, "depot_to_depot": True, "depot_waiting": True}


def _fingerprint_until_4(instance: Instance) -> str:
    def unusual(defaults: Mapping[str, Any]) -> Document:
        values = {name: getattr(instance, name) for name in defaults}
        return {name: value for name, value in values.items() if value != defaults[name]}

    stops, is_fleet = instance.stops, bool(fleet_features(instance))
    by_points = is_fleet and instance.customers > 4000
    arrays: list[Any] = [
        digestible(times, by_points) for times in (instance.roads, instance.flights)
    ]
    arrays += [stops.eligible, stops.truck_service, stops.drone_service]
    names = "time_unit", "launch_time", "recovery_time", "endurance"
    terms = {name: as_json(getattr(instance, name)) for name in names}
    terms["rules"] = {name: getattr(instance, name) for name in RULES} | unusual(RULE_DEFAULTS)
    if is_fleet:
        arrays += [*instance.windows, load.deliveries(instance)]
        arrays += [*map(np.asarray, battery.model(instance)), instance.flyable]
        arrays += [
            own for own in (stops.allowed, stops.priorities, stops.prizes) if own is not None
        ]
        if pays_by_distance(instance):
            arrays.append(instance.travel.truck_distances)
        terms |= unusual(FLEET_DEFAULTS)
    terms |= unusual(OTHER_DEFAULTS)
    if instance.vehicles.fleet:
        terms["fleet"] = [truck.to_dict() for truck in instance.vehicles.fleet]
    return digest(*arrays, terms)


# A fleet's plans in checkpoints. `kernels/fleet/rows.py` and `replay.py` explain rows and codes.
LEVELS = 3  # entries at the end of both, which are no activities
TALLY = 20  # words before those of a row
ROW_MASK, CONTRARY_ROW, KIND_MASK, CONTRARY_CODE, NODE_SHIFT = 0x7FFF, 0x8000, 7, 8, 4
LAUNCH, RECOVER, BREAK, START, DRIVE, HOME = range(1, 7)
KINDS_SINCE_7 = np.array([0, 1, 2, 4, 6, 7, 9, 15])  # A kind has a bit more since then.


def checkpoint_arrays(arrays: Arrays, version: int) -> Arrays:
    """Versions 2 and 3 are those of fleets. Their chains go on where they were."""
    if version < 5:
        arrays = {
            name.replace("champion_", "incumbent_").replace("donors_", "parents_"): array
            for name, array in arrays.items()
        }
    if version == 2:
        nodes = len(arrays["nodes"])
        for name in _names_of_rows(arrays):
            arrays[name] = _without_third_rows(arrays[name], nodes)
        arrays["plan"] = _as_codes(_without_third_rows(arrays["plan"][None], nodes)[0], nodes)
    if version == 3:
        for name in arrays.keys() & {"plan", "record"}:
            arrays[name] = codes = arrays[name].copy()
            # The later kinds of activity have made way for that of a break.
            codes[:-LEVELS] += codes[:-LEVELS] & KIND_MASK >= BREAK
    if version < 6 and arrays["plan"].dtype == np.int32:  # One truck's plan has 16 bits an entry.
        for name in _names_of_rows(arrays):
            arrays[name] = np.insert(arrays[name], [-LEVELS] * TALLY, 0, axis=1)
    if version < 7 and arrays["plan"].dtype == np.int32:
        for name in arrays.keys() & {"plan", "record"}:
            codes, levels = arrays[name][:-LEVELS], arrays[name][-LEVELS:]
            codes = 2 * (codes & ~KIND_MASK) + KINDS_SINCE_7[codes & KIND_MASK]
            arrays[name] = np.append(codes, levels).astype(np.int32)
    return arrays


def _names_of_rows(arrays: Arrays) -> list[str]:
    names = [
        name for name in arrays if name.endswith("_tours") or name.startswith(("stops_", "best_"))
    ]
    return [name for name in names if arrays[name].size]


def _without_third_rows(rows: Any, nodes: int) -> Any:
    """Each truck had three rows, of which the last was not used."""
    old = np.arange(rows.shape[1] - LEVELS)
    kept = (old < 2 * nodes) | ((old - 2 * nodes) % 3 < 2)
    renamed, words = kept.cumsum() - 1, rows[:, old[kept]]
    links = renamed[words & ROW_MASK] + (words & CONTRARY_ROW)
    return np.hstack([links, rows[:, -LEVELS:]]).astype(rows.dtype)


def _as_codes(rows: Any, nodes: int) -> Any:
    """The search's own plan was held like a chain's, as a ring of rows for each truck."""
    words, codes = rows[:-LEVELS].tolist(), list[int]()
    for start in range(2 * nodes, len(words), 2):
        row = words[start] & ROW_MASK
        while row != start and len(codes) < len(words):  # A damaged ring may never close.
            code = HOME
            if row != start + 1:
                kind = RECOVER if row % 2 else LAUNCH if words[row + 1] else DRIVE
                code = (row // 2 << NODE_SHIFT) + kind
            codes.append(code + (CONTRARY_CODE if words[row] & CONTRARY_ROW else 0))
            row = words[row] & ROW_MASK
        codes.append(START)
    return np.append(codes, rows[-LEVELS:]).astype(np.int32)
