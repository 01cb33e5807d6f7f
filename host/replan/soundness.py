"""Leaving out of a route the activities that have lost their stop, their drone or their break."""

from collections.abc import Sequence

from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import SERVING, Activity, breaks_down, comes_next
from ..model.vehicles import VehicleType

AT_ANY_STOP, FLOWN = ("break", "breakdown"), ("launch", "fly", "recover")
Placed = tuple[int, Activity]  # with its place in the route as it was


def has_work(jobs: Sequence[Activity]) -> bool:
    return any(job.verb in (*SERVING, "fetch", "breakdown") for job in jobs)


def sound(instance: Instance, vehicle: VehicleType, jobs: list[Activity]) -> list[Placed]:
    """The jobs may hold GONE. A drive home that was lacking has the place behind the last."""
    placed = _with_first_customers(_with_reloads(vehicle, jobs))
    kept = _Walk(instance, vehicle).along(_put_off(placed, instance.rules.serves), len(jobs))
    return _without_empty_trips(kept, vehicle)


def _with_reloads(vehicle: VehicleType, jobs: list[Activity]) -> list[Placed]:
    """At the truck's own depot. If it may not reload, those visits are gone."""
    depot, placed = GONE if vehicle.reload is None else vehicle.start, []
    for at, (verb, node) in enumerate(jobs):
        is_reloading = verb == "reload" or (verb == "drive" and comes_next(jobs, at, "reload"))
        placed.append((at, Activity(verb, depot if is_reloading else node)))
    return placed


def _with_first_customers(placed: list[Placed]) -> list[Placed]:
    """A flight that has lost its first customer begins with its next."""
    kept: list[Placed] = []
    flying: list[int] = []  # the first customers of the flights that had lost theirs
    for at, (verb, node) in placed:
        if verb == "fly" and kept and kept[-1][1] == ("launch", GONE):
            kept[-1], flying[-1] = (kept[-1][0], Activity("launch", node)), node
        elif verb == "recover" and node == GONE and flying:
            kept.append((at, Activity(verb, flying.pop(0))))
        else:
            flying += [GONE] if (verb, node) == ("launch", GONE) else []
            kept.append((at, Activity(verb, node)))
    return kept


def _put_off(placed: list[Placed], serves: str) -> list[Placed]:
    """A cancelled stop leaves its launches, recoveries and break to the next stop."""
    moved: list[Placed] = []
    waiting: list[Placed] = []
    jobs, is_gone = [job for _, job in placed], False
    for at, (place, job) in enumerate(placed):
        is_gone = job.node == GONE if job.verb == "drive" else is_gone
        if not (is_gone and job.verb == "fetch"):
            (waiting if is_gone else moved).append((place, job))
        is_unserved = job.verb in ("drive", "break") and ("serve", job.node) in jobs[at : at + 3]
        if not (is_gone or (is_unserved and serves == "first")):
            moved += waiting
            waiting.clear()
    return moved + waiting


class _Walk:
    def __init__(self, instance: Instance, vehicle: VehicleType) -> None:
        self.instance, self.vehicle = instance, vehicle
        self.here, self.drives, self.is_home, self.parcels = vehicle.start, 0, False, 0
        self.away: dict[int, tuple[int, int]] = {}  # by customer: the drives before, and the node
        self.dropped: set[int] = set()  # the customers of flights that cannot be

    def along(self, placed: list[Placed], end: int) -> list[Placed]:
        vehicle, kept = self.vehicle, list[Placed]()
        placed = [own for own in placed if own[1].node != GONE or own[1].verb in AT_ANY_STOP]
        jobs, first = [job for _, job in placed], GONE
        flights: dict[int, int] = {}  # each further customer's first
        for at, (place, (verb, node)) in enumerate(placed):
            if verb == "break" and not (vehicle.rest and kept):
                continue
            if verb == "drive" and not self.instance.is_stop[node]:
                is_midway = comes_next(jobs, at, "reload") or comes_next(jobs, at, "breakdown")
                if not is_midway and vehicle.end is None:
                    continue
                node = vehicle.start if is_midway else vehicle.end or 0
                self.is_home = not is_midway
            elif verb in (*AT_ANY_STOP, "reload"):
                node = self.here
            elif not self.instance.is_stop[node] or (vehicle.parked and verb in ("drive", "serve")):
                continue
            if verb == "launch":
                first = node
            elif verb == "fly":
                flights[node] = first
            if not self._allows(verb, node, comes_next(jobs, at, "breakdown")):
                self.dropped.add(node)
            kept.append((place, Activity(verb, node)))
        is_over = self.is_home or vehicle.parked or breaks_down(jobs)
        if vehicle.end is not None and not is_over:
            kept.append((end, Activity("drive", vehicle.end)))
        dropped = self.dropped | self.away.keys()
        dropped |= {node for node, first in flights.items() if first in dropped}
        return [own for own in kept if own[1].node not in dropped or own[1].verb not in FLOWN]

    def _allows(self, verb: str, node: int, is_last_stop: bool) -> bool:
        instance, rules = self.instance, self.instance.rules
        if verb == "drive":
            self.here, self.drives = node, self.drives + 1
        elif verb == "launch":
            if self.is_home or not instance.flyable[node] or len(self.away) >= self.vehicle.drones:
                return False
            self.away[node], self.parcels = (self.drives, self.here), 1
        elif verb == "fly":
            self.parcels += 1
            return bool(instance.flyable[node]) and self.parcels <= instance.drone.parcels
        elif verb == "recover":
            if node not in self.away:
                return False
            drives, origin = self.away.pop(node)
            if is_last_stop or drives == self.drives:
                return is_last_stop or rules.loops or self.vehicle.parked
            follows_launch = any(own == self.drives for own, _ in self.away.values())
            is_in_turn = not (rules.serves == "last" and follows_launch)
            return is_in_turn and (origin != self.here or rules.depot_to_depot)
        return True


def _without_empty_trips(placed: list[Placed], vehicle: VehicleType) -> list[Placed]:
    """A truck that may end anywhere may come back just to unload."""
    dropped, drive, is_empty = set[int](), 0, True
    reloading: tuple[int, ...] = ()  # the places of the last that stays, and of the drive to it
    for at, (_, job) in enumerate(placed):
        drive = at if job.verb == "drive" else drive
        is_empty &= not has_work([job])
        if job.verb == "reload" and is_empty:
            dropped |= {drive, at}
        elif job.verb == "reload":
            reloading, is_empty = (drive, at), True
    if is_empty and reloading and vehicle.end is not None:
        # What was done at that depot is done at the end of the route.
        dropped |= {reloading[1], drive if vehicle.end == vehicle.start else reloading[0]}
    return [own for at, own in enumerate(placed) if at not in dropped]
