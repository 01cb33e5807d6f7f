"""The key `air` of our own JSON. The flight times are stored beside it; this is for their ways."""

from typing import Any

from ..host.air import Air, Wind, Zone
from ..host.checks import checked_amount, checked_count
from ..host.errors import InputError
from ..host.instance import Instance, checked_points


def air_record(air: Air) -> dict[str, Any]:
    zones = [zone._asdict() | {"rings": [r.tolist() for r in zone.rings]} for zone in air.zones]
    return vars(air) | {"zones": zones, "wind": air.wind and air.wind._asdict()}


def air_from(record: dict[str, Any], instance: Instance) -> Air:
    try:
        fields = dict(record)
        zones, wind = tuple(map(_zone, fields.pop("zones", ()))), fields.pop("wind", None)
        nodes = [
            checked_count(n, "a node", 0, instance.customers) for n in fields.pop("grounded", ())
        ]
        if instance.coordinates is None or (zones and not instance.geographic):
            raise InputError("it needs the stops' coordinates")
        wind = wind and Wind(**{name: checked_amount(value, name) for name, value in wind.items()})
        amounts = {k: checked_amount(v, k) for k, v in fields.items() if v is not None}
        return Air(zones=zones, wind=wind or None, grounded=tuple(nodes), **amounts)
    except InputError as error:
        raise InputError(f"the key 'air': {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError("the key 'air' is not as gpu-sa wrote it") from None


def _zone(record: dict[str, Any]) -> Zone:
    rings = [checked_points(ring, geographic=False) for ring in record["rings"]]
    if min(map(len, rings)) < 4 or max(abs(ring).max() for ring in rings) > 720:
        raise ValueError(rings)
    return Zone(str(record["name"]), rings, bool(record["is_low"]))
