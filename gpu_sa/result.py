"""What a solve returns."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .host.instance import Instance
from .host.plan import Plan

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Run:
    """How a result was found. Fields that do not apply to the method are None."""

    method: str
    backend: str  # "cpu", "cuda", "simulator" or "cluster"
    hardware: str
    seed: int
    chains: int = 1
    steps: int = 0  # per chain; their mean if time or an interruption ended the search
    seconds: float = 0.0  # of search, without set-up
    seconds_to_best: float = 0.0
    kernel: str | None = None
    rounds: int | None = None
    acceptance: str | None = None
    temperatures: tuple[float, float] | None = None  # first and last, in the instance's time unit
    optimal: bool | None = None
    lower_bound: float | None = None
    gap: float | None = None  # (makespan - lower_bound) / makespan
    interrupted: bool = False
    fault: str | None = None  # what cut the search short, if something failed


@dataclass(frozen=True, kw_only=True)
class Result:
    """A validated plan, its makespan, and how it was found."""

    instance: Instance
    plan: Plan
    makespan: float
    run: Run
    chain_makespans: list[float] = field(repr=False)  # each chain's best before any merging
    history: list[tuple[float, float]] = field(repr=False)  # (seconds, best makespan by then)
    # For the report's comparison: the truck's own tour if it is known, and the threads to find it.
    _truck_tour: list[int] | None = field(default=None, repr=False, compare=False)
    _threads: int | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in JSON files."""
        instance = self.instance
        run = dataclasses.asdict(self.run)
        return {
            "format_version": FORMAT_VERSION,
            "makespan": self.makespan,
            **self.plan.to_dict(),
            "names": list(instance.names) if instance.names else None,
            "instance": {"name": instance.name, "customers": instance.customers, **terms(instance)},
            "run": {key: value for key, value in run.items() if value is not None},
            "distribution": distribution(self.chain_makespans),
            "chain_makespans": [finite_or_none(value) for value in self.chain_makespans],
            "history": [list(point) for point in self.history],
        }


@dataclass(frozen=True)
class Finding:
    """What a method hands back. The best of its plans that the validator accepts is the result."""

    plans: list[Plan]
    run: dict[str, Any] = field(default_factory=dict)  # fields of Run
    chain_makespans: list[float] | None = None
    truck_tour: list[int] | None = None  # the truck's shortest, if the method searched for it


def terms(instance: Instance) -> dict[str, Any]:
    """An instance's unit, handling times, endurance and rules, as JSON values."""
    return {
        "time_unit": instance.time_unit,
        "launch_time": instance.launch_time,
        "recovery_time": instance.recovery_time,
        "endurance": finite_or_none(instance.endurance),
        "rules": dataclasses.asdict(instance.rules),
    }


def distribution(values: list[float]) -> dict[str, float]:
    """Mean, deviation and quartiles of the finite values; empty if there are none."""
    finite = np.array(values)[np.isfinite(values)]
    if len(finite) == 0:
        return {}
    names = ["best", "lower_quartile", "median", "upper_quartile", "worst"]
    quartiles = zip(names, np.percentile(finite, [0, 25, 50, 75, 100]).tolist(), strict=True)
    deviation = float(finite.std(ddof=1)) if len(finite) > 1 else 0.0
    return {"mean": float(finite.mean()), "deviation": deviation, **dict(quartiles)}


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
