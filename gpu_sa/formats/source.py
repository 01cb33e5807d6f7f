"""The one place where input files are opened, limited in size, and decoded."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..host.errors import InputError
from ..host.model.memory import check_memory
from ..system.files import PathLike
from .notes import warn

HEAD = 1 << 16  # bytes by which a format is recognised
SMALL_FILE = 32 << 20  # the limit for files with a line a stop, and for pipes
LARGE_FILE = 2 << 30  # the limit for files with matrices
MEMORY_PER_BYTE = 16  # of a file while it is parsed

CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950, 850)]
CODE_PAGES += ["gb18030", "mac_roman"]
# What other code pages look like as Western: runs of accents, or symbols inside words.
NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[^\W\d][\x80-\x9f¡-¬®¯±-³µ-¹¼-¿×÷ˆ˜ƒ†‡‰\ufffd][^\W\d]")


class Source:
    """An input file. Its errors name it, and the place in it."""

    def __init__(
        self, path: PathLike, encoding: str | None = None, data: bytes | None = None
    ) -> None:
        self.path = Path("standard input" if path == "-" else path)
        self.use_encoding(encoding)
        if path == "-":
            data = sys.stdin.buffer.read(SMALL_FILE + 1) if sys.stdin else b""
        self._piped = (
            self._read(SMALL_FILE + 1) if data is None and not self.path.is_file() else data
        )
        self.start = self._read(HEAD) if self._piped is None else self._piped[:HEAD]

    def use_encoding(self, encoding: str | None) -> None:
        try:
            "".encode(encoding or "ascii")
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
        self.encoding = encoding

    def error(self, cause: str, place: str | None = None) -> InputError:
        return InputError(f"{self.path}{f', {place}' if place else ''}: {cause}")

    @contextmanager
    def blamed(self, place: str | None = None) -> Iterator[None]:
        """Name this file in the input errors of code that knows no files."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(str(self.path)):
                raise
            raise self.error(str(error), place) from None

    def head(self) -> str:
        """The start of the text, decoded well enough to tell its format."""
        encoding = self.encoding or json.detect_encoding(self.start)
        return _plain(self.start.decode(encoding, errors="replace"))

    def content(self, limit: int, memory_per_byte: int = MEMORY_PER_BYTE) -> bytes:
        if self._piped is None:
            size = self.path.stat().st_size
        else:
            size, limit = len(self._piped), min(limit, SMALL_FILE)
        self.check_size(size, limit, memory_per_byte)
        return self._read(size) if self._piped is None else self._piped

    def check_size(self, size: int, limit: int, memory_per_byte: int = MEMORY_PER_BYTE) -> None:
        if size > limit:
            raise self.error(f"holds more than {limit >> 20} MB, the limit for such a file")
        with self.blamed():
            check_memory(size * memory_per_byte, f"its {size >> 20} MB")

    def text(self, limit: int = SMALL_FILE, memory_per_byte: int = MEMORY_PER_BYTE) -> str:
        """The whole text, its lines ending in \\n."""
        data = self.content(limit, memory_per_byte)
        # That function knows the marks of UTF-8, UTF-16 and UTF-32, and the zeros of the last two.
        encoding = self.encoding or json.detect_encoding(data)
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            offset = getattr(error, "start", 0)
            if self.encoding or encoding != "utf-8":
                raise self.error(f"is not {encoding} text", f"byte {offset}") from None
            if _is_mostly_utf8(data):
                line = data.count(b"\n", 0, offset) + 1
                raise self.error("has a character that is not UTF-8", f"line {line}") from None
            page = _guess_code_page(data)
            text = data.decode(page, errors="replace")
            if "\0" not in text:
                warn(f"{self.path} was read as {page}; if names look wrong, set --encoding.")
        if "\0" in text:
            raise self.error("is neither a text file nor a workbook")
        return _plain(text)

    def json(self, limit: int = LARGE_FILE) -> Any:
        def refuse(constant: str) -> float:
            if constant == "Infinity":
                return float("inf")
            raise self.error(f"holds {constant}, which is not a usable number")

        text = self.text(limit)
        try:
            return json.loads(text, parse_constant=refuse)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise self.error(f"is not valid JSON: {error.msg}", place) from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise self.error("is JSON that is nested too deeply or has too long a number") from None

    def _read(self, size: int) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(size)
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}") from None


def _plain(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 3 * broken


def _guess_code_page(data: bytes) -> str:
    """Windows Western unless that looks wrong: statistics cannot tell much from a few names."""
    sample = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][ A-Za-z\x80-\xff]*", data)[:2000])
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
