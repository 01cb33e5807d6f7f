"""The tour of the truck alone, against which a plan's saving is measured."""

from .host.errors import NoPlanError
from .monitor import log
from .result import Result
from .solver import solve

SIZED_BUDGET = 300  # customers; up to here the default steps take a few seconds at most
SECONDS = (
    1.0,
    10.0,
)  # Beyond, it gets the time of the search that it is compared to, within these.


def truck_only(result: Result) -> Result | None:
    """The same instance without the drone, by the default annealer; None if it has no tour."""
    instance, run = result.instance, result.run
    if not instance.eligible.any():
        return result
    log.info("Solving the tour of the truck alone, for comparison.")
    seconds = None
    if instance.customers > SIZED_BUDGET or run.interrupted:
        seconds = SECONDS[0] if run.interrupted else min(max(run.seconds, SECONDS[0]), SECONDS[1])
    try:
        return solve(
            instance.replace(eligible=[]), time_limit=seconds, seed=run.seed, backend="cpu"
        )
    except NoPlanError:
        return None
