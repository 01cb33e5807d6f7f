"""Ponza's annealer, as independent chains with his settings."""

import numpy as np

from ...engine.budget import Lengths
from ...host.model.instance import Instance
from ...host.model.stack import Stack
from ...host.solvers.construction import nearest_neighbour
from ...kernels.cpu import launch_thesis
from ...kernels.layout import IMPOSSIBLE
from ...kernels.thesis.routes import FIELDS
from ...options import Options
from ...system.monitor import Monitor
from .base import SingleTruck

STEPS = 4_000_000


class Thesis(SingleTruck):
    """It starts from the given plan as it is, or from the nearest-neighbour tour."""

    temperatures = (0.012, 0.0008)  # in whole start tours
    move_weights = (1, 0, 0, 0)
    threshold = 0.10

    def __init__(
        self,
        instance: Instance | Stack,
        options: Options,
        monitor: Monitor,
        order: list[int] | None = None,
    ) -> None:
        self.stage(instance, options, order, nearest_neighbour)
        self.program = self.program_of(launch_thesis, {"thread": "thesis"}, FIELDS)
        staging, plans = self.staging, self.staging.start_orders()
        if self.given:
            given = staging.stops(self.given)
            plans = np.where(staging.costs(given)[:, None] < IMPOSSIBLE, given, plans)
        costs = staging.costs(plans)
        self.plan, self.cost = self.plain(plans), self.plain(costs)
        # A missing road in the start tour must not set the scale.
        usual = staging.problems.mean_leg.astype(np.int64) * self.stack.nodes
        self.unit = self.plain(np.where(staging.penalises, usual, costs))

    @staticmethod
    def lengths(customers: int) -> Lengths:
        useful, launch = STEPS * customers // 10, 1 + customers // 4
        return Lengths(STEPS, useful, chains=2, launch=launch, shrinks=False)
