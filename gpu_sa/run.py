"""The record of a search."""

from dataclasses import dataclass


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
    busy: float | None = None  # the share of the search in which the devices' chains ran
    kernel: str | None = None
    rounds: int | None = None
    acceptance: str | None = None
    temperatures: tuple[float, float] | None = None  # first and last, in the instance's time unit
    optimal: bool | None = None
    lower_bound: float | None = None
    gap: float | None = None  # (makespan - lower_bound) / makespan
    interrupted: bool = False
    fault: str | None = None  # what cut the search short, if something failed
