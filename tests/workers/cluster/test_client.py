"""Connections over ray://, to a real head."""

import json
import socket
import sys

import pytest

from tests.driving import write
from tests.workers.cluster.test_cluster import RAY, pytestmark  # noqa: F401
from tests.workers.cluster.test_growing import SMALL, place, says  # noqa: F401
from workers.cluster import starting

# In the head's processes. The server for the first connection dies as it starts. The head is made to watch a server
# until it lives or dies, as it would otherwise wait 30 s for the dead one.
DIES_ONCE = """
import os, sys
from pathlib import Path
died = Path(__file__).with_name("died")
lives = Path(__file__).with_name("lives")
if "--mode=proxy" in sys.orig_argv:
    from ray.util.client.server import proxier
    proxier._match_running_client_server = lambda _: lives.exists()
if "--mode=specific-server" in sys.orig_argv:
    if not died.exists():
        died.touch()
        os._exit(1)
    lives.touch()
"""
DRIVER = """
import json, sys
import ray, simselect
sys.path.append("driver-packages")
import only_here
from workers.cluster import starting
starting.CLIENT_PORT_SECONDS = 120  # Here a whole head is yet to start.

def ask(model):
    return simselect.select(model, simselect.grid(x=[1, 2]), simselect.KN(delta=1), goal="max", workers=pool)

facts = {}
print("knocking", flush=True)
with simselect.Pool(1, address="ray://127.0.0.2:17003") as pool:
    facts["selected"] = ask(lambda x: x).selected
    try:
        ask(only_here.model)
    except simselect.Error as error:
        facts["error"] = str(error)
json.dump(facts, open("facts.json", "w"))
"""


def test_a_head_that_opens_late_and_fails_once_is_used_and_names_a_missing_package(place):  # noqa: F811
    root, start = place
    write(root, driver_py=DRIVER)
    write(root / "driver-packages", only_here_py="def model(x): return x")
    faults = write(root / "faults", sitecustomize_py=DIES_ONCE)
    driver = start([sys.executable, "driver.py"], "driver")
    assert says(root / "driver", "knocking")
    head = [
        "--head",
        "--port=17381",
        "--node-ip-address=127.0.0.2",
        "--ray-client-server-port=17003",
        "--include-dashboard=false",
        "--num-cpus=1",
        f"--temp-dir={root}/ray",
    ]
    start([*RAY, "start", "--block", *head, *SMALL], "head", PYTHONPATH=str(faults))
    assert driver.wait(170) == 0, (root / "driver").read_text()
    facts = json.loads((root / "facts.json").read_text())
    assert (faults / "died").exists()
    assert facts["selected"] == "x=2"
    assert "No module named 'only_here'" in facts["error"]


def test_a_head_that_always_fails_is_blamed_and_not_the_address_or_the_token(monkeypatch):
    import ray

    tries = []

    def fail(address, **_):
        tries.append(address)
        raise ConnectionAbortedError("Initialization failure from server")

    monkeypatch.setattr(ray, "init", fail)
    monkeypatch.setattr(ray, "shutdown", lambda: None)  # The pool of other tests may be open.
    with socket.create_server(("127.0.0.1", 0)) as head:
        starter = starting.Starter(f"ray://127.0.0.1:{head.getsockname()[1]}", cpus=1)
        with pytest.raises(ConnectionAbortedError) as raised:
            starter.start()
    message = starter.explain(raised.value)
    assert len(tries) == 6
    assert "ray_client_server" in message
    assert "RAY_AUTH_TOKEN" not in message
