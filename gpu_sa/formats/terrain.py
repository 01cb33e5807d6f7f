"""Files of the ground's heights: GeoTIFF and SRTM's .hgt, zipped or not."""

import math
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..geo.air.plane import Plane
from ..geo.air.terrain import CELL, Terrain
from ..host.errors import InputError, place
from ..host.model.geometry import EARTH_RADIUS, Floats
from ..system.files import PathLike
from .tables.units import FOOT

INSTALL = "pip install '.[terrain]' in the project's folder"
DRIVERS = ["GTiff", "SRTMHGT"]  # Others may point at further files, or at addresses.
ENDINGS = (".tif", ".tiff", ".hgt")
MOST_NODES = 40_000_000
ON_EARTH = (-500, 9000)  # metres. Anything else is a void, whether the file says so or not.


def read_terrain(
    paths: Sequence[PathLike], stops: Floats, border: float, altitude: float
) -> Terrain:
    """The ground under the stops, and `border` metres round them."""
    plane = Plane(stops, border)
    flat = plane.flat(stops)
    corner = flat.min(axis=0) - border
    width, height = np.ceil((flat.max(axis=0) + border - corner) / CELL).astype(int).tolist()
    if width * height > MOST_NODES:
        size = f"{width * CELL / 1000:.0f} by {height * CELL / 1000:.0f} km"
        raise InputError(f"--terrain: the stops' area is too large, {size}; plan its parts apart")
    ground = np.full((height, width), np.nan, np.float32)
    for path in map(Path, paths):
        with place(str(path)):
            for name in _rasters(path):
                ground = np.fmax(ground, _heights(name, plane, corner, ground.shape))
    return Terrain.above(plane, corner, ground, altitude)


def _rasters(path: Path) -> list[str]:
    """By the names that GDAL knows them by."""
    if not path.is_file():
        raise InputError("cannot be read: there is no such file")
    if not zipfile.is_zipfile(path):
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    if not (names := [name for name in names if name.lower().endswith(ENDINGS)]):
        raise InputError("is a zip file with no .tif or .hgt in it")
    return [f"/vsizip/{{{path.resolve()}}}/{name}" for name in names]


def _heights(name: str, plane: Plane, corner: Floats, shape: tuple[int, ...]) -> Floats:
    try:
        import rasterio
    except ImportError:
        raise InputError(f"terrain needs rasterio: run {INSTALL}") from None
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # What they are about is refused below.
            rasterio.Env(),
            rasterio.io.DatasetReader(name, driver=DRIVERS) as source,
        ):
            return _on_grid(source, plane, corner, shape)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError):
        kinds = "a GeoTIFF, or an .hgt that is named after its corner, as in N42E001.hgt"
        raise InputError(f"cannot be read; it has to be {kinds}") from None


def _on_grid(source: Any, plane: Plane, corner: Floats, shape: tuple[int, ...]) -> Floats:
    from rasterio import Affine
    from rasterio.enums import Resampling
    from rasterio.vrt import WarpedVRT

    if source.crs is None:
        raise InputError("does not say where on Earth it is")
    if source.count > 1 or source.dtypes[0] == "uint8":
        raise InputError("is a picture, and no grid of heights")
    (north, east), (height, width) = plane.on_earth(np.zeros((1, 2)))[0], shape
    grid = {
        "crs": f"+proj=gnom +lat_0={north} +lon_0={east} +R={EARTH_RADIUS}",
        "transform": Affine(CELL, 0, corner[0] - CELL / 2, 0, CELL, corner[1] - CELL / 2),
        "width": width,
        "height": height,
        "dtype": "float32",
        "nodata": np.nan,
    }
    unit = FOOT if (source.units[0] or "").lower().endswith(("ft", "foot", "feet")) else 1.0

    def resampled(how: Resampling) -> Floats:
        with WarpedVRT(source, resampling=how, **grid) as warped:
            return (warped.read(1) * source.scales[0] + source.offsets[0]) * unit

    # Of a finer grid the highest cell counts, so that no mast or crag is smoothed away.
    metres = math.radians(EARTH_RADIUS) if source.crs.is_geographic else 1.0
    is_finer = max(source.res) * metres < 0.8 * CELL
    heights = resampled(Resampling.max if is_finer else Resampling.bilinear)
    is_void = ~(resampled(Resampling.min) > ON_EARTH[0]) | (heights > ON_EARTH[1])
    return np.where(is_void, np.float32(np.nan), heights)
