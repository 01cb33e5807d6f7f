"""The key `air` of our own JSON. The flight times are stored beside it; this is for their ways."""

from typing import Any

from ...host.errors import InputError
from ...host.model.air import AUTOPILOTS, Air, Wind, Zone
from ...host.model.arrays import checked_points
from ...host.model.checks import AMOUNT, Whole
from ...host.model.instance import Instance


def air_record(air: Air) -> dict[str, Any]:
    zones = [zone._asdict() | {"rings": [r.tolist() for r in zone.rings]} for zone in air.zones]
    record = vars(air) | {"zones": zones, "wind": air.wind and air.wind._asdict()}
    record["spots"] = None if air.spots is None else air.spots.tolist()
    del record["terrain"]
    return {name: value for name, value in record.items() if value is not None}


def air_from(record: dict[str, Any], instance: Instance) -> Air:
    try:
        fields = dict(record)
        zones, wind = tuple(map(_zone, fields.pop("zones", ()))), fields.pop("wind", None)
        if instance.travel.coordinates is None or (zones and not instance.travel.geographic):
            raise InputError("it needs the stops' coordinates")
        known: dict[str, Any] = {
            name: tuple(Whole(0, instance.customers)(n, "a node") for n in fields.pop(name))
            for name in ("grounded", "roofs")
            if name in fields
        }
        if "spots" in fields:
            spots = checked_points(fields.pop("spots"), instance.travel.geographic)
            known["spots"] = spots.reshape(instance.travel.coordinates.shape)
        known |= {
            "autopilot": fields.pop("autopilot", None),
            "is_hilly": fields.pop("is_hilly", False),
        }
        if known["autopilot"] not in (None, *AUTOPILOTS) or "terrain" in fields:
            raise ValueError(record)
        wind = wind and Wind(**{name: AMOUNT(value, name) for name, value in wind.items()})
        known |= {k: AMOUNT(v, k) for k, v in fields.items() if v is not None}
        if 0 in (known.get(name) for name in ("climb", "descent", "top_speed")):
            raise InputError("its speeds must be above zero")
        return Air(zones=zones, wind=wind or None, **known)
    except InputError as error:
        raise InputError(f"the key 'air': {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError("the key 'air' is not as gpu-sa wrote it") from None


def _zone(record: dict[str, Any]) -> Zone:
    rings = [checked_points(ring, geographic=False) for ring in record["rings"]]
    if min(map(len, rings)) < 4 or max(abs(ring).max() for ring in rings) > 720:
        raise ValueError(rings)
    return Zone(str(record["name"]), rings, bool(record["is_low"]))
