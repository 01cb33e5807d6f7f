"""What a solve returns."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .host.evaluate.replay import replay
from .host.evaluate.timeline import Timeline
from .host.model.fields import as_json
from .host.model.instance import Instance
from .host.model.matching import roster_of
from .host.model.plan import Plan, Route
from .host.replan.lateness import as_listed
from .host.replan.update import Changes
from .report.text.schedule import schedule_rows
from .report.text.summary import as_html, as_text, summary
from .run import Run

FORMAT_VERSION = 4


@dataclass(frozen=True, kw_only=True)
class Result:
    """A validated plan, its figures, and how it was found."""

    instance: Instance
    plan: Plan
    makespan: float
    run: Run
    chain_makespans: list[float] = field(repr=False)  # each chain's best before any merging
    history: list[tuple[float, float]] = field(repr=False)  # (seconds, best objective by then)
    # For the report: the plan without drones if it is known, and the threads to find it.
    _truck_plan: Plan | None = field(default=None, repr=False, compare=False)
    _threads: int | None = field(default=None, repr=False, compare=False)
    changes: Changes | None = field(default=None, repr=False, compare=False)  # of an update

    @property
    def objective(self) -> float:
        """What the search made least: the makespan, the sum of durations, or the cost."""
        return self.timeline.objective

    @property
    def routes(self) -> list[Route]:
        """The jobs, stops, sorties and duration of each truck that is used."""
        journeys = zip(self.plan.routes, self.timeline.journeys, strict=True)
        return [
            Route(route.jobs, journey.duration, journey.truck, journey.start, journey.origin)
            for route, journey in journeys
        ]

    @property
    def unserved(self) -> list[int]:
        """The stops that the plan leaves out."""
        return self.timeline.unserved

    def schedule(self) -> Any:
        """The rows of the CSV schedule, as a pandas data frame."""
        try:
            import pandas
        except ImportError:
            raise ImportError("schedule() needs pandas: pip install pandas") from None
        return pandas.DataFrame(schedule_rows(self.instance, self.timeline))

    def summary(self) -> dict[str, str]:
        """The lines that the command prints, by their names."""
        return summary(self.instance, self.timeline, self.run, self.changes)

    def __str__(self) -> str:
        return as_text(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    @cached_property
    def timeline(self) -> Timeline:
        return replay(self.instance, self.plan)

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in JSON files."""
        instance = self.instance
        run, roster = dataclasses.asdict(self.run), roster_of(instance)
        identities = {"ids": roster.ids, "coordinates": roster.places, "truck_names": roster.trucks}
        facts = {"name": instance.name, "customers": instance.stop_count}
        plan = Plan.of(self.routes).to_dict()
        if (start := instance.day_start) is not None:
            facts["day_start"] = start
            for route, journey in zip(plan["routes"], self.timeline.journeys, strict=True):
                route["times"] = [activity.end for activity in journey.activities]
        return {
            "format_version": FORMAT_VERSION,
            "objective": self.objective,
            "makespan": self.makespan,
            **plan,
            "unserved": self.unserved,
            **({"omitted": as_json(instance.notes.omitted)} if instance.notes.omitted else {}),
            **({"changes": self.changes.stored()} if self.changes else {}),
            "names": list(instance.stops.names) if instance.stops.names else None,
            **{key: list(values) for key, values in identities.items() if values},
            "instance": facts | as_listed(instance).settings(),
            "run": {key: value for key, value in run.items() if value is not None},
            "distribution": distribution(self.chain_makespans),
            "chain_makespans": as_json(self.chain_makespans),
            "history": [list(point) for point in self.history],
        }


@dataclass(frozen=True)
class Finding:
    """What a method hands back. The best of its plans that the validator accepts is the result."""

    plans: list[Plan]
    run: dict[str, Any] = field(default_factory=dict)  # fields of Run
    chain_makespans: list[float] | None = None
    truck_plan: Plan | None = None  # the best without a drone, if the method searched for it
    first_times: Timeline | None = None  # of the first plan, if the validator has accepted it


def stored_plan(result: Result) -> Plan:
    """Its plan as a file would give it, which finds its stops in another list."""
    ends = [[own.end for own in journey.activities] for journey in result.timeline.journeys]
    roster = roster_of(result.instance)._replace(start_time=result.instance.day_start, ends=ends)
    if (changes := result.changes) and changes.now is not None:
        now = (roster.start_time or 0) + changes.now
        roster = roster._replace(now=now, is_delayed=bool(changes.delayed))
    return Plan.of(result.routes, roster)


def distribution(values: list[float]) -> dict[str, float]:
    """Mean, deviation and quartiles of the finite values; empty if there are none."""
    finite = np.array(values)[np.isfinite(values)]
    if len(finite) == 0:
        return {}
    names = ["best", "lower_quartile", "median", "upper_quartile", "worst"]
    quartiles = zip(names, np.percentile(finite, [0, 25, 50, 75, 100]).tolist(), strict=True)
    deviation = float(finite.std(ddof=1)) if len(finite) > 1 else 0.0
    return {"mean": float(finite.mean()), "deviation": deviation, **dict(quartiles)}
