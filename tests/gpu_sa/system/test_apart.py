import math
import multiprocessing
import os
import time
from functools import partial

import pytest

from gpu_sa import BackendError, InputError
from gpu_sa.system.apart import call_apart, run_apart


def fail(error):
    raise error


def test_a_process_is_kept_until_a_call_fails():
    calls = [os.getpid, os.getpid, partial(fail, KeyError("k")), os.getpid]
    first, second, error, last = (outcome for _, outcome in run_apart(calls, 1, math.inf))
    assert os.getpid() != first == second != last
    assert (type(error), str(error)) == (BackendError, "KeyError: 'k'")


def test_a_crash_costs_only_its_own_call():
    calls = [partial(abs, -1), partial(os._exit, 7), partial(abs, -3)]
    found = dict(run_apart(calls, 2, math.inf))
    assert (found[0], str(found[1]), found[2]) == (1, "its process died, with status 7", 3)


def test_a_call_that_hangs_is_ended():
    with pytest.raises(BackendError, match="had not ended"):
        call_apart(partial(time.sleep, 3600), 0.1)


def test_our_own_errors_keep_their_kind():
    with pytest.raises(InputError, match="no such"):
        call_apart(partial(fail, InputError("no such")), math.inf)


def test_closing_ends_the_calls_under_way():
    before = set(multiprocessing.active_children())
    outcomes = run_apart([partial(time.sleep, 3600), partial(abs, -1)], 2, math.inf)
    assert next(outcomes) == (1, 1)
    outcomes.close()
    assert set(multiprocessing.active_children()) <= before
