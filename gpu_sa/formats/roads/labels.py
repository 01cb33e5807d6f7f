"""Matching the labels of road times to the stops."""

import re

from ..draft import Draft, file_order
from ..notes import confirming, doubt
from ..tables.table import Row, Table

BY_PLACE = "road times follow the order of the stop list"


def match(table: Table, labels: list[str], rows: list[Row], draft: Draft) -> list[int]:
    """The node of each label: by identifier, name or index, or else by its place from 0 or 1."""
    order = file_order(draft)
    names = [draft.identifiers, draft.instance.stops.names, *draft.other_labels]
    keys = [{name: node for node, name in enumerate(listed or [])} for listed in names]
    keys += [{_key(name): node for node, name in enumerate(listed or [])} for listed in names]
    named = len(keys)
    keys += [{str(at): node for at, node in enumerate(order, first)} for first in (0, 1)]
    distinct = set(labels)
    found = [{t: key.get(t, key.get(_key(t), -1)) for t in distinct} for key in keys]
    counts = [sum(node >= 0 for node in nodes.values()) for nodes in found]
    best = max((k for k in range(len(keys)) if len(keys[k]) == len(order)), key=counts.__getitem__)
    nodes = found[best]
    for label, row in zip(labels, rows, strict=True):
        if nodes[label] < 0:
            shared = any(other[label] >= 0 for other in found[:named])
            cause = "cannot be matched, as stops share a name" if shared else "is not a stop"
            raise table.error(f"{label!r:.60} {cause}", row)
    if missing := set(order) - set(nodes.values()):
        raise table.error(f"has no times for the stop {draft.instance.label(min(missing))!r}")
    if best >= named:
        draft.assumed["road_order"] = f"{BY_PLACE}, counted from {best - named}"
        ids = [found[k] for k in range(named) if len(keys[k]) == len(order)]
        if any(0 <= other[t] != nodes[t] for other in ids for t in distinct):
            cause = "some of its labels are ids of stops, but only as places in the list do all fit"
            doubt(table.error(cause), confirming("road-times"))
    return [nodes[label] for label in labels]


def by_place(draft: Draft) -> list[int]:
    draft.assumed["road_order"] = BY_PLACE
    return file_order(draft)


def _key(label: str) -> str:
    return re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", " ".join(label.casefold().split()))
