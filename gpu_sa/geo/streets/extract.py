"""A map extract, and what is made of it once and kept in the cache."""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path

from ...host.errors import InputError, ServerError
from ...host.model.streets import TruckSize, without_secrets
from ...report.text.terminal import progress_bar
from ...system.cache import user_cache
from ...system.monitor import log
from .client import Client
from .programs import find_programs
from .services import Osrm, Service

SUFFIXES = (".osm.pbf", ".pbf", ".osm.bz2", ".osm")
DIGESTED = 32 << 20  # bytes; with the size, they tell one extract from another
SIDE, PATIENCE = 500, 600.0  # of a block, and the seconds for one
UNUSED_SECONDS = 60 * 86_400  # What has not been used for so long is deleted.
# The share of the work that is done when a program writes some words.
MILESTONES = {"Parsing finished": 0.2, "Generating edge-expanded": 0.3, "Contracted graph": 0.9}


class Extract:
    def __init__(self, path: Path, vehicle: TruckSize) -> None:
        self.path, self.name, self.seconds = path.resolve(), path.name, 0.0
        try:
            with path.open("rb") as file:
                start, size = file.read(DIGESTED), os.fstat(file.fileno()).st_size
        except OSError as error:
            hint = "; a server's address starts with http://" if ":" in str(path)[2:] else ""
            shown = path if not hint and "?" not in str(path) else without_secrets(str(path))
            raise InputError(f"{shown}: cannot be read: {error.strerror}{hint}") from None
        suffix = next((s for s in SUFFIXES if path.name.lower().endswith(s)), "")
        if not suffix or ("pbf" in suffix and b"OSMHeader" not in start[:64]):
            hint = "; road times in a file go to --truck-times" if not suffix else ""
            raise InputError(f"{path}: is no OpenStreetMap extract (.osm.pbf){hint}")
        self.suffix = ".osm.pbf" if "pbf" in suffix else suffix
        self.digest = _digest(start + str(size).encode())
        self.programs = find_programs()
        settings = f"HEIGHT, WEIGHT = {vehicle.height!r}, {1000 * vehicle.weight!r}\n"
        self._profile = settings + files(__package__).joinpath("van.lua").read_text("utf-8")
        made_by = _digest((self.programs.version() + self._profile).encode())
        self.key = f"{self.digest}-osrm-{made_by[:8]}"

    @contextmanager
    def serving(self) -> Iterator[Service]:
        base = self.prepared(self.key, "roads", self._prepare_roads) / "map.osrm"
        with self.programs.serving(base, SIDE) as url:
            client = Client(url, PATIENCE)
            client.name = f"OSRM on {self.name}"
            yield Osrm(client, SIDE)

    def prepared(self, name: str, what: str, make: Callable[[Path], None]) -> Path:
        """A folder in the cache. It appears only when it is whole."""
        maps = user_cache() / "maps"
        if (folder := maps / name).is_dir():
            with suppress(OSError):
                os.utime(folder)
            return folder
        log.info(f"Preparing the {what} of {self.name}, once; they are kept in {maps}.")
        began = time.perf_counter()
        try:
            maps.mkdir(parents=True, exist_ok=True)
            _prune(maps)
            with tempfile.TemporaryDirectory(prefix="part-", dir=maps) as temporary:
                (made := Path(temporary, name)).mkdir()
                make(made)
                made.rename(folder)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except ServerError:
            raise
        except OSError as error:
            if not folder.is_dir():  # Otherwise another run was quicker.
                remedy = "set GPU_SA_CACHE to a folder with room"
                raise OSError(f"{maps}: cannot be written: {error.strerror}; {remedy}") from None
        self.seconds += time.perf_counter() - began
        return folder

    def _prepare_roads(self, folder: Path) -> None:
        link = folder / f"map{self.suffix}"  # Older programs write beside their input.
        try:
            link.symlink_to(self.path)
        except OSError:
            shutil.copyfile(self.path, link)
        with progress_bar("preparing the roads") as update:
            done = 0.0

            def listener(line: str) -> None:
                nonlocal done
                done = max([done, *(share for words, share in MILESTONES.items() if words in line)])
                update(done, line.removeprefix("[info] ")[:40])

            run, profile = self.programs.run, folder / "van.lua"
            profile.write_text(f"CAR = [==[{self.programs.profile}]==]\n{self._profile}", "utf-8")
            run("osrm-extract", "--profile", profile, link, listener=listener)
            run("osrm-contract", folder / "map.osrm", listener=listener)
        link.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _prune(maps: Path) -> None:
    for pattern in ("*-osrm-*", "*-contents-*", "part-*"):
        for folder in maps.glob(pattern):
            with suppress(OSError):
                if folder.stat().st_mtime < time.time() - UNUSED_SECONDS:
                    shutil.rmtree(folder)
