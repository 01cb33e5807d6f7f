"""A truck that has broken down: where it stands, what it has on board, and who can fetch that."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..evaluate import load
from ..evaluate.time import follow
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Activity, Route, comes_next, drones_away, served_by, trips_of
from ..model.vehicles import VehicleType
from .logs import Log


class Wreck(NamedTuple):
    truck: int
    place: int
    deliveries: list[int]  # the stops whose parcels are on board
    pickups: list[int]  # those whose pickups are


class Rescue(NamedTuple):
    """A truck's route with the visit to a wreck, and with those deliveries right after it."""

    is_overloaded: bool  # Another order of its stops may still mend that.
    arrival: float
    truck: int
    log: Log


def broken_down(instance: Instance, truck: int, log: Log, now: float) -> tuple[Log, list[Wreck]]:
    """The log up to there, and the parcels that wait for another truck. The log may hold GONE."""
    jobs, kept = log.jobs, _kept_jobs(instance, log, now)
    if instance.vehicle(truck).parked or kept >= len(jobs):
        launches = [at for at, job in enumerate(jobs) if job.verb == "launch" and at >= log.begun]
        kept = launches[0] if launches else len(jobs)
        return Log(jobs[:kept], log.start, log.ends[:kept], min(log.begun, kept), kept), []
    done, ahead = jobs[:kept], _drive_ahead(log, kept, now)
    places = [job.node for job in [*done, *ahead] if job.verb == "drive" and job.node != GONE]
    place = places[-1] if places else instance.vehicle(truck).start
    away = [node for verb, node in done if verb == "launch" and ("recover", node) not in done]
    last = [*ahead, *(Activity("recover", node) for node in away), Activity("breakdown", place)]
    over = log.ends[jobs.index(ahead[0], kept)] if ahead else log.ends[:kept].max(initial=now)
    ends = np.append(log.ends[:kept], [over] * len(last))
    trip = next(own for own in reversed(trips_of(jobs)) if own.start <= max(kept - 1, 0))
    before, after = jobs[trip.start : kept], jobs[kept : trip.stop]
    wrecks = [*_unfetched(jobs, kept)]
    elsewhere = {node for wreck in wrecks for node in wreck.deliveries}
    brings, takes = ~load.only_picks_up(instance), load.picks_up(instance)
    to_deliver = [n for n in served_by(after) if n != GONE and brings[n] and n not in elsewhere]
    fetched = [node for verb, node in before if verb == "fetch" and node not in served_by(jobs)]
    collected = [node for node in [*served_by(before), *fetched] if node != GONE and takes[node]]
    if instance.is_stop[place] and (to_deliver or collected):
        wrecks.append(Wreck(truck, place, to_deliver, collected))
    return Log([*done, *last], log.start, ends, kept + len(ahead), len(ends)), wrecks


def _kept_jobs(instance: Instance, log: Log, now: float) -> int:
    """What has begun, but for a drive that is not over, a wait, and loading for nothing."""
    verb, node = log.jobs[max(log.begun - 1, 0)]
    end = log.ends[max(log.begun - 1, 0)]
    is_waiting = verb == "serve" and node != GONE and end - instance.stops.truck_service[node] > now
    is_unfinished = is_waiting or (verb in ("drive", "break") and end > now)
    kept = max(log.begun - is_unfinished, 0)
    return kept - (
        kept > 0 and log.jobs[kept - 1].verb == "reload" and not _drive_ahead(log, kept, now)
    )


def _drive_ahead(log: Log, kept: int, now: float) -> list[Activity]:
    """To the next listed place, if the truck is nearer to that in time than to the last."""
    clock = [log.start, *log.ends]
    drives = [at for at, job in enumerate(log.jobs) if job.verb == "drive"]
    listed = [at for at in drives if log.jobs[at].node != GONE]
    last = max((at for at in listed if at < kept), default=-1)
    left = clock[next((at for at in drives if at > last), -1)]
    following = next((at for at in listed if at >= kept), None)
    is_nearer = following is not None and log.begun and clock[following + 1] - now < now - left
    return [log.jobs[following or 0]] if is_nearer else []


