"""What makes one plan better than another, and what a plan may do to be so."""

from dataclasses import dataclass

from .checks import TIME, OneOf, flag
from .fields import Record, declare

OBJECTIVES = ("makespan", "duration", "cost")
# Between plans of one objective: what a unit of time out weighs, and one of driving.
TIES = {"travel": (1, 20), "time": (256, 1)}


@dataclass(frozen=True, kw_only=True)
class Goal(Record):
    objective: str = declare(
        OneOf(OBJECTIVES),
        "makespan",
        group="trucks",
        help="make least: the time until the last truck is back (default), the sum of the "
        "routes' times (default for a list with windows), or the cost of travel",
    )
    ties: str = declare(
        OneOf(tuple(TIES)),
        "travel",
        group="trucks",
        help="of plans that end at one time, prefer less travel (default) or less time out",
    )
    late_start: bool = declare(
        flag, True, group="trucks", help="leave as late as gets them home no later (default)"
    )
    leave_out: bool = declare(
        flag, False, group="stops", help="plan what fits, the highest priority first"
    )
    one_visit: bool = declare(flag, False)  # The search gives the parcels for one door one visit.
    margin: float = declare(TIME, 0.0)  # to keep before each stop closes, where the day has room
