"""Trucks stop in a street, and fit under its bridges."""

import itertools

import numpy as np
import pytest

import gpu_sa
from tests.support import servers

pytestmark = pytest.mark.xdist_group("servers")


def write_map(path, ways, houses=()):
    """Points are thousandths of a degree north and east of 47, 9."""
    import osmium
    from osmium.osm import mutable

    points = {point: at for at, point in enumerate(sorted({p for w, _ in ways for p in w}), 1)}
    numbers = itertools.count(len(points) + 1)
    with osmium.SimpleWriter(str(path)) as writer:
        for point, at in points.items():
            writer.add(mutable.Node(id=at, location=place(point)[::-1]))
        for point, street, number in houses:
            tags = {"addr:street": street, "addr:housenumber": number}
            writer.add(mutable.Node(id=next(numbers), location=place(point)[::-1], tags=tags))
        for line, tags in ways:
            tags = {"highway": "residential"} | tags
            writer.add(mutable.Way(id=next(numbers), nodes=[points[p] for p in line], tags=tags))
    return path


def place(point):
    return 47 + point[0] / 1000, 9 + point[1] / 1000


def metres(roads, *points, **options):
    stops = dict(zip(("lat", "lon"), np.array([place(point) for point in points]).T, strict=True))
    return gpu_sa.read(stops, roads=roads, **options).truck_distances[0, 1]


def with_shortcut(tags):
    """From (0, 0) to (0, 12) is 910 m by the middle, and 3,130 m round."""
    ends = [([(0, -1), (0, 2)], {}), ([(0, 10), (0, 13)], {})]
    return [*ends, ([(0, 2), (0, 10)], tags), ([(0, 2), (10, 2), (10, 10), (0, 10)], {})]


@pytest.mark.parametrize("router", ["extract", "valhalla"])
@pytest.mark.parametrize(
    ("limit", "smaller"),
    [({"maxheight": "2.3"}, {"truck_height": "2m"}), ({"maxweight": "3"}, {"truck_weight": "2t"})],
)
@pytest.mark.usefixtures("town")
def test_a_van_goes_round_what_only_a_car_passes(tmp_path, router, limit, smaller):
    extract = write_map(tmp_path / "bridge.osm.pbf", with_shortcut(limit))

    def ways(roads):
        return [metres(roads, (0, 0), (0, 12), **size) for size in ({}, smaller)]

    if router == "extract":
        assert ways(extract) == pytest.approx([3130, 910], rel=0.02)
    else:
        with servers.valhalla(extract, tmp_path) as server:
            assert ways(server.url) == pytest.approx([3130, 910], rel=0.02)


@pytest.mark.parametrize("tags", [{"tunnel": "yes"}, {"highway": "motorway", "oneway": "no"}])
@pytest.mark.usefixtures("town")
def test_no_truck_stops_in_a_tunnel_or_on_a_motorway(tmp_path, tags):
    street, beside = [(0, -1), (0, 20)], [(0, 20), (0.5, 20), (0.5, 4)]
    extract = write_map(tmp_path / "town.osm.pbf", [(street, {}), (beside, tags)])
    assert metres(extract, (0, 0), (0.45, 5)) == pytest.approx(380, rel=0.02)


@pytest.mark.usefixtures("town")
def test_a_house_is_served_from_its_own_street(tmp_path):
    ways = [([(0, -1), (0, 20)], {"name": "East Alder Street"})]
    ways += [([(0, 20), (0.5, 20), (0.5, 4)], {"name": "Back Lane"})]
    houses = [((-0.1, 0), "East Alder Street", "2"), ((0.3, 5), "East Alder Street", "420")]
    extract = write_map(tmp_path / "town.osm.pbf", ways, houses)
    instance = gpu_sa.read({"address": ["2 E Alder St", "420 E. Alder St."]}, roads=extract)
    assert instance.truck_distances[0, 1] == pytest.approx(380, rel=0.02)
