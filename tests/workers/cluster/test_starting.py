"""A private Ray that starts late, stops badly, or is of another version than we know."""

import json

import pytest

from simselect import InputError, Pool
from tests.driving import script
from workers.cluster.needs import Needs

# Each fault is put into a real Ray. They share one start, as that takes seconds.
TROUBLED = """
import json, logging, os, subprocess, sys, time
os.environ["RAY_AUTH_MODE"] = "disabled"
import psutil, ray, simselect
del os.environ["RAY_AUTH_MODE"]  # This leaves Ray as 2.53 is by default.
from ray._private import node, services
logging.basicConfig()

def living(processes):
    return [one.name() for one in processes if one.is_running() and one.status() != "zombie"]

def rays_servers():
    children = psutil.Process().children()
    return [one for one in children if one.name().startswith(("raylet", "gcs_server"))]

def miss_the_limit(*_):
    services.get_node = get_node
    first_try.extend(rays_servers())
    raise Exception("The current node timed out during startup.")

def fail_to_signal(*_, **__):
    raise OSError("[WinError 6] The handle is invalid")

first_try = []
get_node = services.get_node
services.get_node = miss_the_limit
node.Node.kill_all_processes = fail_to_signal
bystander = subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE)
facts = {}
with simselect.Pool(1) as pool:
    systems = simselect.grid(x=[1, 2])
    facts["selected"] = simselect.select(lambda x: x, systems, simselect.KN(delta=1), goal="max", workers=pool).selected
    facts["first try"] = len(first_try)
    facts["left of first try"] = living(first_try)
    second_try = rays_servers()
    facts["modes"] = [one.environ().get("RAY_AUTH_MODE") for one in second_try]
    began = time.perf_counter()
facts["closing seconds"] = time.perf_counter() - began
facts["left of second try"] = living(second_try)
facts["bystander's status"] = bystander.poll()
print(json.dumps(facts))
"""
RENAMED = """
import logging, sys
from ray._private import node
from simselect import KN, Error, grid, select
logging.basicConfig(stream=sys.stdout)
del node.Node.start_api_server

def ask(**options):
    return select(lambda x: x, grid(x=[1, 2]), KN(delta=1), goal="max", **options)

result = ask()
print(result.selected, "on", result.cost.workers)
try:
    ask(workers=1)
except Error as error:
    print(error)
"""


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    done = script(tmp_path_factory.mktemp("troubled"), TROUBLED)
    return json.loads(done.stdout) | {"said": done.stderr}


def test_a_ray_that_misses_its_own_time_limit_is_ended_and_started_again(troubled):
    assert troubled["selected"] == "x=2"
    assert troubled["said"].count("Trying again") == 1
    assert troubled["first try"] == 2
    assert troubled["left of first try"] == []


def test_a_shutdown_that_fails_neither_hangs_nor_leaves_ray_running(troubled):
    assert troubled["closing seconds"] < 30
    assert troubled["left of second try"] == []
    assert troubled["bystander's status"] is None


def test_a_ray_that_ignores_tokens_by_default_is_told_to_ask_for_one(troubled):
    assert troubled["modes"] == ["token", "token"]


def test_without_a_private_name_of_ray_only_a_default_call_goes_on_in_this_process(tmp_path):
    warning, result, refusal, *_ = script(tmp_path, RENAMED).stdout.splitlines()
    assert "Running in this process" in warning
    assert "start_api_server" in warning
    assert result == "x=2 on 0"
    assert refusal.startswith("Ray could not start: this version of Ray lacks")


@pytest.mark.parametrize("options", [{"accelerator_type": "A100"}, {"label_selector": {"zone": "north"}}])
def test_what_this_machine_lacks_is_refused_at_once(options, pool):
    with (
        pytest.raises(InputError, match="which this machine lacks"),
        Pool(1, ray_actor_options=options, wait=20),
    ):
        pass


@pytest.mark.parametrize(
    ("options", "room"),
    [
        ({"accelerator_type": "T4"}, 4),
        ({"accelerator_type": "A100"}, 0),
        ({"label_selector": {"zone": "north"}}, 4),
        ({"label_selector": {"zone": "!north"}}, 0),
        ({"label_selector": {"zone": "in(south, north)"}}, 4),
        ({"label_selector": {"zone": "!in(south,north)"}}, 0),
        ({"label_selector": {"market": "!spot"}}, 4),
        ({"label_selector": {"zone": "north", "market": "spot"}}, 0),
    ],
)
def test_a_node_has_room_only_if_it_has_the_accelerator_and_the_labels(options, room):
    node = {"Resources": {"CPU": 4, "accelerator_type:T4": 1}, "Labels": {"zone": "north"}}
    assert Needs(1, options).room_on(node) == room
