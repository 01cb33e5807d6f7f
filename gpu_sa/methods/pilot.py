"""A tiny search, which a process runs in order to compile some of its functions ahead."""

import gc
import sys
from typing import Any

import numpy as np

from ..backends.device import CpuThread, warm_up
from ..engine.strategy import Strategy
from ..host.model.instance import Instance
from ..options import Options
from ..system.monitor import Monitor
from .anneal import kind_for

POINTS = np.array([(0, 0), (1, 5), (4, 2), (7, 6), (8, 1), (3, 9)])
FIELDS: dict[str, dict[str, Any]] = {
    "fleet": {"trucks": 2},
    "mixed": {"fleet": [{"drones": 0}, {}]},
    "full": {"reload": 1},
}


def run(chain: str) -> None:
    """`chain` is a method, or the variant of a fleet's chain."""
    instance = Instance.from_coordinates(POINTS).replace(**FIELDS.get(chain, {}))
    options = Options(method="thesis" if chain == "thesis" else "anneal", threads=1)
    kind = kind_for(instance, options.method)(instance, options, Monitor(None))
    warm_up(CpuThread(kind.program), Strategy(kind, options).trial())


if __name__ == "__main__":
    gc.disable()  # Collections would take a quarter of the time, and find little.
    run(sys.argv[1])
