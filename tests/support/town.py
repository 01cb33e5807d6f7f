"""A made-up map: a grid of streets across two towns, Westby and Ostheim, and an island."""

import itertools

import numpy as np

SOUTH, WEST, STEP, SIZE = 47.0, 9.0, 0.002, 17
ISLAND = (47.0, 9.06)
BORDER = WEST + 8.5 * STEP
# Street, number, row, column, and further tags.
HOUSES = [
    ("Mühlstraße", "1", 1, 1, {"addr:city": "Westby", "addr:postcode": "1111"}),
    ("Mühlstraße", "3a", 1, 3, {}),
    ("Mühlstraße", "5;7", 1, 5, {}),
    ("Church Road", "2", 9, 2, {}),
    ("Church Road", "2", 9, 14, {"addr:postcode": "2222"}),
    ("Church Road", "40", 9, 15, {}),
    ("Old Church Road", "8", 14, 4, {}),
    ("Church Road", "8", 9, 12, {}),
    ("Twin Lane", "6", 5, 10, {}),
    ("Twin Lane", "6", 5, 10.1, {}),
    ("5th Avenue", "12", 13, 13, {}),
]


def corner(row, column):
    return round(SOUTH + row * STEP, 6), round(WEST + column * STEP, 6)


def random_stops(count, seed=1):
    points = np.random.default_rng(seed).uniform(0, SIZE - 1, (count, 2))
    return dict(zip(("lat", "lon"), zip(*(corner(*p) for p in points), strict=True), strict=True))


def write_town(path, fast="primary"):
    """Every fourth street is of the `fast` kind, and every fifth is one-way."""
    import osmium
    from osmium.osm import mutable

    numbers, nodes, ways, relations = itertools.count(1), [], [], []

    def node(point, **tags):
        nodes.append(mutable.Node(id=next(numbers), location=point[::-1], tags=tags))
        return nodes[-1].id

    def way(members, **tags):
        ways.append(mutable.Way(id=next(numbers), nodes=members, tags=tags))
        return ways[-1].id

    grid = np.array([[node(corner(row, column)) for column in range(SIZE)] for row in range(SIZE)])
    for lines in (grid, grid.T):
        for at, line in enumerate(lines.tolist()):
            kind = "residential" if at % 4 else fast
            way(line, highway=kind, oneway="yes" if at % 5 == 2 else "no")
    way([node((ISLAND[0] + k * STEP, ISLAND[1])) for k in range(3)], highway="residential")
    for street, number, row, column, tags in HOUSES:
        node(
            corner(row + 0.1, column), **{"addr:street": street, "addr:housenumber": number}, **tags
        )
    for name, west, east in (("Westby", 8.9, BORDER), ("Ostheim", BORDER, 9.1)):
        ring = [node(p) for p in ((46.9, west), (46.9, east), (47.1, east), (47.1, west))]
        tags = {"type": "boundary", "boundary": "administrative", "admin_level": "8", "name": name}
        members = [("w", way([*ring, ring[0]]), "outer")]
        relations.append(mutable.Relation(id=next(numbers), members=members, tags=tags))
    node(corner(14, 14), place="village", name="Upper End")
    node(corner(5, 7), place="town", name="Westby")
    with osmium.SimpleWriter(str(path)) as writer:
        for thing in (*nodes, *ways, *relations):
            writer.add(thing)
    return path
