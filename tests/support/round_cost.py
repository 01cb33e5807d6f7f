"""The bytes and host time of a round: `python -m tests.support.round_cost`."""

import pickle
import timeit

from gpu_sa import generate
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.engine.strategy import PARENTS
from gpu_sa.system.monitor import Monitor

from .cases import staged_job

CHAINS = 10_000


def round_figures(customers):
    chain, job = staged_job(generate(customers), steps=500)
    problem, job = chain.staging.problem, job._replace(parents=PARENTS)
    report = CpuThread(chain.program).advance(job, Batch(0, CHAINS), 0, 600, Monitor(None).stop)

    def receive():
        pickle.loads(pickle.dumps(report)).parents.joined(report.parents, PARENTS)

    def finish():
        assert chain.replays(report.parents)
        chain.merged(report.incumbent.tours, report.parents)

    kilobytes = [len(pickle.dumps(value)) / 1e3 for value in (problem, job, report)]
    return kilobytes + [1e3 * min(timeit.repeat(work, number=1)) for work in (receive, finish)]


if __name__ == "__main__":
    print(
        "| customers | instance, once | job | report | taking in a report | checking and merging |"
    )
    print("|--:|--:|--:|--:|--:|--:|")
    row = "| {:,} | {:,.0f} kB | {:.0f} kB | {:.0f} kB | {:.1f} ms | {:.0f} ms |"
    for size in (200, 2000):
        print(row.format(size, *round_figures(size)))
