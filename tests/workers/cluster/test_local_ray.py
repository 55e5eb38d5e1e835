"""A Ray that simselect starts listens on loopback only, prints nothing, and leaves nothing behind."""

import json
import socket

import pytest

from tests.driving import eventually, marked_processes, script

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
    os.kill(os.getpid(), signal.SIGTERM)
after = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)], os.getcwd(), random.getstate()
facts = dict(listening=listening, commands=commands, heard=heard, selected=result.selected)
facts |= dict(same=before[:2] == after[:2], random=before[2] == after[2])
json.dump(facts, open("facts.json", "w"))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    (folder / "ray_bootstrap_config.yaml").write_text("{}")  # With this, a dashboard would ask nobody.
    # The first setting undoes a sandbox's own, which would hide a fault. A new home has no token yet.
    env = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "TEST_MARK": str(folder), "HOME": str(folder)}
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


def test_it_leaves_no_process(run):
    assert eventually(lambda: not marked_processes(run[0]), seconds=5)
