"""The verdict on any plan. One that an update made is judged with what had happened by then."""

from ..errors import InvalidPlanError
from ..evaluate import validator
from ..evaluate.timeline import Timeline
from ..model.instance import Instance
from ..model.plan import Plan
from .lateness import late_stops
from .logs import with_struck_off
from .past import Incidents, Past


def validate(instance: Instance, plan: Plan) -> float:
    """A plan's objective, by default its makespan; InvalidPlanError names a rule that it breaks."""
    return timeline(instance, plan).objective


def timeline(instance: Instance, plan: Plan) -> Timeline:
    if plan.roster is None or (now := plan.roster.now) is None or instance.notes.listed:
        return validator.timeline(instance, plan)
    instance = with_struck_off(instance, plan, now)[0]
    past = Past(instance, plan, now, Incidents())
    times = validator.timeline(past.instance, plan)
    if late := late_stops(past.instance, times):
        node, time = next(iter(late.items()))
        cause = f"is reached {time:.6g} {instance.day.time_unit or ''}".strip()
        raise InvalidPlanError(f"window: {instance.describe(node)} {cause} after it closes")
    return times
