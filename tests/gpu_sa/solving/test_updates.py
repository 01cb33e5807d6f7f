"""Plans that change: stops are known by id, name and place, and what can stay does."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import (
    InputError,
    InvalidPlanError,
    NoPlanError,
    Plan,
    Route,
    read,
    read_plan,
    solve,
    validate,
    write,
)
from gpu_sa.host.model.plan import served_by, trips_of
from gpu_sa.host.model.rules import SERVES

BUDGET = {"steps": 3000, "chains": 2}


def orders(count, seed, first=0):
    random = np.random.default_rng([seed, first])
    return [
        {"id": f"A{k}", "name": f"Shop {k}", "load": 1, "service (min)": 5}
        | dict(zip("xy", random.integers(-4, 5, 2) * 1500.0 + 700, strict=True))
        | {"window": ["", "", "08:00-13:00", "10:00-17:00"][random.integers(4)]}
        for k in range(first, first + count)
    ]


def day(rows, **options):
    depot = {"id": "", "name": "Depot", "x": 0, "y": 0, "window": "08:00-20:00"}
    return read([depot, *rows], **{"trucks": 3, "drones": 0} | options)


def served(result, before=np.inf):
    """For each truck the names in their order, of what begins before some time."""
    return {
        journey.truck: [
            result.instance.names[task.node]
            for task in journey.activities
            if task.verb in ("serve", "launch") and task.start < before
        ]
        for journey in result.timeline.journeys
    }


def first_trip(result, journey):
    activities = journey.activities[: trips_of(journey.activities)[0].stop]
    return {result.instance.names[node] for node in served_by(activities)}


def visit(node):
    return [("drive", node), ("serve", node)]


def among(names, wanted):
    return [name for name in names if name in wanted]


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(0, 2), st.sampled_from(SERVES), st.booleans())
def test_the_others_keep_their_truck_and_order(seed, drones, serves, rests):
    rows, options = orders(20, seed), {"drones": drones, "serves": serves, "endurance": "inf"}
    options |= {"fleet": [{"count": 3, "break": "20min 10:00-11:00"}]} if rests else {}
    first = solve(day(rows, **options), **BUDGET)
    today = (rows[2:] + orders(2, seed, 50))[::-1]
    second = solve(day(today, **options), update=first)
    driven = {first.instance.names[n] for route in first.routes for n in route.truck_route}
    kept = driven & {row["name"] for row in today}
    for truck, names in served(first).items():
        assert among(names, kept) == among(served(second).get(truck, []), kept)
    changes = second.to_dict()["changes"]
    assert (sorted(changes["cancelled"]), changes["new"]) == (["Shop 0", "Shop 1"], [1, 2])
    assert changes["moved"] == []


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(0, 2), st.integers(10, 150), st.booleans())
def test_what_was_done_stands(seed, drones, minutes, rests):
    fleet = [{"count": 2, "break": "20min 09:00-10:00" * rests}, {"hours": "11:00-20:00"}]
    rows, options = orders(20, seed), {"drones": drones, "endurance": "inf", "fleet": fleet}
    first = solve(day(rows, **options), **BUDGET)
    journeys, now = first.timeline.journeys, 60 * minutes
    past = {t.truck: [task for task in t.activities if task.start < now] for t in journeys}
    touched = {first.instance.names[task.node] for tasks in past.values() for task in tasks}
    gone = [row for row in rows if row["name"] not in touched][:2]
    today = [row for row in rows if row not in gone][::-1] + orders(2, seed, 50)
    second = solve(
        day(today, **options), update=first, now=f"{8 + minutes // 60}:{minutes % 60:02}"
    )
    for journey in second.timeline.journeys:
        before, tasks = (
            past.get(journey.truck, []),
            [t for t in journey.activities if t.start < now - 1e-3],
        )
        assert [(t.verb, second.instance.names[t.node]) for t in tasks] == [
            (t.verb, first.instance.names[t.node]) for t in before
        ]
        assert [t.end for t in tasks] == pytest.approx([t.end for t in before])
        assert not before or first_trip(second, journey) <= {*served(first)[journey.truck]}


@settings(max_examples=60)
@given(st.integers(0, 999), st.integers(0, 2), st.sampled_from(SERVES), st.booleans(), st.data())
def test_no_update_drops_a_parcel_on_board_or_changes_the_past(seed, drones, serves, rests, data):
    fleet = [{"count": 2, "break": "20min 09:00-11:00" * rests}, {"hours": "11:00-20:00"}]
    options = {"drones": drones, "serves": serves, "endurance": "inf", "fleet": fleet}
    options |= {"leave_out": data.draw(st.booleans()), "separate_parcels": True}
    rows = orders(14, seed)
    first = solve(day(rows, **options), **BUDGET)
    tasks = [task for journey in first.timeline.journeys for task in journey.activities]
    busy = data.draw(st.sampled_from(tasks))
    now = int(busy.start + data.draw(st.floats(0.1, 0.9)) * (busy.end - busy.start)) + 1
    past = {
        t.truck: [job for job in t.activities if job.start < now] for t in first.timeline.journeys
    }
    touched = {first.instance.names[task.node] for tasks in past.values() for task in tasks}
    free = [row for row in rows if row["name"] not in touched]
    gone = data.draw(st.lists(st.sampled_from(free), max_size=4)) if free else []
    added = orders(data.draw(st.integers(0, 2)), seed, 50) if not past.get(2) else []
    today = [row for row in rows if row not in gone] + [row | {"window": ""} for row in added]
    clock = f"{8 + now // 3600}:{now // 60 % 60:02}:{now % 60:02}"
    second = solve(day(today, **options), update=first, now=clock)
    journeys, names = (
        {journey.truck: journey for journey in second.timeline.journeys},
        second.instance.names,
    )
    for truck, before in past.items():
        begun = journeys[truck].activities[: len(before)] if before else []
        assert [(t.verb, names[t.node]) for t in begun] == [
            (t.verb, first.instance.names[t.node]) for t in before
        ]
        assert [t.end for t in begun] == pytest.approx([t.end for t in before])
        on_board = {*served(first)[truck]} - {row["name"] for row in gone}
        assert not before or first_trip(second, journeys[truck]) == on_board


def along_a_road(*kilometres, **options):
    rows = [{"name": f"km {k}", "x": 1000 * k, "y": 0, "service (min)": 10} for k in kilometres]
    return day(rows, **{"trucks": 1, "truck_speed": "60km/h"} | options)


def test_a_truck_on_its_way_to_a_cancelled_stop_is_not_beamed_to_the_next():
    plan = Plan.from_jobs([Route([*visit(1), *visit(2), ("drive", 0)])])
    first = replace(solve(along_a_road(30, 5), **BUDGET), plan=plan)
    stop = solve(along_a_road(5), update=first, now="08:20").schedule().iloc[1]
    assert (stop["arrival"], stop["wait"]) == pytest.approx((60 * (30 + 25), 0))
    assert pd.isna(stop["opens"])


def test_faster_roads_do_not_make_the_past_earlier():
    first = solve(along_a_road(10, 20), **BUDGET)
    second = solve(along_a_road(10, 20, truck_speed="90km/h"), update=first, now="08:35")
    earlier, today = (result.schedule().iloc[1] for result in (first, second))
    assert today[["arrival_time", "departure_time"]].equals(
        earlier[["arrival_time", "departure_time"]]
    )


def test_a_parcel_on_board_that_cannot_be_delivered_is_named():
    rows = [{"name": "Near", "x": 5000, "y": 0}, {"name": "Far", "x": 9000, "y": 0}]
    first = solve(day(rows, trucks=1), **BUDGET)
    today = [row | {"window": "08:00-08:13"} for row in rows]
    with pytest.raises(NoPlanError, match=r"what is on board for (Near|Far)|keeps every limit"):
        solve(day(today, trucks=1, leave_out=True), update=first, now="08:01")


def test_a_drone_that_has_landed_had_battery_enough():
    first = solve(flown_day(), **BUDGET)
    endurance = first.timeline.flights[0].battery - 1
    second = solve(flown_day(endurance=f"{endurance}s"), update=first, now="09:00")
    assert served(second) == served(first)


def test_a_rule_forces_only_the_change_that_it_needs():
    rows = [row | {"window": ""} for row in orders(12, 1)]
    options = {"capacity": 5, "separate_parcels": True}
    first = solve(day(rows, **options), **BUDGET)
    full = max(served(first).values(), key=len)
    heavier = [row | {"load": 7 - len(full)} if row["name"] == full[0] else row for row in rows]
    assert len(solve(day(heavier, **options), update=first).to_dict()["changes"]["moved"]) == 1


@pytest.mark.parametrize(("now", "reload"), [(10, None), (150, None), (10, 20), (150, 20)])
def test_a_new_parcel_goes_on_another_trip(now, reload, tmp_path):
    first = solve(along_a_road(10, 20), **BUDGET)
    today = along_a_road(10, 20, 5, reload=reload and f"{reload}min")
    second = solve(today, update=first, now=f"{8 + now // 60}:{now % 60}")
    (journey,) = second.timeline.journeys
    assert second.routes[0].jobs == [*first.routes[0].jobs, ("reload", 0), *visit(3), ("drive", 0)]
    assert journey.activities[-4].end == pytest.approx(60 * (max(now, 60) + (reload or 0)))
    write(second, path := tmp_path / "plan.json")
    assert validate(today, read_plan(path)) == pytest.approx(second.objective)
    with pytest.raises(InputError, match="--now needs --update"):
        solve(today, now="08:10")


def test_a_truck_that_may_not_reload_takes_no_new_parcel():
    options = {"trucks": None, "fleet": [{"reload": "no"}]}
    first = solve(along_a_road(10, **options), **BUDGET)
    with pytest.raises(NoPlanError):
        solve(along_a_road(10, 5, **options), update=first, now="08:05")
    today = along_a_road(10, 5, leave_out=True, **options)
    assert solve(today, update=first, now="08:05").unserved == [2]


def test_a_delivered_row_may_be_deleted(caplog):
    caplog.set_level("INFO")
    rows = [row | {"window": ""} for row in orders(6, 2)]
    first = solve(day(rows, trucks=1), **BUDGET)
    today = [row for row in rows if row["name"] != served(first)[0][0]]
    second = solve(day(today, trucks=1), update=first, now="08:45")
    assert second.makespan == pytest.approx(first.makespan)
    assert "served before --now" in caplog.text


def flown_day(**options):
    """The truck cannot be at both Near and Far in time, so the drone takes Far."""
    rows = [
        {"name": "Near", "x": 2000, "y": 0, "drone": "no", "window": "08:00-08:04"},
        {"name": "Far", "x": 1000, "y": 3000, "drone": "yes", "window": "08:00-08:04"},
        {"name": "Late", "x": 4000, "y": 0, "drone": "no", "window": "12:00-13:00"},
    ]
    return day(rows, trucks=1, drones=1, late_start=False, rules="ponza", **options)


@pytest.mark.parametrize("now", ["08:02", "09:00"])
@pytest.mark.parametrize("leave_out", [False, True])
def test_a_flight_that_has_begun_stands_when_the_wind_rises(leave_out, now):
    first = solve(flown_day(), **BUDGET)
    second = solve(flown_day(wind="N 70km/h", leave_out=leave_out), update=first, now=now)
    assert second.routes == first.routes
    assert second.makespan == pytest.approx(first.makespan)


def test_new_traffic_changes_only_what_is_still_to_come():
    first = solve(along_a_road(10, 30), start=Plan([0, 1, 2, 0]), steps=0)
    second = solve(along_a_road(10, 30, traffic=2), update=first, now="08:30")
    ends = [activity.end / 60 for activity in second.timeline.journeys[0].activities]
    assert ends == pytest.approx([10, 20, 50, 60, 120])  # Half of the second drive was done.


def test_what_a_broken_down_truck_has_delivered_is_not_delivered_again():
    rows = [{"name": name, "x": x, "y": 0} for name, x in (("First", 1000), ("Second", 30_000))]
    rows[0] |= {"window": "08:00-08:10"}
    spare = {"name": "Spare", "hours": "10:00-20:00"}
    first = solve(day(rows, trucks=None, fleet=[{"name": "Van"}, spare]), **BUDGET)
    today = day(rows, trucks=None, fleet=[spare])
    with pytest.raises(InputError, match=r"for Second are on a truck .*'Van'.* add --reloaded"):
        solve(today, update=first, now="08:15")
    second = solve(today, update=first, now="08:15", reloaded=True)
    assert served(second) == {0: ["Second"], 1: ["First"]}
    assert "fetch" not in [job.verb for job in second.routes[0].jobs]


@pytest.mark.parametrize("dropped", [(), ("id",), ("name",), ("id", "name")])
def test_a_stored_plan_finds_its_stops_in_a_sorted_list(tmp_path, dropped):
    def listed(rows):
        depot = {"id": "0", "name": "Depot", "x": 0, "y": 0}
        return read([{k: v for k, v in r.items() if k not in dropped} for r in [depot, *rows]])

    rows = [
        {"id": f"A{k}", "name": f"Shop {k}", "x": 900 * k, "y": 700 * (k % 3)} for k in range(1, 8)
    ]
    write(result := solve(listed(rows), **BUDGET), path := tmp_path / "plan.json")
    assert validate(listed(rows[::-1]), read_plan(path)) == pytest.approx(result.objective)
    with pytest.raises(InvalidPlanError, match="is no stop of this list"):
        validate(listed(rows[1:]), read_plan(path))
    assert solve(listed(rows[:0:-1]), start=read_plan(path), steps=0).instance.customers == 6


def test_a_result_of_the_last_release_can_be_updated(tmp_path):
    rows = orders(10, 3)
    first = solve(day(rows, late_start=False), **BUDGET)
    routes = [{"jobs": route.jobs} for route in first.routes]
    document = {"format_version": 2, "routes": routes, "names": first.instance.names}
    (path := tmp_path / "old.json").write_text(json.dumps(document))
    second = solve(day(rows[::-1]), update=path, now="09:00")
    assert served(second) == served(first)


def test_a_reply_for_more_stops_serves():
    places = {"lat": [47.1, 47.11, 47.12], "lon": [9.5] * 3}
    points = [{"location": [9.5, north], "distance": 0} for north in places["lat"]]
    reply = {"durations": [[0, 100, 200], [110, 0, 120], [210, 130, 0]]}
    reply |= {"sources": points, "destinations": points}
    fewer = read({"lat": [47.1, 47.12], "lon": [9.5] * 2}, truck_times=reply)
    assert fewer.truck_times.tolist() == [[0, 200], [210, 0]]
    with pytest.raises(InputError, match="has no times for customer 1"):
        read({"lat": [47.1, 47.3], "lon": [9.5] * 2}, truck_times=reply)
