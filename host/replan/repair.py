"""Making a plan's structure sound again, after its stops or trucks have changed.

The result serves every stop that it must, but may break limits.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ..evaluate.time import lasts, road_times
from ..evaluate.timeline import replay, with_trucks
from ..model import terms
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Activity, Plan, Route
from ..model.terms import Duty

DEAR = 1e12  # a detour over a missing road, or with a truck that may not or cannot


def mended(
    instance: Instance,
    routes: list[Route],
    grounds: bool = False,
    standing: Mapping[int, int] = {},
    loaded: Collection[int] = (),
) -> Plan:
    """Routes may hold GONE. `grounds` also gives the truck the flights that drain the battery.

    Nothing is put among the first jobs of a truck that are `standing`, and no parcel that is
    `loaded` is left out.
    """
    duties = terms.duties(instance)
    known = [route for route in routes if route.truck != GONE and route.jobs]
    placed = [r for r in with_trucks(instance, known) if (r.truck or 0) < instance.trucks]
    kept = {r.truck or 0: _sound(instance, duties[r.truck or 0], r.jobs) for r in placed}
    while grounds and (weak := _weak_flights(instance, _plan(instance, kept))):
        kept = {k: [job for job in jobs if job.node not in weak] for k, jobs in kept.items()}
    served = {job.node for jobs in kept.values() for job in jobs}
    needed = np.flatnonzero(terms.stops(instance) & ~terms.optional(instance)).tolist()
    for node in [*needed, *loaded]:
        if node not in served:
            _insert(instance, kept, node, standing)
            served.add(node)
    return _plan(instance, kept)


def _weak_flights(instance: Instance, plan: Plan) -> set[int]:
    flights = replay(instance, plan).flights
    return {f.sortie.customer for f in flights if not lasts(instance, f.battery)}


def _sound(instance: Instance, duty: Duty, jobs: list[Activity]) -> list[Activity]:
    """Without the jobs that have lost their stop, their drone or their break."""
    is_stop, flyable, rules = terms.stops(instance), terms.flyable(instance), instance.rules
    kept: list[Activity] = []
    here, launched, dropped = duty.start, dict[int, int](), set[int]()
    is_home = False
    for verb, node in _put_off(jobs, rules.serves):
        if verb == "break":
            kept += [Activity(verb, here)] * bool(duty.rest and kept)
        elif verb == "drive" and node != GONE and not is_stop[node]:
            is_home = duty.end is not None
            here = here if duty.end is None else duty.end
            kept += [Activity(verb, here)] * is_home
        elif node != GONE and is_stop[node] and not (duty.parked and verb in ("drive", "serve")):
            if verb == "launch" and (is_home or not flyable[node] or len(launched) >= duty.drones):
                dropped.add(node)
            elif verb == "launch":
                launched[node] = here
            elif verb == "recover" and (origin := launched.pop(node, None)) == here:
                may_return = rules.depot_to_depot if is_home else rules.loops or duty.parked
                dropped |= set() if may_return else {node}
            elif verb == "recover" and (
                origin is None
                or (rules.serves == "last" and here in launched.values() and not is_home)
            ):
                dropped.add(node)
            here = node if verb == "drive" else here
            kept.append(Activity(verb, node))
    kept += (
        [Activity("drive", duty.end)]
        if duty.end is not None and not (is_home or duty.parked)
        else []
    )
    dropped |= launched.keys()
    return [job for job in kept if job.node not in dropped or job.verb == "break"]


def _put_off(jobs: list[Activity], serves: str) -> list[Activity]:
    """A cancelled stop leaves its launches, recoveries and break to the next stop."""
    moved: list[Activity] = []
    waiting: list[Activity] = []
    is_gone = False
    for at, job in enumerate(jobs):
        is_gone = job.node == GONE if job.verb == "drive" else is_gone
        (waiting if is_gone else moved).append(job)
        is_unserved = (
            job.verb in ("drive", "break") and Activity("serve", job.node) in jobs[at:][:3]
        )
        if not (is_gone or (is_unserved and serves == "first")):
            moved += waiting
            waiting.clear()
    return moved + waiting


def _insert(
    instance: Instance, routes: dict[int, list[Activity]], node: int, standing: Mapping[int, int]
) -> None:
    """Where the road is shortest, among the trucks that may take it and have room."""
    if (duties := terms.duties(instance))[0].parked:  # Then all are.
        may = [
            k for k in range(len(duties)) if instance.allowed is None or instance.allowed[node, k]
        ]
        least_busy = min(may or [0], key=lambda truck: len(routes.get(truck, ())))
        routes.setdefault(least_busy, []).extend(
            [Activity("launch", node), Activity("recover", node)]
        )
        return
    roads, loads, best = road_times(instance), terms.loads(instance), (np.inf, 0, 0)
    idle: set[Duty] = set()
    for truck, duty in enumerate(terms.duties(instance)):
        barred = instance.allowed is not None and not instance.allowed[node, truck]
        if duty.parked or (truck not in routes and duty in idle):
            continue
        idle |= {duty} if truck not in routes and not barred else set()
        jobs = routes.get(truck) or _sound(instance, duty, [])
        drives = [at for at, job in enumerate(jobs) if job.verb == "drive"]
        stops = np.array([duty.start, *(jobs[at].node for at in drives)])
        there, on = roads[stops, node].clip(max=DEAR), roads[node, stops[1:]].clip(max=DEAR)
        detours = there[:-1] + on - roads[stops[:-1], stops[1:]].clip(max=DEAR)
        detours = np.append(detours, there[-1:] if duty.end is None else [])
        carried = sum(loads[job.node] for job in jobs if job.verb in ("serve", "launch"))
        detours += DEAR * (carried + loads[node] > duty.capacity) + 10 * DEAR * barred
        places = np.array([*drives, len(jobs)][: len(detours)])
        detours += 100 * DEAR * (places < standing.get(truck, 0))
        best = min(best, (detours.min(), truck, int(places[detours.argmin()])))
    _, truck, at = best
    jobs = routes.setdefault(truck, _sound(instance, terms.duties(instance)[truck], []))
    jobs[at:at] = [Activity("drive", node), Activity("serve", node)]


def _plan(instance: Instance, routes: dict[int, list[Activity]]) -> Plan:
    used = [
        Route(jobs, truck=truck)
        for truck, jobs in sorted(routes.items())
        if any(job.verb in ("serve", "launch") for job in jobs)
    ]
    return Plan.of(with_trucks(instance, used))
