"""A Ray that simselect starts listens on loopback only, prints nothing, and leaves nothing behind."""

import json
import os
import socket
import stat

import pytest

from tests.driving import eventually, marked_processes, script, write
from workers.cluster.local_ray import short_temp_dir, tamed

SOURCE = """
import json, os, random, signal, sys, threading
import psutil, simselect

heard = []
signal.signal(signal.SIGTERM, lambda *_: heard.append("term"))
before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)], os.getcwd(), random.getstate()
shift = 3

def from_script(mean, rng):
    return rng.normal(mean) + shift

with simselect.Pool(2) as pool:
    systems = simselect.grid(mean=[0, 2])
    result = simselect.select(from_script, systems, simselect.KN(delta=1), goal="max", workers=pool, seed=1)
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    family = [p for p in family if p.status() != "zombie"]
    listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
    commands = [" ".join(p.cmdline()) for p in family]
    try:
        failing = simselect.Command(["sh", "-c", "echo {mean}; exit 1"])
        failure = simselect.select(failing, systems, simselect.KN(delta=1), goal="max", workers=pool).selected
    except simselect.ModelError as error:
        failure = str(error)
    os.kill(os.getpid(), signal.SIGTERM)
after = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)], os.getcwd(), random.getstate()
facts = dict(listening=listening, commands=commands, heard=heard, failure=failure, selected=result.selected)
facts |= dict(same=before[:2] == after[:2], random=before[2] == after[2])
json.dump(facts, open("facts.json", "w"))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    (folder / "ray_bootstrap_config.yaml").write_text("{}")  # With this, a dashboard would ask nobody.
    # The first setting undoes a sandbox's own, which would hide a fault. A new home has no token yet.
    env = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "TEST_MARK": str(folder), "HOME": str(folder)}
    env["TMPDIR"] = str(write(folder / ("long" * 20)))  # too long for Ray's sockets
    env["RAY_kill_child_processes_on_worker_exit_with_raylet_subreaper"] = "true"
    done = script(folder, SOURCE, env=env)
    return folder, done, json.loads((folder / "facts.json").read_text())


def test_it_listens_on_loopback_only(run):
    addresses = {address.removeprefix("::ffff:") for address in run[2]["listening"]}
    assert addresses and addresses <= {"127.0.0.1", "::1", socket.gethostbyname("localhost")}


def test_it_starts_no_dashboard(run):
    commands = run[2]["commands"]
    assert any("raylet" in command for command in commands)
    assert not any("dashboard/dashboard.py" in command for command in commands)


def test_it_runs_a_scripts_function_and_prints_nothing(run):
    assert (run[2]["selected"], run[1].stdout, run[1].stderr) == ("mean=2", "", "")


def test_the_callers_handlers_directory_and_random_state_are_left_alone(run):
    assert (run[2]["same"], run[2]["random"], run[2]["heard"]) == (True, True, ["term"])


def test_it_writes_a_token_for_the_user_alone(run):
    (token,) = (run[0] / ".ray").iterdir()
    assert token.name == "auth_token"
    assert stat.S_IMODE(token.stat().st_mode) == 0o600


def test_it_leaves_no_process(run):
    assert eventually(lambda: not marked_processes(run[0]), seconds=5)


def test_a_failed_command_is_one_under_rays_subreaper(run):
    assert "exited with status 1" in run[2]["failure"]


def test_a_temporary_folder_that_was_chosen_for_ray_and_is_too_long_is_named(monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", "/" + "long" * 20)
    with pytest.raises(OSError, match="too long.*at most 35 characters"):
        short_temp_dir()


def test_only_the_private_names_that_keep_ray_off_the_network_are_required(monkeypatch):
    from ray._private import node, ray_constants

    monkeypatch.delattr(node.Node, "start_log_monitor")
    with tamed(loopback_only=True):
        assert ray_constants.ENABLE_RAY_CLUSTER is False
    monkeypatch.delattr(node.Node, "start_api_server")
    with pytest.raises(RuntimeError, match="start_api_server.*off the network"), tamed(loopback_only=True):
        pass


MEMORY = """
import logging, os, time, psutil
memory = psutil.virtual_memory()
os.environ["RAY_memory_usage_threshold"] = str(1 - (memory.available - 4.5e9) / memory.total)
import numpy as np, simselect
logging.basicConfig()

def model(mean, rng, replication, size):
    if size and replication < 2:
        held = np.ones(size)
        time.sleep(1)
    return rng.normal(mean)

def ask(size, workers):
    systems = {str(mean): {"mean": mean, "size": size} for mean in (0, 5)}
    return simselect.select(model, systems, simselect.KN(delta=2, n0=4), goal="max", seed=1, workers=workers).estimates

with simselect.Pool(2, retries=0) as pool:
    assert ask(330_000_000, pool) == ask(0, 0)
"""


@pytest.mark.skipif(
    "TEST_MEMORY" not in os.environ, reason="needs 6 GB that nothing else is using; set TEST_MEMORY"
)
def test_workers_that_run_out_of_memory_together_become_fewer(tmp_path):
    assert "the pool shrinks to 1" in script(tmp_path, MEMORY).stderr
