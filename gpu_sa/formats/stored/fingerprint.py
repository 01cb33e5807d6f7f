"""The digests by which a checkpoint knows its instance and its start plan."""

import hashlib
import json
from typing import Any

import numpy as np

from ...host.model.fields import as_json
from ...host.model.geometry import Floats
from ...host.model.instance import RECORD_OF, RECORDS, Instance
from ...host.model.plan import Plan
from ...host.model.times import Geometry, Times

MOST_DIGESTED = 4000  # customers; of more, the matrices are not made only for this


def fingerprint(instance: Instance) -> str:
    """Fields with their defaults do not count, so a new field leaves old fingerprints alone."""
    parts: list[Any] = []
    for name, value in sorted(instance.set_fields().items()):
        if isinstance(value, Times):
            value = digestible(value, instance.customers > MOST_DIGESTED)
        elif not isinstance(value, np.ndarray):
            value = (RECORDS[RECORD_OF[name]].declarations()[name].to_json or as_json)(value)
        parts += [name, value]
    return digest(*parts)


def plan_digest(plan: Plan | None) -> str | None:
    return digest([(r.jobs, r.truck, r.start) for r in plan.routes]) if plan else None


def digestible(times: Times, by_points: bool) -> Floats:
    """The points may stand for the matrix, and one row for their metric."""
    if by_points and isinstance(times.source, Geometry):
        return np.append(times.source.points, times.legs_at(0, inward=False))
    return times.matrix


def digest(*parts: Any) -> str:
    """Of arrays, and of anything that JSON can hold."""
    hashed = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        hashed.update(np.ascontiguousarray(part) if is_array else json.dumps(part).encode())  # type: ignore[arg-type]
    return hashed.hexdigest()[:16]
