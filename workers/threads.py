"""How many threads numerical libraries may use."""

import contextlib
import os
import sys
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

_SETTINGS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")


def limit_threads(count: int) -> None:
    """For good, on a worker."""
    os.environ.update({f"{library}_NUM_THREADS": str(count) for library in _SETTINGS})
    threadpool_limits(count)  # for the libraries that are loaded already


@contextlib.contextmanager
def with_threads(count: int) -> Iterator[None]:
    """For a while, in the caller. A parallel sum is rounded differently with more threads than a worker has."""
    with contextlib.ExitStack() as stack:
        for library in filter(None, map(sys.modules.get, ("numba", "torch"))):
            usual = library.get_num_threads()
            library.set_num_threads(min(count, usual))
            stack.callback(library.set_num_threads, usual)
        stack.enter_context(threadpool_limits(count))
        yield
