"""Noting what a step changes, so that the team can keep it or take it back."""

from ..jit import int32, portable
from ..team import Team, meet
from .layout import WORDS, Rules, Work


@portable
def begin_step(work: Work, key: int) -> None:
    step = work.step
    step.state = key
    step.touched = step.trucks = step.spoiled = step.pooled = step.resting = 0


@portable
def touch(work: Work, job: int) -> None:
    """Call this when a job changes."""
    if not work.jobs[job].touched:
        count = work.step.touched
        work.jobs[job].touched = 1
        work.lists[count].touched = job
        work.step.touched = count + 1


@portable
def touch_route(work: Work, truck: int) -> None:
    if not work.routes[truck].touched:
        count = work.step.trucks
        work.routes[truck].touched = 1
        work.lists[count].truck = truck
        work.step.trucks = count + 1


@portable
def spoil(work: Work, job: int) -> None:
    """Note that a job has to be timed anew."""
    if not work.jobs[job].spoiled:
        touch(work, job)
        count = work.step.spoiled
        work.jobs[job].spoiled = 1
        work.lists[count].spoiled = job
        work.step.spoiled = count + 1


@portable
def copy_row(work: Work, row: int, keep: bool, in_full: bool) -> None:
    """To the accepted plan, or back from it. The routes' rows follow the jobs'."""
    words, own = work.words, WORDS * row
    kept = own + (len(words) >> 1)
    a, b = (own, kept) if keep else (kept, own)
    copied = words[a], words[a + 1], words[a + 2], words[a + 3], words[a + 4]
    words[b], words[b + 1], words[b + 2], words[b + 3], words[b + 4] = copied
    if in_full:
        words[b + 5], words[b + 6] = words[a + 5], words[a + 6]


@portable
def end_step(rules: Rules, work: Work, team: Team, keep: bool) -> None:
    meet(team)
    for entry in range(team.lane, work.step.touched, team.lanes):
        job = int32(work.lists[entry].touched)
        work.jobs[job].touched = 0
        copy_row(work, job, keep, rules.late or rules.metered)
    for entry in range(team.lane, work.step.trucks, team.lanes):
        truck = int32(work.lists[entry].truck)
        work.routes[truck].touched = 0
        copy_row(work, len(work.jobs) + truck, keep, rules.late or rules.picky)
