"""What a search has to leave as an earlier plan had it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.geometry import Floats


class Holds(NamedTuple):
    held: NDArray[np.bool_]  # by node: it keeps its truck and its place in the order
    owner: NDArray[np.int_]  # by node: the truck that should keep it if it can, or -1
    # By truck: up to when its jobs stand, or minus infinity. Such a truck leaves when it opens.
    settled: Floats
    rested: NDArray[np.bool_]  # by truck: its break is among those jobs
