"""What `solve_many` returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from .host.errors import GpuSaError, InputError
from .host.model.geometry import Floats
from .host.model.instance import Instance
from .host.model.listing import Listing
from .host.model.plan import Plan
from .host.model.plans import Plans, joined
from .result import Result
from .run import Run

Answer = Result | GpuSaError


ONE_TOUR = "one truck with one trip, and one parcel a flight"


class Block(NamedTuple):
    """What one search found for a stack. Its arrays have a row for each instance."""

    plans: Plans
    makespans: Floats
    flights: Any
    chain_makespans: Floats  # NaN for a chain that did not run
    temperatures: Floats | None
    truck_orders: Any  # the truck's shortest tours, if they were searched for
    run: Run


def _is_one_tour(instance: Instance) -> bool:
    return instance.vehicles.trucks == instance.drone.parcels == 1 and not instance.reloads


class Member(NamedTuple):
    """A result that has not been made yet."""

    block: Block
    row: int

    @property
    def objective(self) -> float:
        return float(self.block.makespans[self.row])

    @property
    def run(self) -> Run:
        return self.block.run


Found = Answer | Member


class Results(Sequence[Answer]):
    """A `Result` for each instance, made when it is asked for, or the error in its place.

    `objectives`, `truck_routes` and `sorties` give them all as arrays.
    """

    def __init__(self, instances: Listing, found: Sequence[Found]) -> None:
        self.instances, self.found = instances, found

    @staticmethod
    def of(answers: Sequence[Answer]) -> "Results":
        if isinstance(answers, Results):
            return answers
        given = (own.instance if isinstance(own, Result) else own for own in answers)
        return Results(Listing(given), answers)

    def __len__(self) -> int:
        return len(self.found)

    @overload
    def __getitem__(self, at: int) -> Answer: ...

    @overload
    def __getitem__(self, at: slice) -> list[Answer]: ...

    def __getitem__(self, at: int | slice) -> Answer | list[Answer]:
        if isinstance(at, slice):
            return [self[number] for number in range(len(self))[at]]
        found = self.found[at]
        return self._made(at, found) if isinstance(found, Member) else found

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, list | Results) and list(self) == list(other))

    def __repr__(self) -> str:
        solved = int(np.isfinite(self.objectives).sum())
        return f"<Results: {solved:,} of {len(self):,} instances have a plan>"

    @cached_property
    def objectives(self) -> Floats:
        """NaN where there is no plan."""
        values = [np.nan if isinstance(own, GpuSaError) else own.objective for own in self.found]
        return np.array(values, float)

    @property
    def truck_routes(self) -> Any:
        """Shape (B, ·), with the depot 0 at both ends of each route, and then -1."""
        return self._plans.truck_routes

    @property
    def sorties(self) -> Any:
        """Shape (B, ·, 3): launch, customer and rendezvous, and then -1."""
        return self._plans.sorties

    @property
    def have_one_tour(self) -> bool:
        made = (own for own in self.found if isinstance(own, Result))
        return all(_is_one_tour(result.instance) for result in made)

    @cached_property
    def _plans(self) -> Plans:
        if not self.have_one_tour:
            raise InputError(
                f"truck_routes and sorties are for {ONE_TOUR}; see each result's routes"
            )
        pieces, by_block = (
            list[tuple[Any, Plans]](),
            dict[int, tuple[Block, list[int], list[int]]](),
        )
        for number, own in enumerate(self.found):
            if isinstance(own, Member):
                _, numbers, rows = by_block.setdefault(id(own.block), (own.block, [], []))
                numbers.append(number)
                rows.append(own.row)
            elif isinstance(own, Result):
                pieces.append(([number], Plans.of(own.plan if own.plan.routes else Plan([0, 0]))))
        pieces += [(numbers, block.plans.among(rows)) for block, numbers, rows in by_block.values()]
        return joined(pieces, len(self)).trimmed()

    def _made(self, number: int, member: Member) -> Result:
        (block, row), makespan = member, member.objective
        run, chains = block.run, block.chain_makespans[row]
        if block.temperatures is not None:
            run = replace(run, temperatures=tuple(block.temperatures[row].tolist()))
        return Result(
            instance=self.instances[number],
            plan=block.plans.plan(row),
            makespan=makespan,
            run=run,
            chain_makespans=chains[~np.isnan(chains)].tolist() or [makespan],
            history=[(run.seconds_to_best, makespan)],
            _truck_plan=None
            if block.truck_orders is None
            else Plan(block.truck_orders[row].tolist()),
        )
