"""A folder that is handed out holds one plan, and nobody else's file is touched."""

import re
from pathlib import Path

import pytest

from gpu_sa import InputError, Plan, read, solve, write_drivers, write_missions
from tests.support.hills import write_terrain
from tests.support.zones import Region

BUDGET = {"steps": 2000, "chains": 2}
STOPS = {"name": ["Depot", "A", "B", "C"], "lat": [47, 47.03, 46.97, 47], "lon": [9, 9, 9, 9.04]}


def planned(trucks, drones=0, **options):
    return solve(read(STOPS, trucks=trucks, drones=drones, **options), **BUDGET)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_earlier_plans_pages_go_and_other_files_stay(tmp_path):
    write_drivers(planned(3), tmp_path)
    for name in ("notes.txt", "truck-9.html"):
        (tmp_path / name).write_text("mine")
    write_drivers(planned(1), tmp_path)
    assert sorted(contents(tmp_path)) == [
        "notes.txt",
        "truck-1.gpx",
        "truck-1.html",
        "truck-9.html",
    ]


def test_an_earlier_plans_missions_go_though_no_drone_flies(tmp_path):
    terrain = write_terrain(tmp_path / "plain.tif", Region(47, 9), lambda *_: 400)
    options = {"terrain": terrain, "autopilot": "ardupilot"}
    write_missions(planned(1, drones=1, **options), tmp_path)
    assert list(tmp_path.glob("*.plan"))
    write_missions(planned(1, **options), tmp_path)
    assert not list(tmp_path.glob("*.plan"))


@pytest.mark.parametrize("failing", range(8))
def test_after_a_failed_write_the_earlier_plan_is_whole(tmp_path, monkeypatch, failing):
    write_drivers(planned(3), tmp_path)
    before, rename, calls = contents(tmp_path), Path.rename, iter(range(99))

    def fail_once(source, target):
        if next(calls) == failing:
            raise OSError(28, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", fail_once)
    with pytest.raises(OSError, match="still the earlier plan's"):
        write_drivers(planned(1), tmp_path)
    assert contents(tmp_path) == before


def test_a_users_file_of_the_same_name_is_not_overwritten(tmp_path):
    (tmp_path / "truck-1.html").write_text("mine")
    with pytest.raises(InputError, match="is not from gpu-sa"):
        write_drivers(planned(1), tmp_path)
    assert contents(tmp_path) == {"truck-1.html": b"mine"}


def test_an_input_in_the_folder_is_not_overwritten(cli, tmp_path):
    write_drivers(planned(1), tmp_path)
    Path("flights.csv").write_text("lat,lon\n47,9\n47.01,9\n")
    before = contents(tmp_path)
    for arguments in (("truck-1.gpx", "--drivers"), ("flights.csv", "--missions")):
        status, _, message = cli("solve", *arguments, ".")
        assert (status, "is also an input" in message, contents(tmp_path)) == (2, True, before)


def test_after_an_update_the_page_opens_at_what_is_still_to_do(tmp_path):
    rows = [
        {"name": f"km {k}", "x": 1000 * k, "y": 0, "window": f"08:00-{8 + k // 10}:59"}
        for k in (5, 10, 20, 30)
    ]
    depot, options = {"name": "Depot", "x": 0, "y": 0}, {"truck_speed": "60km/h", "drones": 0}
    options |= {"start_time": "08:00", "late_start": False}
    first = solve(read([depot, *rows], **options), start=Plan([0, 1, 2, 3, 4, 0]), steps=0)
    write_drivers(solve(read([depot, *rows[1:]], **options), update=first, now="08:16"), tmp_path)
    page = (tmp_path / "truck-1.html").read_text("utf-8")
    assert re.search(r'data-done="(\d+)"', page)[1] == "2"  # the depot, and km 10
    assert ("cancelled" in page, "<b>until 09:59</b>" in page) == (False, True)
