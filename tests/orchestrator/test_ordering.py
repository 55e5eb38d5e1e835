import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.ordering import Ordering


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8)), max_size=25))
def test_pieces_in_any_order_come_out_in_replication_order(pieces):
    ordering, told = Ordering(1), set()
    for start, count in pieces:
        ordering.put(0, start, np.arange(start, start + count, dtype=float)[:, None])
        told |= set(range(start, start + count))
    have = min(set(range(50)) - told)
    assert ordering.have[0] == have
    assert [j for gap in ordering.missing(0, 35) for j in range(*gap)] == sorted(set(range(35)) - told)
    if have:
        assert ordering.take(np.array([0]), np.array([have]), 1)[:, 0].tolist() == list(range(have))
