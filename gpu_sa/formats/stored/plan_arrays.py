"""Plans for many instances as a NumPy archive: ours, or anyone's with the same two arrays."""

from pathlib import Path

import numpy as np

from ...host.model.plans import Plans
from ...results import Results
from ...system.files import replacing
from ..papers.arrays import arrays_in, is_numpy
from ..source import Source

FORMAT_VERSION = 1


def write_plan_arrays(results: Results, names: list[str], path: Path) -> None:
    """A fleet's plans do not fit the two arrays, so its file has only the objectives."""
    arrays = {"format_version": FORMAT_VERSION, "names": names, "objectives": results.objectives}
    if results.have_one_tour:
        arrays |= {"truck_routes": results.truck_routes, "sorties": results.sorties}
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **{name: np.asarray(value) for name, value in arrays.items()})  # type: ignore[arg-type]


def read_plan_arrays(source: Source, count: int) -> Plans:
    """Those for so many instances."""
    arrays = arrays_in(source) if is_numpy(source) else {}
    if not {"truck_routes", "sorties"} <= arrays.keys():
        raise source.error("is no .npz file with the arrays truck_routes and sorties")
    version = arrays.get("format_version", FORMAT_VERSION)
    if not any(np.array_equal(version, known) for known in range(1, FORMAT_VERSION + 1)):
        raise source.error(f"has version {version}, from a later gpu-sa")
    with source.blamed():
        return Plans.checked(arrays["truck_routes"], arrays["sorties"], count)
