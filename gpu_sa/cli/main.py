"""The entry point: messages, signals and exit status."""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from enum import IntEnum
from importlib import import_module
from typing import NoReturn

from ..host.errors import (
    BackendError,
    GpuSaError,
    InputError,
    InvalidPlanError,
    NoPlanError,
    WrongResultError,
)
from .parser import build_parser


class Status(IntEnum):
    DONE = 0
    NO_VALID_PLAN = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130


class Messages(logging.Handler):
    """Prints each message once, on one line of standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = "".join(c if c.isprintable() else " " for c in record.getMessage())
        replaced_by_bar = getattr(record, "plain", False) and sys.stderr.isatty()
        if text not in self.seen and not replaced_by_bar:
            self.seen.add(text)
            prefix = "gpu-sa: error: " if record.levelno >= logging.ERROR else ""
            print(prefix + text, file=sys.stderr)


def status_after(error: BaseException) -> Status:
    if isinstance(error, InvalidPlanError | NoPlanError):
        return Status.NO_VALID_PLAN
    if isinstance(error, InputError | BackendError) and not isinstance(error, WrongResultError):
        return Status.BAD_INPUT
    return Status.FAULT


def main(argv: Sequence[str] | None = None, seconds_before: float = 0.0) -> int:
    started = time.perf_counter() - seconds_before
    log, messages = logging.getLogger("gpu_sa"), Messages()
    log.addHandler(messages)
    log.setLevel(logging.INFO)
    try:
        arguments = build_parser(sys.argv[1:] if argv is None else argv).parse_args(argv)
        arguments.started = started
        module = import_module(f".{arguments.module}", __package__)
        status = getattr(module, arguments.command)(arguments)
        sys.stdout.flush()
        return int(status)
    except KeyboardInterrupt:
        log.warning("Interrupted.")
        return Status.INTERRUPTED
    except BrokenPipeError:  # The reader has seen enough, as with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.DONE
    except (GpuSaError, OSError, MemoryError) as error:
        lead = "the plan is invalid: " if isinstance(error, InvalidPlanError) else ""
        log.error(lead + (str(error) or "out of memory"))
        return status_after(error)
    finally:
        log.removeHandler(messages)


def run() -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):  # A name that the terminal cannot show is no error.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Three savings on start and exit, which are most of a small solve: no threads for linear
    # algebra, fewer collections while modules load, and none over them at the end.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    status = main(seconds_before=time.process_time())  # Python's own start counts too.
    gc.freeze()
    sys.exit(status)
