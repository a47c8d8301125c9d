import numpy as np
import pytest

from distmorph.kernels.compiler import kernel
from distmorph.kernels.simd.bitonic import sort_table


@kernel
def sort(words, rows):
    sort_table(words, rows)


@pytest.mark.parametrize("dtype", ["u4", "u8"])
@pytest.mark.parametrize("rows", 2 ** np.arange(3, 14))
def test_a_table_is_sorted_down_its_columns(dtype, rows):
    shape = rows, 64 // np.dtype(dtype).itemsize
    table = np.random.default_rng(rows).integers(0, np.iinfo(dtype).max, shape, dtype)
    expected = np.sort(table, axis=None)
    sort(table.reshape(-1), rows)
    np.testing.assert_array_equal(table.T.ravel(), expected)
