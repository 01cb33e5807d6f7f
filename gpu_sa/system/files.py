"""Writing files so that nothing is lost: checked beforehand, and replaced in one step."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..host.errors import InputError

PathLike = str | os.PathLike[str]


def check_output(
    path: Path, extensions: Collection[str] = (), inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse a path that cannot be written, has another extension, or is one of the inputs."""
    if extensions and path.suffix.lower() not in extensions:
        raise InputError(f"{path}: the name must end in one of {' '.join(extensions)}")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or device, not a file")
        if not path.resolve().parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        for source in (Path(source) for source in inputs if source and path.exists()):
            members = source.iterdir() if source.is_dir() else [source]
            if any(member.exists() and member.samefile(path) for member in members):
                raise InputError(f"{path}: is also an input, and would be overwritten")
        probe = _beside(path.resolve())
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same extension, which becomes `path` if all goes well."""
    target = path.resolve()
    temporary = _beside(target).with_suffix(path.suffix.lower() or ".part")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise OSError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))


def _beside(path: Path) -> Path:
    return path.with_name(f".gpu-sa-{os.urandom(6).hex()}.part")