def _unfetched(jobs: list[Activity], kept: int) -> Iterator[Wreck]:
    """Those to which the truck had been sent."""
    for at, (verb, place) in enumerate(jobs):
        if verb == "drive" and at + 1 >= kept and comes_next(jobs, at, "fetch"):
            fetches = takewhile(lambda job: job.verb == "fetch", jobs[at + 1 :])
            parcels = [job.node for job in fetches if job.node != GONE]
            deliveries = [node for node in parcels if node in served_by(jobs)]
            yield Wreck(GONE, place, deliveries, [n for n in parcels if n not in deliveries])


def rescues(
    instance: Instance, wreck: Wreck, logs: dict[int, Log], trucks: list[int], now: float
) -> list[Rescue]:
    """By some trucks, whose logs have to be sound. Those with room come first, by time."""
    allowed, found = instance.stops.allowed, []
    needed = load.deliveries(instance)[wreck.deliveries].sum(axis=0)
    needed = needed + load.pickups(instance)[wreck.pickups].sum(axis=0)
    visit = [Activity("drive", wreck.place)]
    visit += [Activity("fetch", node) for node in (*wreck.deliveries, *wreck.pickups)]
    rest = [Activity(verb, node) for node in wreck.deliveries for verb in ("drive", "serve")]
    for truck in trucks:
        vehicle, day = instance.vehicle(truck), instance.day_start or 0.0
        may_serve = allowed is None or allowed[wreck.deliveries, truck].all()
        if vehicle.parked or not (may_serve and load.fits(needed, vehicle.capacity)):
            continue
        home = [] if vehicle.end is None else [Activity("drive", vehicle.end)]
        log = logs.get(truck) or Log(home, now, np.zeros(len(home)), 0, 0)
        start = log.start if log.standing else max(now, day + vehicle.opens)
        for before, after in _detours(log, vehicle):
            route = Route([*before, *visit], None, truck, start - day, vehicle.start)
            jobs = [*route.jobs, *rest, *after]
            own = Log(jobs, start, np.resize(log.ends, len(jobs)), log.begun, len(route.jobs))
            has_room = load.fits(load.on_board(instance, jobs).max(axis=0), vehicle.capacity)
            arrival = max(day + follow(instance, route).end, now)
            found.append(Rescue(not has_room, arrival, truck, own))
    return sorted((own for own in found if np.isfinite(own.arrival)), key=lambda own: own[:3])


def _detours(log: Log, vehicle: VehicleType) -> Iterator[tuple[list[Activity], list[Activity]]]:
    """The jobs that can come before the visit to a wreck, and those that then follow it."""
    home = [Activity("drive", vehicle.start)]
    reload = [Activity("reload", vehicle.start)]
    makes_trips = vehicle.reload is not None and vehicle.end == vehicle.start
    for at in _turnings(log):
        if at < len(log.jobs) or not log.jobs:
            yield log.jobs[:at], log.jobs[at:]
        elif makes_trips:
            yield log.jobs + reload, home
    if makes_trips and served_by(log.jobs) and not log.standing:  # It can still leave empty.
        yield [], home + reload + log.jobs


def _turnings(log: Log) -> list[int]:
    """Where a truck has all its drones: at once, after this trip, and after the last."""
    away, jobs = drones_away(log.jobs), log.jobs
    places = [
        at for at in range(log.standing, len(jobs)) if jobs[at].verb == "drive" and not away[at]
    ]
    places = places or [len(jobs)]
    end = next((own.stop for own in trips_of(jobs) if own.stop > places[0]), np.inf)
    last = len(jobs) if served_by(jobs) else places[0]
    return sorted({places[0], max(at for at in places if at < end), last})
