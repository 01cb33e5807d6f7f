"""Running searches on a pool of workers, round by round. One solve is the case of one search.

A worker gets a batch of every search at once, so that on a card they share its launches.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ..system.machine import mapped
from .batches import Report
from .search import Search
from .workers import Halt, WorkerPool

LONGEST_TURN = 0.25  # seconds that a worker keeps a batch, unless it needs longer turns


def run(searches: Sequence[Search], pool: WorkerPool, halt: Halt, threads: int = 1) -> None:
    """To their ends, or until they are halted. `threads` do the host's work between rounds."""
    try:
        _each(Search.report, searches)
        while active := [search for search in searches if search.goes_on]:
            _each(Search.open_round, active, threads)
            _run_chains(active, pool, halt)
            _each(Search.close_round, active, threads)
    finally:
        halt.set()
        for search in searches:
            search.state.seconds = search.monitor.seconds


def _each(step: Callable[[Search], None], searches: Sequence[Search], threads: int = 1) -> None:
    def take(search: Search) -> None:
        try:
            step(search)
        except Exception as error:  # Whatever went wrong, the other searches are not to be lost.
            search.error = search.error or error

    mapped(take, searches, threads)


def _run_chains(searches: Sequence[Search], pool: WorkerPool, halt: Halt) -> None:
    running: dict[Future[list[Report]], tuple[int, list[Search]]] = {}

    def submit(index: int) -> None:
        if turns := {search: turn for search in searches if (turn := search.next_turn(index))}:
            worker, now = pool.workers[index], searches[0].monitor.seconds
            # Turns grow with the run, so that its history is fine at first and cheap later.
            shortest = worker.shortest_turn
            seconds = min(max(now / 16, shortest), max(LONGEST_TURN, 4 * shortest))
            call = worker.advance_all, list(turns.values()), now, seconds, halt
            running[pool.threads[index].submit(*call)] = index, list(turns)

    def collect(future: Future[list[Report]]) -> int:
        index, owners = running.pop(future)
        if error := future.exception():
            for search in searches:
                search.fail(error)
        else:
            for search, report in zip(owners, future.result(), strict=True):
                search.collect(index, report)
        return index

    idle = list(range(len(pool.workers)))
    while True:
        for index in idle:
            submit(index)
        _each(Search.save, searches)
        if not running:
            return
        done, _ = wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
        idle = [collect(future) for future in done]
        _each(Search.report, searches)
