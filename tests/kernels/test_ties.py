import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distmorph.kernels.ranks import dense_ranks


@given(st.integers(0, 2**32))
def test_short_and_long_runs_of_ties_are_ranked_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 3000)
    columns = [
        rng.choice(rng.integers(0, np.iinfo(dtype).max, rng.choice([1, 2, 5, 100]), dtype), size)
        for dtype in rng.choice(["u1", "u2", "u4", "u8"], 5)
    ]
    _, expected = np.unique(np.array(columns, "u8").T, axis=0, return_inverse=True)
    np.testing.assert_array_equal(dense_ranks(columns)[0], expected.ravel())
