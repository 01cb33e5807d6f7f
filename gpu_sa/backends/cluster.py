"""Workers on a Dask cluster. Dask does the networking, and reruns what a lost worker had."""

import dataclasses
import logging
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..engine.batches import Batch, Job, Program, Report, Turn
from ..engine.budget import Budget, Budgeting, Pace, together
from ..engine.workers import Fit, Signal, Worker
from ..host.errors import BackendError
from ..kernels import jit
from ..kernels.jit import source_hash
from ..options import Options
from ..report.text.phrases import first_line
from ..system.monitor import Monitor, log
from .card import Card
from .device import CpuThread, Device, SharedCore, warm_up
from .local import check_auto, explain_fallback, local_devices, usable_gpus
from .shared import Offer, SharedCard

try:
    import distributed
except ImportError:
    raise BackendError("a cluster needs Dask: pip install '.[cluster]' in the project") from None

CONNECT_SECONDS = 4
EMPTY_SECONDS = 15  # How long a cluster may be without workers.
POLL_SECONDS = 0.5

_choosing, _sending = threading.Lock(), threading.Lock()
_cards: list[Card] = []  # on a worker: the one that searches share


class Resident(distributed.WorkerPlugin):
    """The problem, which the scheduler gives once to every worker, late joiners included."""

    def __init__(self, program: Program, options: Options, job: Job) -> None:
        self.program, self.options, self.job = program, options, job
        self.found: Device | None = None
        self.held = ExitStack()

    def device(self) -> Device:
        """This worker's first usable GPU, or else its CPU, as a local solve would choose."""
        with _choosing:
            if self.found is None:
                options = dataclasses.replace(
                    self.options, threads=distributed.get_worker().state.nthreads
                )
                monitor = Monitor(options.time_limit, counts_set_up=False)
                choice = local_devices(self.program, options, self.job, monitor, most_gpus=1)
                self.found = self.held.enter_context(choice).devices[0]
        return self.found

    def teardown(self, worker: Any) -> None:
        self.held.close()


def _describe(name: str) -> dict[str, Any]:
    device = distributed.get_worker().plugins[name].device()
    traits = ("hardware", "kernel", "width", "speed", "capacity")
    return {trait: getattr(device, trait) for trait in traits}


def _advance(name: str, job: Job, batch: Batch, now: float, seconds: float) -> Report:
    device: Device = distributed.get_worker().plugins[name].device()
    return device.advance(job, batch, now, seconds, threading.Event())


@contextmanager
def _quietly() -> Iterator[None]:
    """Send tables without Dask's warning of their size. Only one thread may change the filters."""
    with _sending, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


class Courier:
    """A job with tables of its own goes to each worker once, and not with every batch."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._job: Job | None = None
        self._future: Any = None

    def sent(self, job: Job) -> Any:
        if job.program is None:
            return job
        with _quietly():
            if job is not self._job:  # Unlike scattered data, a task outlives its worker.
                self._job = job
                self._future = self.client.submit(pickle.loads, pickle.dumps(job), pure=False)
            return self._future


@dataclass
class RemoteWorker:
    """One GPU or one CPU thread of a Dask worker."""

    client: Any
    address: str
    resident: str
    courier: "Courier"
    hardware: str
    kernel: str | None
    width: int
    speed: float
    capacity: int
    backend: str = "cluster"
    shortest_turn: float = 0.25

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        ((job, batch),) = turns
        arguments = (_advance, self.resident, self.courier.sent(job), batch, now, seconds)
        return [outcome(self.client, _submit(self.client, self.address, *arguments), stop)]


@contextmanager
def connection(options: Options) -> Iterator[Any]:
    """The caller's client, or one of our own; its cluster has at least one worker."""
    client = options.client
    if client is None:
        # Our one message says what went wrong; Dask would add its tracebacks.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            client = distributed.Client(
                options.scheduler, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:
            cause = first_line(error)
            raise BackendError(
                f"cannot reach the scheduler {options.scheduler}: {cause}"
            ) from error
    try:
        try:
            client.wait_for_workers(1, timeout=EMPTY_SECONDS)
        except Exception as error:
            raise BackendError(f"the cluster has no workers: {first_line(error)}") from error
        yield client
    finally:
        if options.client is None:
            with suppress(Exception):
                client.close(timeout=1)


