"""A field is declared once. Files, `replace`, fingerprints and the command follow from that."""

import numpy as np
import pytest

import gpu_sa
from gpu_sa import InputError, Instance, Truck
from gpu_sa.formats.options import FIELD_OPTIONS, flag_of
from gpu_sa.formats.stored.fingerprint import fingerprint
from gpu_sa.host.model.instance import RECORD_OF, RECORDS

DECLARED = {name: RECORDS[record].declarations()[name] for name, record in RECORD_OF.items()}
TIMES = [[0, 5, 7], [6, 0, 2], [7, 3, 0]]
BASE = {"loads": [0, 1, 2], "truck_distances": TIMES, "endurance": 100, "time_unit": "s"}
BASE |= {"coordinates": [[0, 0], [1, 1], [2, 0]], "opens": [0, 0, 0], "closes": [99, 99, 99]}
# For each stored field, a value that is neither its default nor that of BASE.
OTHER = {
    **{name: not own.default for name, own in DECLARED.items() if isinstance(own.default, bool)},
    **dict.fromkeys(["truck_speed", "drone_speed", "capacity", "shift", "truck_cost"], 50),
    **dict.fromkeys(["distance_cost", "endurance", "loaded_endurance", "launch_time"], 40),
    **dict.fromkeys(["recovery_time", "max_payload", "drone_cost", "start_time", "margin"], 3),
    **dict.fromkeys(["trucks", "drones", "utc_offset", "parcels", "reload"], 2),
    **dict.fromkeys(["available", "pickups", "pickup_weights"], (0, 5, 1)),
    "closed": [None, [(10, 20), (30, 40)], None],
    **dict.fromkeys(["truck_service", "drone_service", "opens", "loads", "weights"], (0, 4, 3)),
    **dict.fromkeys(["closes", "priorities", "prizes"], (80, 70, 60)),
    **dict.fromkeys(["name", "load_unit", "distance_unit"], "km"),
    **dict.fromkeys(["names", "assumptions", "warnings"], ("a", "b", "c")),
    "coordinates": [[0, 0], [1, 2], [2, 0]],
    "fleet": [Truck(count=3, capacity=9)],
    "eligible": [2],
    "battery": ([0, 1, 1], [1, 2, 2], 1),
    "allowed": [None, [], None],
    "columns": {"note": ["", "x", ""]},
    "serves": "last",
    "time_unit": "min",
    "date": "2026-03-24",
    "objective": "cost",
    "ties": "time",
    "omitted": [("a", "cancelled")],
}


def base():
    return Instance.from_matrices(TIMES, TIMES, **BASE)


def test_every_stored_field_has_a_value_here():
    assert OTHER.keys() == {name for name, own in DECLARED.items() if own.is_stored}


@pytest.mark.parametrize("name", OTHER)
def test_a_field_is_stored_and_counts_for_a_checkpoint_unless_it_is_a_note(name, tmp_path):
    changed = base().replace(**{name: OTHER[name]})
    gpu_sa.write_instance(changed, path := tmp_path / "instance.json")
    stored = gpu_sa.read(path)
    assert repr(getattr(stored, name)) == repr(getattr(changed, name))
    assert repr(getattr(stored, name)) != repr(getattr(base(), name))
    assert fingerprint(stored) == fingerprint(changed)
    is_note = DECLARED[name].is_note or RECORD_OF[name] == "notes"
    assert (fingerprint(changed) == fingerprint(base())) == is_note


@pytest.mark.parametrize("name", FIELD_OPTIONS)
def test_a_field_with_help_is_an_option_of_read_and_of_the_command(name, cli):
    gpu_sa.write_instance(base(), "base.json")
    value = OTHER[name]
    words = [flag_of(name), str(value)]
    if isinstance(value, bool):
        words = [flag_of(name if value else f"no_{name}")]
    assert cli("convert", "base.json", "changed.json", *words)[0] == 0
    assert getattr(gpu_sa.read("changed.json"), name) == value
    assert getattr(gpu_sa.read("base.json", **{name: value}), name) == value


def test_an_unknown_field_is_refused():
    with pytest.raises(InputError, match="an instance has no endurence"):
        base().replace(endurence=3)


def test_a_copy_shares_the_records_that_it_does_not_change():
    instance = base()
    copy = instance.replace(endurance=9)
    assert copy.travel is instance.travel
    assert np.shares_memory(copy.loads, instance.loads)
