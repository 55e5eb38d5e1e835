import pytest
from hypothesis import settings

import simselect

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def pool():
    """Three Ray actors. It also keeps Ray up, so that other pools in this process start quickly."""
    with simselect.Pool(3) as pool:
        yield pool
