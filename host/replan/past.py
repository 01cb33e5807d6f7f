"""Today's instance, fitted to what the trucks of an earlier plan have done by now."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, NoPlanError
from ..evaluate import battery, load
from ..evaluate.replay import replay
from ..evaluate.time import departure, launch_time
from ..evaluate.timeline import Journey
from ..model.checks import LARGEST
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Plan, Route, served_by
from ..model.vehicles import Truck
from .breakdowns import Wreck, broken_down, rescues
from .lateness import with_later_stops, with_longer_hours, with_trucks_changed
from .logs import Log, logs_of
from .retiming import INSTANT, Retiming
from .soundness import has_work

MOST_RESCUES = 5  # that are tried


class Incidents(NamedTuple):
    behind: Mapping[int, float] = {}  # by truck
    broken: frozenset[int] = frozenset()
    reloaded: bool = False  # The parcels of those trucks are at a depot again.


class Past:
    """`now` is a time of day. Of the ways to fetch a wreck's parcels, it takes some `choice`."""

    def __init__(
        self, instance: Instance, plan: Plan, now: float, incidents: Incidents, choice: int = 0
    ) -> None:
        self.now, self.choices, self.wrecks = now, 1, list[Wreck]()
        self.logs = logs_of(instance, plan, now)
        first = min(
            [instance.day_start or 0.0, *(log.start for log in self.logs.values() if log.begun)]
        )
        self.listed = self.instance = instance.replace(start_time=first)
        self.ready: dict[int, float] = {}  # the times of day from which trucks can leave
        self._heed(incidents)
        self.begun = {truck: log.begun for truck, log in self.logs.items()}  # of the plan's jobs
        self.flown = [node for log in self.logs.values() for node in log.flown]
        self._allow_what_was_done()
        self._retime()
        self.rescuers = {
            k for k, log in self.logs.items() if any(job.verb == "fetch" for job in log.jobs)
        }
        for wreck in [] if incidents.reloaded else self.wrecks:
            self._rescue(wreck, choice)
        self._fix_hours()
        self._fix_loading()
        self._hurry_to_drones()
        self.strained = self._excuse_flights()  # the customers of drones that may not get back
        journeys, fixed = self.journeys(), {n for log in self.logs.values() for n in log.fixed}
        self.instance = with_later_stops(self.instance, journeys, fixed)
        over = [own for own in journeys if self.logs[own.truck].standing == len(own.activities)]
        self.instance = with_longer_hours(self.instance, over)

    @property
    def gone(self) -> dict[int, Log]:
        """The logs of the trucks that have left, or are sent to a wreck."""
        return {k: log for k, log in self.logs.items() if k in self.loaded}

    def routes(self) -> list[Route]:
        return [Route(log.jobs, truck=truck) for truck, log in sorted(self.logs.items())]

    def journeys(self) -> list[Journey]:
        """Of the trucks that are gone."""
        day = self.instance.day_start or 0.0
        routes = [Route(log.jobs, None, k, log.start - day) for k, log in self.gone.items()]
        return replay(self.instance, Plan.of(routes)).journeys

    def _heed(self, incidents: Incidents) -> None:
        instance, logs, now = self.instance, self.logs, self.now
        for truck, delay in incidents.behind.items():
            if truck in logs:
                logs[truck] = logs[truck].behind(now, delay)
            if truck not in logs or not logs[truck].begun:
                self.ready[truck] = logs[truck].start if truck in logs else now + delay
        wrecked = {truck for truck, log in logs.items() if log.jobs[-1].verb == "breakdown"}
        for truck in sorted(incidents.broken & logs.keys() - wrecked):
            logs[truck], wrecks = broken_down(instance, truck, logs[truck], now)
            self.wrecks += wrecks
        self.broken = incidents.broken | wrecked
        for log in logs.values():
            ahead = log.jobs[max(log.begun - 1, 0) :]
            if any(
                job == ("drive", GONE) and then.verb == "fetch" for job, then in pairwise(ahead)
            ):
                raise InputError("--now: keep the row of the stop where a truck has broken down")

    def _allow_what_was_done(self) -> None:
        instance, logs = self.instance, self.logs
        eligible, allowed = instance.stops.eligible.copy(), instance.stops.allowed
        allowed = None if allowed is None else allowed.copy()
        for truck, log in logs.items():
            eligible[log.flown] = True
            if allowed is not None:
                allowed[log.fixed, truck] = True
        planned = [node for log in logs.values() for node in served_by(log.jobs) if node != GONE]
        has_reloaded = any(job.verb == "reload" for log in logs.values() for job in log.jobs)
        changes: dict[str, Any] = {"eligible": eligible, "allowed": allowed, "listed": self.listed}
        if has_reloaded or self.wrecks or len(planned) < instance.stop_count:
            changes["reload"] = (
                0.0 if np.isinf(instance.vehicles.reload) else instance.vehicles.reload
            )
        self.instance = instance.replace(**changes, now=self.now, max_payload=_payload(instance))

    def _retime(self) -> None:
        instance, retiming = self.instance, Retiming(self.instance, self.now)
        self.loaded: dict[int, list[int]] = {}  # by truck: the stops of the trips that have begun
        for truck, log in list(self.logs.items()):
            parked, own = instance.vehicle(truck).parked, log.made_sound(instance, truck)
            retiming.hold_back(log)
            if not has_work(own.jobs) or (log.begun == 0 and truck in self.broken):
                del self.logs[truck]
            else:
                self.logs[truck] = own
            if truck in self.logs and (log.loaded(parked) or has_work(own.jobs[: own.standing])):
                self.loaded[truck] = log.loaded(parked)
                retiming.follow(truck, own)
            elif log.begun:  # All that it has done is deleted. It can leave again once it is back.
                self.ready[truck] = float(log.ends[log.loaded_trips(parked)[-1].stop - 1])
        self.instance, self._refitted = retiming.applied(), retiming.refitted
        fleet = self.instance.vehicles.one_by_one if self.ready else ()
        later = {
            k: _leaving_from(fleet[k], time) for k, time in self.ready.items() if time > self.now
        }
        self.instance = with_trucks_changed(self.instance, later)

    def _rescue(self, wreck: Wreck, choice: int) -> None:
        instance = self.instance
        some = instance.vehicles.first_of_each(len(self.logs) + len(self.broken) + 1)
        idle = sorted({*some} - self.logs.keys() - self.broken)
        kinds = {(instance.type_of[k], _column(instance, k)): k for k in reversed(idle)}
        trucks = sorted({*self.logs, *kinds.values()} - self.broken)
        if not (found := rescues(instance, wreck, self.logs, trucks, self.now)[:MOST_RESCUES]):
            raise NoPlanError(
                f"no truck can fetch all the parcels at {instance.label(wreck.place)}. Add one, or "
                "if they are at a depot again, add --reloaded"
            )
        *_, truck, self.logs[truck] = found[min(choice, len(found) - 1)]
        self.loaded[truck] = self.logs[truck].loaded(False)
        self.rescuers.add(truck)
        self.choices = max(self.choices, len(found))

    def _fix_hours(self) -> None:
        """Where a truck's hours would rule out its start, or a break that it can no longer take."""
        instance, day, changed = self.instance, self.instance.day_start or 0.0, {}
        for truck, log in self.gone.items():
            own = listed = instance.vehicles.one_by_one[truck]
            later = log.start - day - instance.vehicle(truck).opens
            if later < -INSTANT or (later > INSTANT and not instance.goal.late_start):
                own = _leaving_from(replace(own, opens=None), log.start)
            if own.rest and not any(job.verb == "break" for job in log.jobs):
                home = log.ends[-1] if log.begun == len(log.jobs) else _last_return(log)
                has_rested = max(home, own.rest.opens) + own.rest.duration <= self.now
                own = replace(own, rest=None) if has_rested or self.now > own.rest.closes else own
            if own != listed:
                changed[truck] = own
        self.instance = with_trucks_changed(instance, changed)

    def _fix_loading(self) -> None:
        """A trip that has begun keeps its parcels and its departure. It can take only pickups."""
        instance, day = self.instance, self.instance.day_start or 0.0
        available = np.maximum(day + instance.loading.opens, self.now) * ~load.only_picks_up(
            instance
        )
        loaded_by, trips = np.full(len(available), np.inf), []
        for truck, log in self.gone.items():
            vehicle = instance.vehicle(truck)
            for trip in log.loaded_trips(vehicle.parked) or [range(len(log.jobs))]:
                parcels = [
                    n
                    for n in served_by(log.jobs[trip.start : trip.stop])
                    if n in self.loaded[truck]
                ]
                if trip.start < log.begun and (trip.start or vehicle.parked):
                    handling = launch_time(instance, vehicle.start) * vehicle.parked
                    available[parcels] = log.ends[trip.start] - handling
                elif trip.start == 0 and log.begun + (log.start < self.now):
                    available[parcels] = log.start
                elif trip.start:
                    available[parcels] = available[parcels].clip(self.now + (vehicle.reload or 0))
                loaded_by[parcels] = LARGEST  # That marks them as loaded.
                trips.append((truck, trip.start, parcels))
            available[[n for n in self.loaded[truck] if np.isinf(loaded_by[n])]] = 0
        self.instance = instance.replace(available=available, loaded_by=loaded_by)
        journeys = {journey.truck: journey for journey in self.journeys()}
        for truck, at, parcels in trips:
            available[parcels] = day + departure(journeys[truck].activities[at])
            loaded_by[parcels] = available[parcels] + INSTANT
        self.instance = instance.replace(available=available, loaded_by=loaded_by)

    def _hurry_to_drones(self) -> None:
        """A truck launches no other drone on its way to one whose battery is running out."""
        for journey in self.journeys():
            log = self.logs[journey.truck]
            out = [own for own in journey.flights if own.sortie.customer in log.flown]
            weak = [own.sortie.customer for own in out if battery.is_weak(self.instance, own)]
            last = max((journey.number_of("recover", node) for node in weak), default=0)
            self.logs[journey.truck] = log.without_launches(before=last)

    def _excuse_flights(self) -> list[int]:
        """Those that have begun and break today's limits. The truck meets them as planned."""
        excused, strained = list(self._refitted), []
        for journey in self.journeys():
            log = self.logs[journey.truck]
            for flight in journey.flights:
                sortie = flight.sortie
                is_weak = battery.is_weak(self.instance, flight)
                is_beyond = is_weak or load.is_too_heavy(self.instance, sortie)
                if sortie.customer in log.flown and (is_beyond or sortie.customer in excused):
                    recovery = journey.number_of("recover", sortie.customer)
                    strained += [sortie.customer] if is_weak and recovery > log.begun else []
                    excused += sortie.customers
                    log = self.logs[journey.truck] = replace(
                        log, standing=max(log.standing, recovery)
                    )
        if excused:
            nodes = np.arange(self.instance.customers + 1)
            self.instance = self.instance.replace(excused=np.isin(nodes, excused))
        return strained


def _last_return(log: Log) -> float:
    """When it began to reload, if it is doing so; it has been at its depot since."""
    is_reloading = log.begun > 1 and log.jobs[log.begun - 1].verb == "reload"
    return float(log.ends[log.begun - 2]) if is_reloading else np.inf


def _payload(instance: Instance) -> float | None:
    """Who may fly changes, and the payload must not follow."""
    return instance.payload if np.isfinite(instance.payload) else None


def _column(instance: Instance, truck: int) -> bytes:
    allowed = instance.stops.allowed
    return b"" if allowed is None else allowed[:, truck].tobytes()


def _leaving_from(truck: Truck, time: float) -> Truck:
    opens = max(truck.opens or 0, time)
    return replace(truck, opens=opens if truck.closes is None else min(opens, truck.closes))
