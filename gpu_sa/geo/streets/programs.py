"""Finding and running OSRM's programs."""

import errno
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...host.errors import InputError, ServerError

NEEDED = ("osrm-extract", "osrm-contract", "osrm-routed")
PROFILES = ("../share/profiles", "../share/osrm/profiles", "../profiles", "/opt")  # from a program
KILLED = -9  # as an exit status
OUTGREW_ITS_LIMIT = -getattr(signal, "SIGXFSZ", 25)
NO_ROOM = re.compile(r"(?i)no space|quota|file too large|(error|fail\w*|could not).{0,40}writ")
LOOPBACK = "127.0.0.1"
INSTALL = "pip install '.[roads]' in the project's folder"


class Programs(NamedTuple):
    folder: Path
    profile: Path

    def version(self) -> str:
        lines: list[str] = []
        self.run("osrm-extract", "--version", listener=lines.append)
        return "".join(lines)

    def run(self, name: str, *arguments: Any, listener: Callable[[str], None]) -> None:
        """A failure is put down to the disk, or else to the input in the program's own words."""
        complaint = ""
        with self._started(name, arguments, subprocess.PIPE) as process:
            for line in process.stdout or ():
                listener(line := _plain(line))
                complaint = line if "error" in line or not complaint.count("error") else complaint
            if (status := process.wait()) == KILLED:
                raise ServerError(f"{name} was killed; is the map too large for the memory?")
            if status == OUTGREW_ITS_LIMIT:
                raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
            if status and NO_ROOM.search(complaint):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if status:
                raise InputError(f"{name} fails: {complaint.strip():.200}")

    @contextmanager
    def serving(self, base: Path, side: int) -> Iterator[str]:
        """The address of a server for this machine alone, which takes tables of some size."""
        with socket.create_server((LOOPBACK, 0)) as free:
            port = free.getsockname()[1]
        settings = base, "--ip", LOOPBACK, "--port", port, "--max-table-size", 2 * side, "--mmap=1"
        with (
            tempfile.TemporaryFile() as said,
            self._started("osrm-routed", (*settings, "--verbosity", "ERROR"), said) as process,
        ):
            while not _listens(port):
                if process.poll() is not None:
                    said.seek(0)
                    cause = _plain(said.read().decode(errors="replace"))
                    raise ServerError(f"osrm-routed fails: {cause:.200}; delete {base.parent}")
                time.sleep(0.01)
            yield f"http://{LOOPBACK}:{port}"

    @contextmanager
    def _started(
        self, name: str, arguments: tuple[Any, ...], output: int | IO[bytes]
    ) -> Iterator["subprocess.Popen[str]"]:
        # On Windows the wheel has its libraries in a folder of their own.
        libraries = self.folder.parents[1] / "osrm_bindings.libs" if os.name == "nt" else ""
        path = os.pathsep.join(filter(None, [str(libraries), os.environ.get("PATH")]))
        with (
            _group_that_ends_with_us() as group,
            subprocess.Popen(
                [self.folder / name, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=os.environ | {"PATH": path},
                errors="replace",
                process_group=group,
            ) as process,
        ):
            try:
                yield process
            finally:
                process.kill()


@contextmanager
def _group_that_ends_with_us() -> Iterator[int | None]:
    """A process group of its own, which ends even if this process is killed outright.

    Its leader waits for the end of a pipe that only we hold. Windows has no such groups.
    """
    if os.name == "nt":
        yield None
        return
    command = ["/bin/sh", "-c", "read _; kill -s KILL 0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as leader:
        yield leader.pid


def find_programs() -> Programs:
    """Those of the package osrm-bindings, or else those on the PATH."""
    package, on_path = find_spec("osrm"), shutil.which(NEEDED[0])
    folders = [Path(f, "bin") for f in (package and package.submodule_search_locations) or ()]
    folders += [Path(on_path).resolve().parent] if on_path else []
    for folder in (f for f in folders if all(shutil.which(name, path=f) for name in NEEDED)):
        for profile in (folder / place / "car.lua" for place in PROFILES):
            if profile.is_file():
                return Programs(folder, profile.resolve())
    newer = " under Python 3.12 or later" if sys.version_info < (3, 12) else ""
    raise InputError(
        f"a map needs OSRM's programs: run {INSTALL}{newer}, or put osrm-extract, osrm-contract "
        "and osrm-routed on the PATH, with ../share/osrm/profiles/car.lua beside them"
    )


def _plain(line: str) -> str:
    """Without colours and the time."""
    return re.sub(r"\x1b\[[\d;]*m|\[\d{4}-[^]]*\] ?", "", line).strip()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
