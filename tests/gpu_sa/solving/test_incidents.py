"""A day that goes wrong: trucks that are behind, or have broken down."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from gpu_sa import (
    InputError,
    InvalidPlanError,
    NoPlanError,
    Plan,
    read,
    read_plan,
    solve,
    validate,
    write,
)
from gpu_sa.host.evaluate.time import departure
from gpu_sa.host.model.plan import served_by, trips_of
from gpu_sa.host.model.rules import SERVES
from gpu_sa.host.replan.lateness import late_stops

BUDGET = {"steps": 2000, "chains": 2}
VANS = [{"name": "Van A"}, {"name": "Van B"}]


def road(*stops, **options):
    """Each stop is a kilometre and further cells. A van does one a minute, and stays for five."""
    rows = [{"name": f"km {k}", "x": 1000 * k, "y": 0} | cells for k, cells in stops]
    depot = {"name": "Depot", "x": 0, "y": 0, "window": "08:00-18:00"}
    usual = {"truck_speed": "60km/h", "drones": 0, "service_time": "5min", "margin": 0}
    return read([depot, *rows], **usual | {"fleet": VANS} | options)


def in_order(instance, *routes):
    jobs = [
        [(verb, n) for n in own for verb in ("drive", "serve")] + [("drive", 0)] for own in routes
    ]
    return solve(instance, start=Plan.from_jobs(jobs), steps=0, chains=1)


def clock(seconds):
    return f"{8 + seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def by_truck(result):
    return {journey.truck: journey for journey in result.timeline.journeys}


def test_a_truck_that_is_behind_has_done_less():
    instance = road((10, {}), (20, {}), fleet=VANS[:1])
    second = solve(instance, update=in_order(instance, [1, 2]), now="08:27", behind="Van A=20min")
    ends = [activity.end / 60 for activity in second.timeline.journeys[0].activities]
    assert ends == pytest.approx([30, 35, 45, 50, 70])
    assert second.summary()["Changes"].startswith("Van A is 20 min behind")
    assert not second.summary()["Late"]
    assert second.schedule()["driven"].tolist() == [0, 10, 10, 20]


@pytest.mark.parametrize("seed", range(4))
def test_parcels_on_board_are_delivered_with_the_least_lateness(seed):
    random = np.random.default_rng(seed)
    places = [3, *random.choice(np.arange(4, 30), 5, replace=False).tolist()]
    arrivals = np.cumsum(np.abs(np.diff(places, prepend=0)) + 5) - 5
    closes = arrivals + random.integers(0, 25, 6)
    windows = ({"window": f"08:00-{clock(60 * int(time))}"} for time in closes)
    instance = road(*zip(places, windows, strict=True), fleet=VANS[:1])
    first = solve(instance, start=Plan([*range(7), 0]), steps=0, chains=1)
    second = solve(instance, update=first, now="08:02", behind={"Van A": "40min"})

    def lateness(order):
        times = 40 + np.cumsum(np.abs(np.diff(np.take(places, order), prepend=0)) + 5) - 5
        return (times - closes[list(order)]).clip(0).sum()

    begun = first.routes[0].jobs[0].node - 1
    least = min(lateness((begun, *order)) for order in permutations({*range(6)} - {begun}))
    late = late_stops(second.instance, second.timeline)
    assert sum(late.values()) / 60 == pytest.approx(least)
    assert all(instance.names[node] in second.summary()["Late"] for node in late)
    assert second.schedule()["late"].sum() / 60 == pytest.approx(least)
    third = solve(instance, update=second, now="08:03")
    assert (third.routes, third.makespan) == (second.routes, pytest.approx(second.makespan))


def test_a_late_return_is_named_and_lets_no_other_truck_be_late():
    vans = [van | {"hours": "08:00-08:50"} for van in VANS]
    instance = road((20, {}), (-20, {}), fleet=vans)
    second = solve(instance, update=in_order(instance, [1], [2]), now="08:10", behind="1=15min")
    assert second.summary()["Late"] == "the return of Van A by 10 min"
    assert second.instance.vehicle(1).closes == 50 * 60


@pytest.mark.parametrize(("now", "place"), [("08:12", 1), ("08:18", 1), ("08:23", 2)])
def test_another_truck_fetches_the_parcels_from_where_a_broken_one_is(now, place, tmp_path):
    instance = road((10, {"weight (kg)": 1}), (20, {"weight (kg)": 2}), (30, {"weight (kg)": 4}))
    second = solve(instance, update=in_order(instance, [1, 2, 3]), now=now, broken="van a")
    broken, spare = (route.jobs for route in second.routes)
    assert (served_by(broken), broken[-1]) == ([1], ("breakdown", place))
    assert spare[:3] == [("drive", place), ("fetch", 2), ("fetch", 3)]
    assert (served_by(spare), second.routes[1].start) == ([2, 3], pytest.approx(60 * int(now[3:])))
    assert f"stands at km {place}0, where Van B fetches" in second.summary()["Changes"]
    assert second.schedule().query("truck == 2")["load"].tolist() == [0, 6, 4, 0, 0]
    write(second, path := tmp_path / "plan.json")
    assert validate(instance, read_plan(path)) == pytest.approx(second.objective)
    for later in ("08:25", "08:44", "09:00", "12:00"):
        third = solve(instance, update=path, now=later)
        assert (third.routes, third.objective) == (second.routes, pytest.approx(second.objective))


def test_a_truck_that_is_under_way_fetches_the_pickups_too():
    instance = road((10, {"pickup (kg)": 3}), (20, {"weight (kg)": 2}), (12, {"weight (kg)": 1}))
    second = solve(instance, update=in_order(instance, [1, 2], [3]), now="08:16", broken="Van A")
    assert [job for job in second.routes[1].jobs if job.verb == "fetch"] == [
        ("fetch", 2),
        ("fetch", 1),
    ]
    assert second.schedule()["load"].iloc[-1] == 3


def test_a_trip_that_only_fetched_pickups_is_not_made_again():
    instance = road((20, {"pickup (kg)": 3}), (1, {"weight (kg)": 1}))
    second = solve(instance, update=in_order(instance, [1], [2]), now="08:26", broken="Van A")
    third = solve(instance, update=second, now="10:00")
    assert [job.verb for job in second.routes[1].jobs[-4:]] == ["reload", "drive", "fetch", "drive"]
    assert third.makespan == pytest.approx(second.makespan) == (26 + 20 + 5 + 20) * 60


def test_a_later_parcel_does_not_hold_back_a_truck_that_has_left():
    stops = (10, {"weight (kg)": 1}), (20, {"weight (kg)": 1})
    earlier = in_order(road(*stops), [1, 2])
    result = solve(road(*stops, (15, {"weight (kg)": 1})), update=earlier, now="08:00:01")
    jobs = result.routes[0].jobs
    assert served_by(jobs[: trips_of(jobs)[0].stop]) == [1, 2]
    assert result.routes[0].start == 0


def test_no_plan_saves_the_way_home_by_breaking_down():
    plan = Plan.from_jobs([[("drive", 1), ("serve", 1), ("breakdown", 1)]])
    with pytest.raises(InvalidPlanError, match="only in the result of an update"):
        validate(road((10, {})), plan)


def test_parcels_that_no_truck_can_fetch_are_named():
    vans = [VANS[0] | {"capacity": "9kg"}, VANS[1] | {"capacity": "5kg"}]
    instance = road(*((k, {"weight (kg)": 3}) for k in (10, 20, 30)), fleet=vans)
    with pytest.raises(NoPlanError, match="no truck can fetch all the parcels at km 10"):
        solve(instance, update=in_order(instance, [1, 2, 3]), now="08:12", broken="Van A")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"behind": "Van C=5min"}, "--behind: 'Van C' is no truck; choose from 'Van A', 'Van B'"),
        ({"behind": "Van A"}, "needs the form"),
        ({"behind": "Van A=20"}, "needs its unit"),
        ({"behind": ["1=1min", "Van A=2min"]}, "names a truck twice"),
        ({"broken": "Van A", "now": None}, "--broken needs --now"),
    ],
)
def test_an_unclear_incident_is_refused(options, message):
    first = in_order(instance := road((10, {})), [1])
    with pytest.raises(InputError, match=message):
        solve(instance, update=first, **{"now": "08:05"} | options)


def test_the_command_takes_both(cli):
    rows = ["name,x,y,window", "Depot,0,0,08:00-18:00", "A,9000,0,before 08:20", "B,19000,0,"]
    Path("stops.csv").write_text("\n".join([*rows, "C,-9000,0,before 08:20"]))
    usual = "solve", "stops.csv", "--trucks", 3, "--drones", 0, "--no-late-start", "--margin", 0
    assert cli(*usual, "-o", "plan.json")[0] == 0
    outputs = [word for end in ("html", "xlsx", "geojson", "png") for word in ("-o", f"new.{end}")]
    incidents = "--behind", "Truck 2=30min", "--broken", "Truck 1", "--drivers", "pages"
    status, out, _ = cli(*usual, "--update", "plan.json", "--now", "08:13", *incidents, *outputs)
    assert (status, "Truck 2 is 30 min behind" in out, "\nLate " in out) == (0, True, True)
    assert " late</p>" in Path("pages/truck-2.html").read_text("utf-8")


def pharmacy(seed, count, first=0):
    random = np.random.default_rng([seed, first])
    windows = ["", "", "08:00-10:00, 11:00-17:00", "09:00-17:00"]
    return [
        {"id": f"A{k}", "name": f"Shop {k}", "weight (kg)": random.choice([0.5, 1, 4])}
        | dict(zip("xy", random.uniform(-6000, 6000, 2).round(), strict=True))
        | {"pickup (kg)": random.choice([0, 0, 0.5, 3]), "window": random.choice(windows)}
        | {"available": random.choice(["", "", "", "09:30"])}
        for k in range(first, first + count)
    ]


def full_day(rows, drones, serves, rests, **options):
    depot = {"id": "", "name": "Depot", "x": 0, "y": 0, "window": "08:00-22:00"}
    fleet = [{"name": "Van", "count": 3, "break": "20min 09:00-12:00" * rests}]
    options |= {"capacity": "14kg", "reload": "10min", "parcels": 2, "service_time": "6min"}
    return read([depot, *rows], fleet=fleet, drones=drones, serves=serves, **options)


@pytest.mark.parametrize(
    "seeds", [range(18), pytest.param(range(18, 90), marks=pytest.mark.sweep)], ids=str
)
def test_whatever_goes_wrong_the_past_stands_and_every_parcel_gets_there(seeds):
    """These days are tight, so that a few have no way on."""
    refused = 0
    for seed in seeds:
        try:
            go_wrong_twice(seed, seed % 3, SERVES[seed // 3 % 3], rests=seed // 9 % 2 == 1)
        except NoPlanError:
            refused += 1
    assert refused <= len(seeds) // 18


def go_wrong_twice(seed, drones, serves, rests):
    random, rows = np.random.default_rng(seed), pharmacy(seed, 14)
    result, broken, now = solve(full_day(rows, drones, serves, rests), **BUDGET), set(), 0
    for turn in range(2):
        journey = result.timeline.journeys[random.integers(len(result.routes))]
        now = max(int(random.uniform(journey.start, journey.end + 600)), now + 1)
        kind, name = random.integers(4), f"Van {journey.truck + 1}"
        kind = 0 if journey.truck in broken or (kind == 3 and broken) else kind
        incident = [{}, {}, {"behind": f"{name}=25min"}, {"broken": name}][kind]
        broken |= {journey.truck} if kind == 3 else set()
        rows = rows + pharmacy(seed, random.integers(3), 50 + 10 * turn)
        rows = [row | {"window": ""} if int(row["id"][1:]) >= 50 else row for row in rows]
        today = full_day(rows, drones, serves, rests, traffic=1.3 if kind == 1 and turn else None)
        earlier, result = result, solve(today, update=result, now=clock(now), **incident)
        assert not result.unserved
        for truck, old in by_truck(earlier).items():
            done = [own for own in old.activities if own.end < now - 1500 * (kind == 2)]
            if (truck == journey.truck and kind >= 2) or not done:
                done = done[
                    : max((at for at, own in enumerate(done) if own.verb == "drive"), default=0)
                ]
            if done and ("breakdown", done[0].node) in [own[:2] for own in old.activities]:
                continue  # Its rescuer may take the same road, and a road has one time.
            new = by_truck(result)[truck].activities if done else []
            assert [own[:2] for own in new[: len(done)]] == [own[:2] for own in done]
            assert [own.end for own in new[: len(done)]] == pytest.approx(
                [own.end for own in done], abs=0.01
            )
        check_parcels(earlier, result, now)


def check_parcels(earlier, result, now):
    """A parcel is delivered by the trip that took it, or else by one that is loaded later."""

    def trips(journeys):
        for journey in journeys:
            for trip in trips_of(journey.activities):
                own = journey.activities[trip.start : trip.stop]
                yield journey.truck, departure(own[0]), own

    loaded = {
        node: truck
        for truck, began, own in trips(earlier.timeline.journeys)
        for node in served_by(own)
        if began < now
    }
    for truck, began, own in trips(result.timeline.journeys):
        fetched = set()
        for verb, node, *_ in own:
            fetched |= {node} if verb == "fetch" else set()
            if verb in ("serve", "launch", "fly") and began < now - 0.01:
                assert node in fetched or loaded.get(node) == truck
