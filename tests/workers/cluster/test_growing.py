"""Clusters that start with nothing: a driver off the nodes, a node that comes late, and Ray's own autoscaler."""

import contextlib
import json
import os
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.driving import SIMSELECT, cli, eventually, write
from tests.workers.cluster.test_cluster import RAY, outside_cost, pytestmark  # noqa: F401

MODEL = """
import os, time

def model(mean, log, rng):
    if log and not os.path.exists(f"{log}/hurry"):
        open(f"{log}/{os.getpid()}.worker", "a").close()
        time.sleep(0.5)
    return rng.normal(mean)
"""
STUDY = """
goal = "max"
seed = 1
model = {{ function = "model.py:model", constants.log = "{log}" }}
grid.mean = [0, 0.05, 0.1]
procedure = {{ name = "kn", delta = 0.1 }}
"""
ENV = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a" * 32, "PYTHONUNBUFFERED": "1"}
ENV |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
SMALL = [
    "--object-store-memory=100000000",
    "--min-worker-port=0",
    "--max-worker-port=0",
    "--dashboard-agent-listen-port=0",
]
# No raylet can be seen from here, nor Ray's folder.
OFF_THE_NODES = ["unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c"]


@pytest.fixture
def place():
    """A short folder with a study, and a function that starts a process which ends with the test."""
    started = []

    def start(command, name, **env):
        with open(root / name, "w") as out:
            started.append(
                psutil.Popen(
                    list(map(str, command)),
                    cwd=root,
                    env=os.environ | ENV | env,
                    stdout=out,
                    stderr=subprocess.STDOUT,
                )
            )
        return started[-1]

    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        root = Path(folder)
        write(root / "study", model_py=MODEL, study_toml=STUDY.format(log=root))
        yield root, start
        for process in started:
            with contextlib.suppress(psutil.Error):
                for member in [*process.children(recursive=True), process]:
                    with contextlib.suppress(psutil.Error):
                        member.kill()
            process.wait()


def says(file, words):
    return (
        eventually(lambda: words in file.read_text() or "Traceback" in file.read_text(), 120)
        and words in file.read_text()
    )


def await_workers(root, driver, count):
    with contextlib.suppress(AssertionError):
        eventually(lambda: len(list(root.glob("*.worker"))) == count or driver.poll() is not None, 50)
    logs = [root / "driver", *root.glob("node"), *root.glob("ray/session_latest/logs/monitor.[el]*")]
    assert len(list(root.glob("*.worker"))) == count, "\n".join(log.read_text()[-1500:] for log in logs)


def assert_ends_as_without_workers(root, driver):
    (root / "hurry").touch()
    assert driver.wait(100) == 0, (root / "driver").read_text()
    alone = cli("run", "study", "--json", "--workers", 0, cwd=root).stdout
    assert outside_cost((root / "driver").read_text()) == outside_cost(alone)


def test_a_driver_off_the_nodes_waits_for_a_late_node_with_a_licence(place):
    root, start = place
    head = [
        "--head",
        "--port=17379",
        "--node-ip-address=127.0.0.2",
        "--ray-client-server-port=17001",
        "--include-dashboard=false",
        "--num-cpus=0",
    ]
    start([*RAY, "start", "--block", *head, *SMALL, f"--temp-dir={root}/ray"], "head")
    assert says(root / "head", "Ray runtime started")
    run = [
        *OFF_THE_NODES,
        f'mount -t tmpfs none {root}/ray && exec "$@"',
        "sh",
        *SIMSELECT,
        "run",
        "study",
        "--json",
    ]
    mistaken = start([*run, "--address", "127.0.0.2:17379"], "mistaken")
    licence = "workers.ray_actor_options.resources.licence=1"
    driver = start([*run, "--address", "ray://127.0.0.2:17001", "--set", licence], "driver")
    assert says(root / "driver", "Each needs 1 CPU, 1 licence free on one node, and no node has that yet")
    node = [
        "--address=127.0.0.2:17379",
        "--node-ip-address=127.0.0.3",
        "--num-cpus=2",
        '--resources={"licence": 1}',
    ]
    start([*RAY, "start", "--block", *node, *SMALL], "node")
    await_workers(root, driver, 1)
    assert_ends_as_without_workers(root, driver)
    assert len(list(root.glob("*.worker"))) == 1
    assert mistaken.wait(60) == 1 and "use ray://127.0.0.2:10001" in (root / "mistaken").read_text()


def test_rays_autoscaler_grows_the_cluster_for_a_default_run(place):
    root, start = place
    provider = {"type": "fake_multinode", "use_node_id_as_ip": True, "gcs_address": "127.0.0.2:17380"}
    provider |= dict.fromkeys(["disable_node_updaters", "disable_launch_config_check"], True)
    config = {"cluster_name": "fake", "provider": provider, "head_node_type": "ray.head.default", "auth": {}}
    config |= {
        "max_workers": 2,
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 1,
        "docker": {},
        "file_mounts": {},
    }
    for key in (
        "initialization",
        "setup",
        "head_setup",
        "worker_setup",
        "head_start_ray",
        "worker_start_ray",
    ):
        config[f"{key}_commands"] = []
    config |= {
        "cluster_synced_files": [],
        "file_mounts_sync_continuously": False,
        "rsync_exclude": [],
        "rsync_filter": [],
    }
    config["available_node_types"] = {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "small": {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 2},
    }
    (root / "config.json").write_text(json.dumps(config))
    head = [
        "--head",
        "--port=17380",
        "--node-ip-address=127.0.0.2",
        "--include-dashboard=false",
        "--num-cpus=0",
        f"--autoscaling-config={root}/config.json",
    ]
    env = {
        "RAY_FAKE_CLUSTER": "1",
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
        "RAY_TMPDIR": str(root),
        "RAY_enable_autoscaler_v2": "0",
    }
    start([*RAY, "start", "--block", *head, *SMALL, "--ray-client-server-port=17002"], "head", **env)
    assert says(root / "head", "Ray runtime started")
    driver = start([*SIMSELECT, "run", "study", "--json", "--address", "127.0.0.2:17380"], "driver", **env)
    await_workers(root, driver, 2)  # on two nodes, as each has one CPU
    assert_ends_as_without_workers(root, driver)
