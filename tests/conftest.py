import gc
import os
import sys

import pytest
from hypothesis import settings

import simselect
from tests.driving import ROOT, eventually

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# Ray gives its workers a low priority. Beside the other tests' processes, they would then get almost no time.
os.environ.setdefault("RAY_worker_niceness", "0")


# These files run `ray start`. They take turns, because each starts dozens of processes.
CLUSTER_FILES = ["test_cluster", "test_client", "test_growing", "test_slurm"]

# The groups that take longest go first, so that no process is left with one at the end. See `group_of`.
LONGEST = [
    "pool",
    "workers_pool",
    "clusters",
    "test_validation",
    "test_faults",
    "test_packaging",
    "test_releases",
    "test_program_recipes",
    "test_embedding",
    "test_kept",
    "test_kills",
    "test_commands",
    "test_examples",
    "test_generated",
    "test_types",
    "test_no_harm",
    "test_browser",
    "test_late_matches",
    "test_reduce",
    "test_ordinary_user",
    "test_local_ray",
    "test_starting",
    "test_same_world",
    "test_pinned_modules",
    "test_comparison",
    "test_page",
    "test_recipes",
    "test_pipeline_recipes",
    "test_rare_events",
    "test_traces",
    "test_answers",
    "test_folders",
    "test_figures",
]


# Nearly all of these tests start Ray, run another program or draw charts, so `--quick` does not even import them.
NEVER_QUICK = [
    "tests/test_*.py",
    "tests/deploy",
    "tests/examples/test_examples.py",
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


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Collecting imports many libraries, which live to the end. The garbage collector need not go through them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def takes_pool(item):
    given = getattr(getattr(item, "callspec", None), "params", {})
    return "session_pool" in item.fixturenames or given.get("any_workers") == "workers"


def is_quick(item):
    return not takes_pool(item) and item.get_closest_marker("slow") is None


def group_of(item):
    """A group's tests run in one process. The tests that take the pool make two groups, and so share two Rays."""
    if takes_pool(item):
        return "workers_pool" if item.path.is_relative_to(ROOT / "tests/workers") else "pool"
    return "clusters" if item.path.stem in CLUSTER_FILES else item.path.stem


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in a hook of its own.
def pytest_collection_modifyitems(config, items):
    items.sort(key=lambda item: [*LONGEST, group_of(item)].index(group_of(item)))
    if config.getoption("loadgroup", False):
        for item in items:
            item.add_marker(pytest.mark.xdist_group(group_of(item)))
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


@pytest.fixture(params=["no workers", "workers"])
def any_workers(request):
    """The test runs twice: with `workers=0`, and on the pool."""
    return request.getfixturevalue("pool") if request.param == "workers" else 0
