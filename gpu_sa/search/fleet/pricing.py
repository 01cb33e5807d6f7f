"""A fleet's objective, prizes and priorities as the chain's whole-number costs.

A chain compares plans by one 64-bit integer. Its highest digits hold the priority of the stops that
are left out, which the kernels call their *worth*. Then come the objective, and what breaks ties.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...host.evaluate.cost import tie_weights
from ...host.model.instance import Instance
from ...host.replan.update import Locks
from ...kernels.fleet.layout import BARRED
from ...kernels.layout import LONGEST_LEG, Array
from ..horizon import TIMES_PER_NODE
from .tables import Tables
from .ticks import last_opening

UNIT = 256  # what the search pays for a tick of detour; all weights are shares of it
# Most steps leave the makespan as it is, so the search also pays for other things. These are the
# shares of UNIT for a tick of any route's time, of a nearly longest route's, and of driving.
SHARES = (0.08, 0.7, 0.0)
TIMED_SHARES = {"travel": (0.01, 0.55, 0.12), "time": (0.3, 0.1, 0.15)}  # with windows, by `ties`
DEPOT_SHARES = (0.55, 0.1, 0.0)  # with trucks beside drones at the depot
FLIGHT_SHARE = 0.55  # Such a flight costs this share of the driving that it saves, so drones fly.
COST_BITS, TIE_BITS = 59, (8, 30)  # of a valid plan's cost; the least and most for its ties
MOST_WORTH = 1 << 24


class Weights(NamedTuple):
    """The search's, for a tick; see `Rules`."""

    per_longest: int
    per_long: int
    per_duration: int
    per_drive: int
    per_flight: int
    unit: int


class Pricing(NamedTuple):
    rules: dict[str, Any]  # fields of `Rules`
    worths: Array
    scale: float  # the search's cost of a unit of the objective
    slack: float  # how far, as a share, whole weights can put a cost from the objective


