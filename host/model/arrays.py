"""Checks of arrays. An instance keeps them read-only, so that its copies can share them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .checks import LARGEST
from .geometry import Floats
from .memory import check_size

Flags = NDArray[np.bool_]
DLPACK_CPU = 1


def frozen(array: Any) -> Any:
    """Make an array read-only; an instance keeps such an array instead of a copy."""
    array.flags.writeable = False
    return array


def checked_numbers(values: Any, what: str) -> Floats:
    if isinstance(values, np.ndarray) and values.dtype == float and not values.flags.writeable:
        return values
    try:
        return frozen(np.array(values, dtype=float, order="C"))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only numbers, in rows of equal length") from None


def checked_points(values: Any, geographic: bool) -> Floats:
    points = checked_numbers(values, "coordinates")
    if points.ndim != 2 or points.shape[1] != 2 or len(points) == 0:
        raise InputError(f"coordinates must be one pair a node, not of shape {points.shape}")
    check_size(len(points) - 1)
    bad = ~(np.abs(points) <= ((90, 180) if geographic else LARGEST)).all(axis=1)
    if bad.any():
        node = int(bad.argmax())
        meant = "a latitude and a longitude" if geographic else "finite numbers"
        raise InputError(
            f"the coordinates of node {node}, {points[node].tolist()}, are not {meant}"
        )
    return points


def as_array(given: Any, what: str) -> Any:
    """Numbers from anything that NumPy or DLPack can give, on whatever device it is."""
    try:
        if hasattr(given, "__dlpack__") and not isinstance(given, np.ndarray):
            # PyTorch does not hand over a tensor that has a gradient.
            given = given.detach() if hasattr(given, "detach") else given
            is_here = given.__dlpack_device__()[0] == DLPACK_CPU
            given = np.from_dlpack(given) if is_here else np.from_dlpack(given, device="cpu")
        array = np.asarray(given)
    except (TypeError, ValueError, BufferError, RuntimeError) as error:
        raise InputError(f"{what} cannot be read as one array: {error!s:.200}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold only numbers")
    return array
