import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit, types

from gpu_sa.kernels.jit import int64, portable

LARGE = 1 << 40


@portable
def mixed(table, a, b):
    total = 0
    for row in range(table.shape[0]):
        table[row, len(table) - 1] += -a * 3 + (b >> 2 ^ row)
        total += table[row, row] & 0xFF | row << 8
    return total, int64(a) * b, a + LARGE


@njit
def compiled(table, a, b):
    return mixed(table, a, b)


@given(st.integers(-(10**8), 10**8), st.integers(-(10**8), 10**8))
def test_narrowed_code_means_what_it_means_as_python(a, b):
    table, copy = (np.arange(12, dtype=np.int32).reshape(3, 4) for _ in range(2))
    assert compiled(table, np.int32(a), np.int32(b)) == mixed(copy, a, b)
    assert table.tolist() == copy.tolist()


def test_only_what_asks_for_64_bits_gets_them():
    compiled(np.zeros((2, 2), np.int32), np.int32(1), np.int32(1))
    results = compiled.nopython_signatures[0].return_type
    assert list(results) == [types.int32, types.int64, types.int64]
