"""Checking what the chains found, and picking the best."""

from collections.abc import Iterable
from typing import NamedTuple

from .errors import InvalidPlanError, WrongResultError
from .instance import Instance
from .plan import Plan
from .validator import validate


class Candidate(NamedTuple):
    """A chain's plan, and the makespan that its kernel claims."""

    plan: Plan
    claimed: float


def pick_best(instance: Instance, candidates: Iterable[Candidate], tolerance: float) -> Plan:
    """Replay every candidate and return the fastest; one that is wrong condemns them all."""
    checked = []
    for plan, claimed in candidates:
        try:
            makespan = validate(instance, plan)
        except InvalidPlanError as error:
            raise WrongResultError(f"a chain returned an invalid plan: {error}") from error
        if not abs(makespan - claimed) <= tolerance:
            raise WrongResultError(f"a chain claimed {claimed:.10g} for a plan of {makespan:.10g}")
        checked.append((makespan, plan))
    return min(checked, key=lambda pair: pair[0])[1]
