"""Writing files so that nothing is lost: checked beforehand, and replaced in one step."""

import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..host.errors import InputError
from .monitor import log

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


def check_folder(folder: Path) -> None:
    """Refuse one that cannot be made, or written to."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and a folder is needed")
    check_output(_beside(folder / "any") if folder.exists() else folder)


def write_folder(folder: Path, texts: Mapping[str, str], ours: str) -> None:
    """Files with a name like `ours` that are left from earlier are named, but never deleted."""
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    names = sorted(path.name for path in folder.iterdir() if path.name not in texts)
    if stale := [name for name in names if re.fullmatch(ours, name)]:
        log.warning(f"{folder}: not of this plan, so do not hand out: {', '.join(stale):.300}.")


def _beside(path: Path) -> Path:
    return path.with_name(f".gpu-sa-{secrets.token_hex(6)}.part")
