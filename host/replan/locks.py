"""What a search has to leave as an earlier plan had it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Flags
from ..model.geometry import Floats


class Locks(NamedTuple):
    locked: Flags  # by node: it keeps its truck and its place in the order
    owner: NDArray[np.int_]  # by node: the truck that should keep it if it can, or -1
    # By truck: up to when its activities stand, or minus infinity. It then leaves when it opens.
    settled: Floats
    rested: Flags  # by truck: its break is among those activities
