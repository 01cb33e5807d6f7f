"""Ponza's annealer, as independent chains with his settings."""

from ...engine.batches import Program
from ...engine.budget import Lengths
from ...host.model.instance import Instance
from ...host.solvers.construction import nearest_neighbour
from ...kernels.cpu import launch_thesis
from ...kernels.layout import IMPOSSIBLE
from ...kernels.thesis.routes import FIELDS
from ...options import Options
from ...system.monitor import Monitor
from .base import SingleTruck
from .staging import Staging, stage

STEPS = 4_000_000


class Thesis(SingleTruck):
    """It starts from the given plan as it is, or from the nearest-neighbour tour."""

    temperatures = (0.012, 0.0008)  # in whole start tours
    move_weights = (1, 0, 0, 0)
    threshold = 0.10

    def __init__(
        self, instance: Instance, options: Options, monitor: Monitor, order: list[int] | None = None
    ) -> None:
        staging = stage(instance, order or nearest_neighbour(instance), options.cores)
        self.adopt(instance, options, staging)
        self.program, self.plan = thesis_program(staging), staging.start_order()
        if options.start and self.cost_of(given := staging.stops(options.start)) < IMPOSSIBLE:
            self.plan = given
        self.unit = self.cost = self.cost_of(self.plan)
        if staging.penalises:  # A missing road in the start tour must not set the scale.
            self.unit = int(staging.problem.mean_leg) * len(self.nodes)

    @staticmethod
    def lengths(customers: int) -> Lengths:
        useful, launch = STEPS * customers // 10, 1 + customers // 4
        return Lengths(STEPS, useful, chains=2, launch=launch, shrinks=False)


def thesis_program(staging: Staging) -> Program:
    length, lengths = len(staging.nodes) + 1, Thesis.lengths(len(staging.nodes) - 1)
    kernels, links = {"thread": "thesis"}, FIELDS * length
    return Program(staging.problem, launch_thesis, kernels, lengths, length, links, length)
