import pytest
from hypothesis import settings

import simselect
from tests.driving import eventually

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


# The files that take longest go first, so that no process is left with one at the end.
LONGEST = ["test_faults", "test_cluster", "test_validation", "test_slurm", "test_recipes", "test_embedding"]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*LONGEST, item.path.stem].index(item.path.stem))


@pytest.fixture(scope="session")
def session_pool():
    with simselect.Pool(3) as pool:
        yield pool


@pytest.fixture
def pool(session_pool):
    """Three Ray actors, whatever earlier tests did to them. With Ray up, other pools start quickly too."""
    # One that is still at an earlier test's call may yet be replaced.
    eventually(lambda: sum(not worker.calls for worker in session_pool._supervisor.ready) == 3)
    return session_pool