@contextmanager
def remote_workers(
    program: Program, options: Options, job: Job, monitor: Monitor
) -> Iterator[tuple[list[Worker], Budget]]:
    name = f"gpu-sa-{uuid.uuid4().hex}"
    with connection(options) as client:
        # Workers that share our disk then find the cache filled, instead of all writing to it.
        warm_up(core := CpuThread(program), job)
        share = options.chains and -(-options.chains // len(client.nthreads()))
        portable = dataclasses.replace(
            options, client=None, scheduler=None, start=None, chains=share and max(share, 2)
        )
        try:
            check_versions(client)
            try:
                client.register_plugin(Resident(program, portable, job), name=name)
                log.info("Loading the kernels on the workers. The first time takes up to a minute.")
                began = time.perf_counter()
                workers = _enlist(client, name)
                monitor.excuse(time.perf_counter() - began)  # Their compiles cannot be seen.
            except Exception as error:
                raise BackendError(f"the cluster cannot run gpu-sa: {first_line(error)}") from error
            pace = together([Pace(worker.width, worker.speed) for worker in workers])
            on_gpus = any(worker.kernel for worker in workers)
            cpu = Pace(len(workers), core.time_chains(job, 1)) if on_gpus else pace
            budgeting = Budgeting(options, program.lengths, cpu, monitor.seconds_to_search())
            yield workers, budgeting.on_gpu(pace) if on_gpus else budgeting.on_cpu()
        finally:
            if client.status == "running":
                with suppress(Exception):
                    client.unregister_worker_plugin(name)


@dataclass
class SharedRemote:
    """One GPU or one CPU thread of a Dask worker, for any searches."""

    client: Any
    address: str
    options: Options
    hardware: str
    offer: Offer | None  # of a GPU
    backend: str = "cluster"
    shortest_turn: float = 0.5  # Each turn carries its tables, and cannot be stopped.

    def fit(self, program: Program, searches: int) -> Fit:
        return (self.offer or SharedCore()).fit(program, searches)

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        sent = self.options, pickle.dumps(turns), now, seconds
        with _quietly():
            future = _submit(self.client, self.address, _advance_all, *sent)
        reports: list[Report] = outcome(self.client, future, stop)
        return reports


@contextmanager
def shared_remotes(client: Any, options: Options) -> Iterator[list[SharedRemote]]:
    """Each worker's first usable GPU, or else each of its threads."""
    wanted, workers = Options(backend=options.backend, kernel=options.kernel), []
    check_versions(client)
    try:
        threads = client.nthreads()
        asked = {address: _submit(client, address, _offer, wanted) for address in sorted(threads)}
        for address, answer in asked.items():
            hardware, offer = outcome(client, answer, threading.Event())
            count = 1 if offer else threads[address]
            workers += [SharedRemote(client, address, wanted, hardware, offer)] * count
    except Exception as error:
        raise BackendError(f"the cluster cannot run gpu-sa: {first_line(error)}") from error
    try:
        yield workers
    finally:
        if client.status == "running" and any(worker.offer for worker in workers):
            with suppress(Exception):
                client.run(_free_cards)


def _shared_worker(options: Options) -> SharedCard | SharedCore:
    with _choosing:
        if options.backend != "cpu" and not _cards:
            try:
                check_auto(options)
                _cards.extend(usable_gpus(options, Card, most=1))
            except BackendError as error:
                explain_fallback(error, options)
        is_on_card = _cards and options.backend != "cpu"
        return SharedCard(_cards[0], options.kernel) if is_on_card else SharedCore()


def _offer(options: Options) -> tuple[str, Offer | None]:
    worker = _shared_worker(options)
    return worker.hardware, worker.offer if isinstance(worker, SharedCard) else None


def _advance_all(options: Options, turns: bytes, now: float, seconds: float) -> list[Report]:
    return _shared_worker(options).advance_all(pickle.loads(turns), now, seconds, threading.Event())


def _free_cards() -> None:
    with _choosing:
        while _cards:
            _cards.pop().close()


def check_versions(client: Any) -> None:
    """Other kernels would give other plans, or misread our arrays."""
    try:
        versions = client.run(_version)
    except Exception as error:
        raise BackendError(f"the cluster cannot run gpu-sa: {first_line(error)}") from error
    for address, version in sorted(versions.items()):
        if version != source_hash():
            raise BackendError(f"the worker {address} has another version of gpu-sa")


def _version() -> str:
    return jit.source_hash()


def _enlist(client: Any, name: str) -> list[Worker]:
    threads = client.nthreads()
    answers = {address: _submit(client, address, _describe, name) for address in sorted(threads)}
    workers: list[Worker] = []
    courier = Courier(client)
    for address, answer in answers.items():
        traits = outcome(client, answer, threading.Event())
        count = 1 if traits["kernel"] else threads[address]
        workers += [RemoteWorker(client, address, name, courier, **traits)] * count
    return workers


def _submit(client: Any, address: str, *call: Any) -> Any:
    return client.submit(*call, workers=[address], allow_other_workers=True, pure=False)


def outcome(client: Any, future: Any, stop: Signal) -> Any:
    """Wait for a task, but not for a scheduler that is gone or a cluster that stays empty."""
    staffed = unstopped = time.monotonic()
    while True:
        try:
            return future.result(timeout=POLL_SECONDS)
        except Exception as error:
            if client.status != "running":
                raise BackendError("the scheduler was lost") from error
            if not isinstance(error, TimeoutError):
                raise
        now = time.monotonic()
        unstopped = unstopped if stop.is_set() else now
        try:
            if client.sync(client.scheduler.ncores, callback_timeout=EMPTY_SECONDS):
                staffed = now
        except Exception as error:
            raise BackendError("the scheduler was lost") from error
        if now - staffed > EMPTY_SECONDS:
            raise BackendError("the cluster has lost all its workers")
        if now - unstopped > CONNECT_SECONDS:
            raise BackendError("a worker did not answer after the search was stopped")
