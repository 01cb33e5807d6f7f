"""Checking what the chains found, and picking the best."""

from collections.abc import Iterable
from typing import NamedTuple

from ..errors import InvalidPlanError, WrongResultError
from ..model.instance import Instance
from ..model.plan import Plan
from .timeline import Timeline
from .validator import timeline


class Candidate(NamedTuple):
    """A chain's plan, and the makespan that its kernel claims."""

    plan: Plan
    claimed: float


def pick_best(
    instance: Instance, candidates: Iterable[Candidate], tolerance: float
) -> tuple[Plan, Timeline]:
    """Replay every candidate and return the fastest; one that is wrong condemns them all."""
    checked = []
    for plan, claimed in candidates:
        times = valid_timeline(instance, plan)
        check_claim(claimed, times.objective, tolerance)
        checked.append((plan, times))
    return min(checked, key=lambda pair: pair[1].objective)


def valid_timeline(instance: Instance, plan: Plan) -> Timeline:
    try:
        return timeline(instance, plan)
    except InvalidPlanError as error:
        raise WrongResultError(f"a chain returned an invalid plan: {error}") from error


def check_claim(claimed: float, objective: float, tolerance: float) -> None:
    if not abs(objective - claimed) <= tolerance:
        raise WrongResultError(f"a chain claimed {claimed:.10g} for a plan of {objective:.10g}")