def price(
    tables: Tables, timed: bool, sites: Array, trucks: Array, places: Array, locks: Locks | None
) -> Pricing:
    """Fill in the costs of the sites, by the instance's numbers, and of the trucks at `places`."""
    instance, clock = tables.instance, tables.clock
    vehicles = [instance.vehicle(place) for place in places.tolist()]
    # Each truck's cost by time and by distance, both for as many ticks as a unit of time has.
    per_length = clock.scale / tables.per_distance if tables.per_distance else 0.0
    rates = np.array([(vehicle.cost, vehicle.distance_cost * per_length) for vehicle in vehicles])
    weights, per_unit, slack = _weights(instance, rates, timed)
    scale, is_cost = clock.scale * per_unit, instance.goal.objective == "cost"
    trucks["per_duration"] = weights.per_duration
    if weights.per_longest and _has_both_kinds(instance):
        share = FLIGHT_SHARE * _driving_saved(tables)
        trucks["per_duration"][trucks["parked"] > 0] = math.ceil(weights.per_duration * share)
    trucks["per_drive"] = np.rint(rates[:, 0] * per_unit) if is_cost else weights.per_drive
    trucks["per_length"] = np.rint(rates[:, 1] * per_unit)

    # A dearer fee or prize would overflow. Capped, it still outweighs all travel.
    dearest = 2.0 ** (COST_BITS - TIE_BITS[0] - 1) / (len(sites) + len(trucks))
    fees, prizes = np.array([v.fixed_cost for v in vehicles]) * is_cost, instance.penalties
    trucks["fee"] = np.rint(np.minimum(fees * scale, dearest))
    sites["optional"] = instance.optional
    is_priced = np.isfinite(prizes) & instance.is_stop
    sites["prize"][is_priced] = np.rint(np.minimum(prizes[is_priced] * scale, dearest))

    # The objective gets the bits that the dearest plan could need, and the priorities the rest.
    leg, opening = _longest_leg(tables), last_opening(instance) * clock.scale
    all_time = TIMES_PER_NODE * (len(sites) + len(trucks)) * leg + opening * len(trucks)
    all_time *= 2 if instance.reloads else 1
    all_prizes = int(sites["prize"].sum())
    bound = all_time * (1 if weights.per_longest else weights.unit) + trucks["fee"].sum()
    bits = math.ceil(math.log2(bound + all_prizes + 2))
    room = 2 ** max(COST_BITS - TIE_BITS[0] - bits, 0)
    base, table = _worths(instance, places, locks, min(room, MOST_WORTH))
    worths = _compact(table, sites, trucks)
    best = table.max(axis=1).clip(0)
    all_worth = int(best.sum())

    # While it searches, the least stop has to pay for a route of its own, with all its waiting.
    route = weights.unit * (len(trucks) if weights.per_longest else 1) * (4 * leg + opening)
    per_worth = int(route + trucks["fee"].max()) // int(base[base > 0].min() if base.any() else 1)
    per_worth = max(per_worth, int(weights.unit * leg) if locks else 1)
    per_worth = min(per_worth, 2**53 // (all_worth + 1))
    sites["gain"] = sites["prize"] + best.astype(np.int64) * per_worth
    sites["urge"] = np.unique(sites["gain"], return_inverse=True)[1]

    tie_bits = max(min(COST_BITS - bits - all_worth.bit_length(), TIE_BITS[1]), 0)
    small = weights._asdict() | _ties(instance, weights, all_time, tie_bits)
    figures = {
        "picky": bool(locks or sites["optional"].any() or table.any()),
        "per_worth": per_worth,
        "all_worth": all_worth,
        "all_prizes": all_prizes,
        "per_missed": 1 << min(bits + tie_bits, COST_BITS + 1),
        "travel_counts": is_cost,
    }
    return Pricing(figures | {k: np.int32(v) for k, v in small.items()}, worths, scale, slack)


def _longest_leg(tables: Tables) -> float:
    """In ticks, or in units of length if that is more."""
    leg = tables.clock.longest * tables.clock.scale + 1
    if tables.per_distance and tables.whole:
        lengths = tables.whole.lengths
        return max(leg, float(lengths.max(where=lengths < LONGEST_LEG, initial=0)))
    return leg


def _ties(instance: Instance, weights: Weights, all_time: float, bits: int) -> dict[str, int]:
    """What breaks ties, and the shift that makes it fit its bits."""
    out, driven = tie_weights(instance)
    if instance.goal.objective == "cost":
        driven = 0  # Driving is in the objective already.
    else:  # The chain knows its driving only times `per_drive`, so the time out is scaled alike.
        out *= max(weights.per_drive, 1)
    longest = int((out + driven * weights.per_drive) * all_time)
    shift = max(longest.bit_length() - bits, 0)
    return {"tie_out": out, "tie_travel": driven, "tie_bits": bits, "tie_shift": shift}


def _has_both_kinds(instance: Instance) -> bool:
    return 0 < instance.vehicles.depot_drones < instance.vehicles.trucks


def _driving_saved(tables: Tables) -> float:
    """The driving that one more tick of flight saves, once drones and trucks are equally busy.

    The nodes are numbered along a tour, so a stop saves about one of its legs there.
    """
    instance, drones = tables.instance, tables.instance.vehicles.depot_drones
    nodes = tables.nodes[: 1 + instance.is_stop.sum()]
    stops, depot = nodes[1:], np.array([instance.vehicle(-1).start])
    legs = np.minimum(instance.roads[nodes, np.roll(nodes, -1)], tables.clock.longest)
    driving = (legs[:-1] + legs[1:]) / 2 + instance.stops.truck_service[stops]
    flying = instance.flights[depot, stops] + instance.flights[stops, depot]
    flying = flying + instance.stops.drone_service[stops] + instance.drone.handling
    flown = np.flatnonzero(instance.stops.eligible[stops] & (flying > 0) & (flying < math.inf))
    flown = flown[np.argsort(-driving[flown] / flying[flown], kind="stable")]
    left = (driving.sum() - driving[flown].cumsum()) / (instance.vehicles.trucks - drones)
    last = flown[: 1 + int((flying[flown].cumsum() / drones < left).sum())][-1:]
    return float((driving[last] / flying[last]).min(initial=1.0))


def _compact(table: Array, sites: Array, trucks: Array) -> Array:
    """A table's distinct rows and columns, to which the sites and the trucks then point."""
    if not table.any():
        return np.zeros(1, np.int32)
    rows, row_of = np.unique(table, axis=0, return_inverse=True)
    columns, column_of = np.unique(rows, axis=1, return_inverse=True)
    sites["worths"], trucks["sort"] = row_of.ravel() * columns.shape[1], column_of.ravel()
    return np.array(columns, np.int32, order="C").ravel()


def _weights(instance: Instance, rates: Array, timed: bool) -> tuple[Weights, float, float]:
    """The weights; a tick's weight at a rate of 1; and the largest error of a rounded weight."""
    if instance.goal.objective != "cost":
        shares = TIMED_SHARES[instance.goal.ties] if timed else SHARES
        shares = DEPOT_SHARES if _has_both_kinds(instance) and not timed else shares
        out, long, drive = (round(UNIT * share) for share in shares)
        drive = max(drive, int(instance.flyable.any()))  # Else a wait makes detours free.
        if instance.goal.objective == "duration":
            return Weights(0, 0, UNIT, drive, 0, UNIT), float(UNIT), 0.0
        if len(rates) == 1:
            out, long = out * timed, 0
        return Weights(UNIT - out - long - drive, long, out, drive, 0, UNIT), float(UNIT), 0.0
    by_road, by_air = rates.sum(axis=1).max(), instance.rates[1]
    if not (dearest := max(by_road, by_air)):
        fee = max(vehicle.fixed_cost for vehicle in instance.vehicle_types)
        return Weights(0, 0, 1, 0, 0, UNIT), _without_rates(instance, fee), 0.0
    # The weights are exact if the dearest is a multiple of the denominators of all ratios to it.
    ratios = np.unique(np.append(rates, by_air)) / dearest
    parts = math.lcm(*(Fraction(s).limit_denominator(4 * UNIT).denominator for s in ratios))
    if instance.vehicles.fleet or instance.stops.prizes is not None:  # Keep whole fees whole.
        finer = math.lcm(parts, Fraction(dearest).limit_denominator(100).numerator or 1)
        parts = finer if finer <= 4 * UNIT else parts
    whole = parts * math.ceil(UNIT / parts) if parts <= 4 * UNIT else 4 * UNIT
    slack = float(np.abs(np.rint(ratios * whole) / whole - ratios).max())
    drive, flight = round(whole * by_road / dearest), round(whole * by_air / dearest)
    return Weights(0, 0, 0, drive, flight, max(UNIT, drive, flight)), whole / dearest, slack


def _without_rates(instance: Instance, fee: float) -> float:
    """Where travel is free, the dearest fee or prize weighs about as much as a long leg."""
    prizes = instance.penalties
    dearest = max(fee, float(prizes.max(where=np.isfinite(prizes), initial=0))) or 1.0
    legs = instance.roads.longest_within(1e8)
    return 10.0 ** math.ceil(math.log10(UNIT * (legs or 1) / dearest))


def _worths(
    instance: Instance, places: Array, locks: Locks | None, room: int
) -> tuple[Array, Array]:
    """What each stop is worth in itself, and on each truck. All add up to less than `room`.

    A stop outweighs all of lower priority together, if there is room for that; and any stop
    outweighs that all others keep their trucks.
    """
    counted = instance.optional & np.isinf(instance.penalties)
    ranks = instance.stops.ranks[counted]
    _, level, counts = np.unique(ranks, return_inverse=True, return_counts=True)
    kept = int((locks.owner >= 0).sum()) if locks else 0
    least = min(kept + 1, max(room // (2 * len(counted)), 1))
    values = least * np.cumprod(np.append(1.0, counts[:-1] + 1.0))[: len(counts)]
    if len(counts) > 1 and not values @ counts < room / 2:
        values = np.geomspace(least, max(room / 2 / counts.sum(), least), len(counts))
    base = np.zeros(len(counted), np.int32)
    base[counted] = np.floor(values)[level]
    if instance.stops.allowed is None and not locks:
        return base, base[:, None]
    table = base[:, None] + (locks.owner[:, None] == places if locks else 0 * places)
    if instance.stops.allowed is not None:
        table = np.where(instance.stops.allowed[:, places], table, BARRED)
    return base, table * instance.is_stop[:, None]
