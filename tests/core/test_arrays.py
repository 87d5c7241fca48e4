import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from durata.core.arrays import FEWEST_TO_MARK, tally

NUMBERS = st.one_of(
    st.lists(st.integers(-60, 60), min_size=1),
    st.lists(st.integers(0, 60).map(lambda month: month + 0.5), min_size=1),
    st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1),
    st.lists(st.floats(), min_size=1),
)


@given(NUMBERS)
def test_tally_equals_sorting(numbers):
    values = np.resize(numbers, FEWEST_TO_MARK + 1)
    for ours, sorted_out in zip(tally(values), np.unique(values, return_inverse=True), strict=True):
        np.testing.assert_array_equal(ours, sorted_out, strict=True)
