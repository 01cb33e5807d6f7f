"""The time limit's arithmetic, on a clock that the test moves."""

import pytest

from gpu_sa.system import monitor as module
from gpu_sa.system.monitor import Monitor


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 100.0

        def perf_counter(self):
            return self.now

    monkeypatch.setattr(module, "time", made := Clock())
    return made


@pytest.mark.parametrize(("set_up", "search"), [(1, 9), (5.5, 5), (7, 4), (30, 2)])
def test_the_search_gets_what_is_left_and_never_nothing(clock, set_up, search):
    monitor = Monitor(10)
    clock.now += set_up
    with monitor.searching():
        assert monitor.seconds_left() == pytest.approx(search)


def run(clock, reading, compiling):
    monitor = Monitor(2)
    clock.now += reading
    monitor.lap("reading")
    clock.now += compiling
    monitor.excuse(compiling)
    with monitor.searching():
        clock.now += monitor.seconds_left()
    monitor.note_overrun()


def test_one_line_says_what_overran_the_limit(clock, caplog):
    run(clock, reading=3, compiling=0)
    assert caplog.messages == [
        "This took 3.4 s, not the limit of 2 s: reading 3.0 s, searching 0.4 s."
    ]


def test_a_first_compile_is_no_overrun(clock, caplog):
    run(clock, reading=0.5, compiling=30)
    assert caplog.messages == []
