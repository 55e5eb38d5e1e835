import sys

import pytest
from hypothesis import settings

import simselect
from tests.driving import ROOT, eventually

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


# The files that take longest go first, so that no process is left with one at the end.
LONGEST = ["test_faults", "test_cluster", "test_validation", "test_slurm", "test_recipes", "test_embedding"]


# Nearly all of these tests start Ray, run another program or draw charts, so `--quick` does not even import them.
NEVER_QUICK = [
    "tests/test_*.py",
    "tests/deploy",
    "tests/releases",
    "tests/orchestrator/test_faults.py",
    "tests/procedures/test_validation.py",
    "tests/simselect/test_embedding.py",
    "tests/simselect/cli",
    "tests/simselect/views/test_browser.py",
    "tests/simselect/views/test_page.py",
    "tests/workers/test_plain_loop.py",
    "tests/workers/checking",
    "tests/workers/cluster",
    "tests/workers/shipping",
]


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="leave out the tests that use Ray or are marked slow"
    )


def pytest_ignore_collect(collection_path, config):
    if config.getoption("quick") and any(collection_path in ROOT.glob(pattern) for pattern in NEVER_QUICK):
        return True
    return None  # Leave it to pytest's own rules.


def is_quick(item):
    return "session_pool" not in item.fixturenames and item.get_closest_marker("slow") is None


def pytest_collection_modifyitems(config, items):
    items.sort(key=lambda item: [*LONGEST, item.path.stem].index(item.path.stem))
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)


@pytest.fixture(autouse=True)
def quick_tests_do_without_ray(request):
    had_ray = "ray" in sys.modules
    yield
    if request.config.getoption("quick") and not had_ray and "ray" in sys.modules:
        pytest.fail("This test imports Ray. Give it the pool fixture, or mark it with pytest.mark.slow.")


@pytest.fixture(scope="session")
def session_pool():
    pytest.importorskip("ray")
    with simselect.Pool(3) as pool:
        yield pool


@pytest.fixture
def pool(session_pool):
    """Three Ray actors, whatever earlier tests did to them. With Ray up, other pools start quickly too."""
    # One that is still at an earlier test's call may yet be replaced.
    eventually(lambda: sum(not worker.calls for worker in session_pool._supervisor.ready) == 3)
    return session_pool


@pytest.fixture(params=["no workers", pytest.param("workers", marks=pytest.mark.slow)])
def any_workers(request):
    """The test runs twice: with `workers=0`, and on the pool."""
    return request.getfixturevalue("pool") if request.param == "workers" else 0
