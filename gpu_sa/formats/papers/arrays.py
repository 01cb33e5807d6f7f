"""NumPy's .npy and .npz files, and other instances that come as bare numbers."""

import io
import re
import zipfile
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ...host.model.instances import PER_NODE, TABLES, Instances
from ...host.model.memory import check_memory
from ..draft import Draft
from ..source import LARGE_FILE, Source

# An archive begins with the name of its first member.
SIGNATURE = re.compile(rb"\x93NUMPY|PK\x03\x04.{26}[^\0\x01]{1,200}?\.npy", re.DOTALL)
NAMES = ("coordinates", *TABLES, *PER_NODE)
FOR_MANY = "Give it by its name to `gpu-sa solve`, `gpu-sa bench quality` or `read_many`"
ASSUMED = {"drone_speed": "the first point is the depot; the drone is twice as fast"}


class Numbers(NamedTuple):
    """One instance of a file that may hold many."""

    source: Source
    place: str
    fields: dict[str, Any]  # for the builders of `Instance`
    assumed: dict[str, str]

    @property
    def origin(self) -> str:
        return f"{self.source.path}, {self.place}"

    def draft(self) -> Draft:
        with self.source.blamed(self.place):
            if "truck_times" in self.fields:
                return Draft(Instance.from_matrices(**self.fields))
            return Draft(Instance.from_coordinates(**self.fields), dict(self.assumed))


def is_numpy(source: Source) -> bool:
    return bool(SIGNATURE.match(source.start))


def arrays_in(source: Source) -> dict[str, Any]:
    """By their names. A .npy file's is called `arr_0`, as NumPy calls one without a name."""
    data = io.BytesIO(source.content(LARGE_FILE, memory_per_byte=4))
    try:
        loaded = np.load(data, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"arr_0": loaded}
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
        with source.blamed():
            check_memory(4 * size, f"its {size >> 20} MB")
        return dict(loaded)
    except InputError:
        raise
    except Exception as error:  # The zip and npy readers have errors of many types.
        if "allow_pickle" in str(error):
            raise source.error(
                "holds Python objects; save arrays of numbers, of one size"
            ) from None
        raise source.error("is damaged, or is no NumPy file") from None


def instances_in(source: Source) -> Instances:
    """As they stand in the file, before any option is applied."""
    arrays = arrays_in(source)
    if len(arrays) == 1 and arrays.keys().isdisjoint(NAMES):
        arrays = {"coordinates": arrays.popitem()[1]}
    if "truck_routes" in arrays or "header" in arrays:
        raise source.error("holds plans, and no instances")
    if unknown := [name for name in arrays if name not in NAMES]:
        known = "coordinates, or truck_times and drone_times"
        raise source.error(f"has an array {unknown[0]!r:.40}; instances are {known}")
    if ("truck_times" in arrays) != ("drone_times" in arrays):
        raise source.error("needs both truck_times and drone_times, or coordinates alone")
    main = "truck_times" if "truck_times" in arrays else "coordinates"
    if main not in arrays:
        raise source.error("needs coordinates, or truck_times and drone_times")
    if np.ndim(arrays[main]) == 2:
        arrays = {name: array[None] for name, array in arrays.items()}
    build: Any = Instances.from_matrices if main == "truck_times" else Instances.from_coordinates
    with source.blamed():
        instances: Instances = build(**arrays, name=source.path.stem)
    return instances


def read_only_array(source: Source) -> Draft:
    if len(instances := instances_in(source)) > 1:
        raise source.error(f"holds {len(instances):,} instances. {FOR_MANY}")
    fields = instances.fields(0) | {"name": source.path.stem}
    return Numbers(source, "instance 1", fields, ASSUMED).draft()
