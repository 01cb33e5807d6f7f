"""Small instances for one truck go through a search in stacks, as arrays from start to end.

Each gets the plan that `solve` would give it, after the same checks.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..engine.search import Search
from ..host.errors import WrongResultError
from ..host.evaluate.cost import tie_weights
from ..host.evaluate.stacks import Replayed, replay_stack
from ..host.evaluate.timeline import rounded
from ..host.model.instance import Instance
from ..host.model.plans import Plans, joined
from ..host.solvers.split import best_splits, find_sorties
from ..kernels.jit import cpu_entry
from ..methods.anneal import kind_for
from ..options import ANNEALERS, Options
from ..results import Block
from ..run import Run
from ..search.annealing import run_of
from ..search.tspd.base import SingleTruck, checked_tours
from ..search.tspd.kind import MOST_STACKED
from ..system.monitor import Monitor
from .shares import Item
from .work import Work

MOST_PAIRS = 400_000  # of stops in a stack, so that its tables stay near the cache
MOST_CHAINS = 1 << 16  # likewise

_find_sorties = cpu_entry(find_sorties)


def items_of(work: Work, numbers: Sequence[int], pieces: int, most_steps: float) -> list[Item]:
    """Stacks where that is possible, and single instances elsewhere.

    Stacks are small enough to make so many pieces, none of which takes over so many steps.
    """
    options, items = work.options[0], list[Item]()
    is_open = np.zeros(len(work.instances), bool)
    is_open[list(numbers)] = True
    if _may_stack(options) and all(own is options for own in work.options):
        for group in work.instances.groups():
            group = group[is_open[group]]
            for trial, own in work.alike(group.tolist()):
                is_open[own] = not _is_plain(trial.instance)
            for has_start in (False, True):
                alike = group[~is_open[group] & (work.has_start[group] == has_start)]
                if len(alike):
                    most = _most_in_stack(work.instances.like(alike[0]), options, most_steps)
                    count = max(math.ceil(len(alike) / most), len(alike) * pieces // len(numbers))
                    items += [own.tolist() for own in np.array_split(alike, min(count, len(alike)))]
    return sorted([*items, *([number] for number in np.flatnonzero(is_open).tolist())])


def _may_stack(options: Options) -> bool:
    is_annealed = options.method in ANNEALERS
    return is_annealed and not (options.bound or options.time_limit) and options.target is None


def _is_plain(instance: Instance) -> bool:
    """Whether `solve` would do nothing around its search."""
    has_extras = instance.goal.one_visit or instance.map.air or instance.stops.prizes is not None
    return instance.customers <= MOST_STACKED and not has_extras


def _most_in_stack(instance: Instance, options: Options, most_steps: float) -> int:
    lengths = kind_for(instance, options.method).lengths(instance.customers)
    chains = options.chains or lengths.default_chains(1)
    by_steps = most_steps / chains / max(lengths.steps_for(options), 1)
    by_size = MOST_PAIRS / (instance.customers + 1) ** 2
    return max(int(min(by_steps, by_size, MOST_CHAINS / chains)), 1)


def staged(work: Work, item: Item) -> list[tuple[Item, SingleTruck | None]]:
    """The kinds that search an item's instances. One that has none is to be solved alone."""
    if len(item) < 2:
        return [(item, None)] if item else []
    numbers, options = np.array(item), replace(work.options[0], threads=1)
    stack = work.instances.stack(numbers)
    if work.starts and work.has_start[item[0]]:
        options = replace(options, starts=(starts := work.starts.among(numbers)))
        # An invalid start is refused with its cause, which only the plain validator gives.
        if (is_invalid := np.isnan(replay_stack(stack, starts).makespans)).any():
            refused = [([number], None) for number in numbers[is_invalid].tolist()]
            return [*staged(work, numbers[~is_invalid].tolist()), *refused]
    chain = kind_for(stack.first, options.method)
    assert issubclass(chain, SingleTruck)
    kind = chain(stack, options, Monitor(None, stop=work.monitor.stop))
    if (is_apart := kind.unlike_first()).any():
        return staged(work, numbers[~is_apart].tolist()) + staged(work, numbers[is_apart].tolist())
    return [(item, kind)]


def block_of(kind: SingleTruck, search: Search) -> Block:
    """The best plans that the host's replay accepts. Where it accepts none, the makespan is NaN."""
    if search.error:
        raise search.error
    stack, staging, state = kind.stack, kind.staging, search.state
    stops, costs = search.best()
    plans = staging.plans(checked_tours(stops, stack.nodes))
    times, is_blocked = replay_stack(stack, plans), staging.uses_penalty(stops)
    is_as_claimed = abs(times.makespans - costs / staging.scales) <= staging.tolerances
    if not (is_as_claimed | is_blocked).all():
        raise WrongResultError("a chain returned a plan that is not as it claimed")
    chain_costs = state.chain_costs.reshape(len(stack), -1)
    confirmed = np.where(is_blocked, math.inf, times.makespans)
    chain_makespans = np.where(
        chain_costs < 0, np.nan, kind.chain_makespans(chain_costs, costs, confirmed)
    )
    others = [kind.given] if kind.given else []
    if kind.splits_again(hurried=False):
        others.insert(0, best_splits(stack, staging.orders(stops), _find_sorties))
    for other in others:
        plans, times = _better(stack.first, (plans, times), (other, replay_stack(stack, other)))
    options = search.strategy.options
    run = Run(
        method=options.method,
        seed=options.seed,
        seconds_to_best=state.seconds,
        interrupted=search.monitor.stop.is_set() and state.round < state.rounds,
        **run_of(search, state.chains),
    )
    flights = (plans.sorties[..., 1] > 0).sum(axis=1)
    temperatures, alone = search.strategy.temperature_range(state), kind.truck_orders()
    return Block(plans, times.makespans, flights, chain_makespans, temperatures, alone, run)


def _better(
    instance: Instance, old: tuple[Plans, Replayed], new: tuple[Plans, Replayed]
) -> tuple[Plans, Replayed]:
    """For each instance, by the order of `Timeline.rank`. The old plan wins a tie."""
    out, driven = tie_weights(instance)

    def ranks(times: Replayed) -> list[tuple[float, float]]:
        makespans = np.nan_to_num(times.makespans, nan=math.inf)
        ties = out * times.makespans + driven * times.driving
        return list(zip(map(rounded, makespans.tolist()), ties.tolist(), strict=True))

    wins = np.array([a < b for a, b in zip(ranks(new[1]), ranks(old[1]), strict=True)])
    plans = joined([(slice(None), old[0]), (wins, new[0].among(wins))], len(wins))
    return plans, Replayed(*np.where(wins, new[1], old[1]))
