"""A real cluster of several nodes on this machine. Its nodes cannot see the study's folder."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.driving import ROOT, SIMSELECT, cli, eventually, process, write
from tests.models import STUDY

# `ray start` sends a usage report even when told not to, and hiding a folder takes a mount namespace.
pytestmark = pytest.mark.skipif(
    [name for _, name in socket.if_nameindex()] != ["lo"] or os.geteuid() != 0,
    reason="needs root, and loopback as the only network",
)
RAY = [sys.executable, "-m", "ray.scripts.scripts"]
ADDRESS = "127.0.0.2:16379"
MODEL = """
import os, time
from helpers.scale import SCALE

def model(mean, rng):
    if log := os.environ.get("NODE_LOG"):
        time.sleep(0 if os.path.exists(os.path.dirname(log) + "/hurry") else 0.1)
        open(log, "a").write(os.getcwd() + " " + ",".join(sorted(os.listdir())) + "\\n")
    return rng.normal(mean, SCALE) + float(open("data.txt").read())
"""


class Cluster:
    def __init__(self, root):
        self.root, self.nodes = root, {}
        self.env = {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
        }
        self.study = write(
            root / "hidden/study", model_py=MODEL, study_toml=STUDY, data_txt="5", _gitignore="*.txt"
        )
        write(self.study / "helpers", scale_py="SCALE = 1.5")
        write(self.study / "env", pyvenv_cfg="")

    def add(self, number, *options, **env):
        join = (
            ["--head", "--port=16379", f"--temp-dir={self.root}/ray", "--dashboard-port=18265"]
            if number == 2
            else [f"--address={ADDRESS}"]
        )
        ports = [f"--min-worker-port={20000 + 500 * number}", f"--max-worker-port={20499 + 500 * number}"]
        ports.append(f"--dashboard-agent-listen-port={18300 + number}")  # The pool's Ray has the usual one.
        start = [
            *RAY,
            "start",
            "--block",
            f"--node-ip-address=127.0.0.{number}",
            "--num-cpus=1",
            "--object-store-memory=100000000",
        ]
        hiding = [
            "unshare",
            "--mount",
            "sh",
            "-c",
            f'mount -t tmpfs none {self.root}/hidden && exec "$@"',
            "sh",
        ]
        env |= {"NODE_LOG": f"{self.root}/{number}.log", "PYTHONUNBUFFERED": "1"}
        with open(log := self.root / f"{number}.out", "w") as out:
            self.nodes[number] = psutil.Popen(
                [*hiding, *start, *join, *ports, *options],
                env=os.environ | self.env | env,
                stdout=out,
                stderr=out,
                cwd="/",
            )
        eventually(lambda: "Ray runtime started" in log.read_text() or "Traceback" in log.read_text())
        assert "Ray runtime started" in log.read_text(), log.read_text()

    def kill(self, number):
        node = self.nodes.pop(number)
        for member in [*node.children(recursive=True), node]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        node.wait()

    def worked(self, number):
        return (self.root / f"{number}.log").exists()

    def run(self, *arguments, **env):
        if "PYTHONPATH" in env:  # It replaces the caller's, which may be what finds this checkout.
            env["PYTHONPATH"] += os.pathsep + str(ROOT)
        return cli("run", self.study / "study.toml", "--json", *arguments, cwd=self.root, env=self.env | env)


@pytest.fixture(scope="module")
def cluster():
    cluster = Cluster(Path(tempfile.mkdtemp(prefix="ray", dir="/tmp")))  # Ray's socket paths must be short.
    try:
        for number in (2, 3, 4):  # One at a time, or two would take the same socket's name.
            cluster.add(number)
        yield cluster
    finally:
        for number in list(cluster.nodes):
            cluster.kill(number)
        shutil.rmtree(cluster.root, ignore_errors=True)


def outside_cost(text):
    return json.loads(text[text.index("{\n") : text.rindex("\n}") + 2]) | {"cost": None}


def test_a_node_joins_and_one_dies_and_the_answer_is_that_of_no_workers(cluster):
    command = [*SIMSELECT, "run", "study.toml", "--json", "--address", ADDRESS]
    log = cluster.root / "driver.err"
    with open(log, "w") as err:
        driver = subprocess.Popen(
            command,
            cwd=cluster.study,
            env=os.environ | cluster.env,
            stdout=subprocess.PIPE,
            stderr=err,
            text=True,
        )
    try:
        eventually(lambda: all(map(cluster.worked, (2, 3, 4))))
        cluster.add(5)
        eventually(lambda: cluster.worked(5))
        cluster.kill(3)
        eventually(lambda: "A worker was lost" in log.read_text())
        (cluster.root / "hurry").touch()
        out, _ = driver.communicate(timeout=100)
    finally:
        driver.kill()
    assert outside_cost(out) == outside_cost(cluster.run("--workers", 0).stdout)
    assert json.loads(out)["cost"]["workers"] == 4
    folder, listing = (cluster.root / "5.log").read_text().splitlines()[0].split()
    assert not folder.startswith(str(cluster.study)) and "data.txt" in listing
    assert not {"env", "simselect-runs"} & set(listing.split(","))


def test_a_resumed_study_finds_the_data_beside_its_helper_module(cluster):
    (cluster.root / "hurry").touch()
    reader = (
        "import pathlib\ndef shift(): return float((pathlib.Path(__file__).parent / 'data.txt').read_text())"
    )
    write(
        cluster.study,
        reader_py=reader,
        far_py="from reader import shift\nmodel = lambda mean: mean + shift()",
    )
    options = [
        "--address",
        ADDRESS,
        "--workers",
        1,
        "--run-dir",
        "kept",
        "--set",
        "model.function=far.py:model",
    ]
    assert cluster.run(*options, "--workers", 0).returncode == 0
    done = cluster.run(*options, "--set", "procedure.n0=50")
    assert done.returncode == 0 and json.loads(done.stdout)["cost"]["simulated"] > 0, done.stderr


def test_ray_job_submit_runs_a_study(cluster):
    (cluster.root / "hurry").touch()
    job = write(
        cluster.root / "job",
        model_py=MODEL.replace('float(open("data.txt").read())', "5.0"),
        study_toml=STUDY,
    )
    write(job / "helpers", scale_py="SCALE = 1.5")
    inside = [
        *SIMSELECT,
        "run",
        "study.toml",
        "--json",
        "--workers",
        2,
        "--run-dir",
        cluster.root / "job-run",
    ]
    done = process(
        [*RAY, "job", "submit", "--address=http://127.0.0.1:18265", f"--working-dir={job}", "--", *inside],
        job,
        cluster.env,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert outside_cost(cli("report", "job-run", "--json", cwd=cluster.root).stdout) == outside_cost(
        cluster.run("--workers", 0).stdout
    )


@pytest.mark.parametrize(
    ("address", "env", "words"),
    [
        ("127.0.0.2:9", {}, "Connection refused"),
        (ADDRESS, {"RAY_AUTH_TOKEN": "wrong"}, "RAY_AUTH_TOKEN"),
        (ADDRESS, {"RAY_AUTH_TOKEN": "", "HOME": "/nonexistent"}, "RAY_AUTH_TOKEN"),
    ],
)
def test_a_cluster_that_cannot_be_used_is_a_clear_error(cluster, address, env, words):
    done = cluster.run(RAY_ADDRESS=address, **env)
    assert done.returncode == 1 and words in done.stderr and "Traceback" not in done.stderr


def test_another_ray_version_is_a_clear_error(cluster):
    other = write(cluster.root / "other", sitecustomize_py="import ray\nray.__version__ = '2.0.0'")
    done = cluster.run("--address", ADDRESS, PYTHONPATH=str(other))
    assert done.returncode == 1 and "Version mismatch" in done.stderr and "Traceback" not in done.stderr


def test_a_package_that_the_nodes_lack_is_a_clear_error(cluster):
    write(cluster.root / "hidden/packages", only_here_py="")
    write(cluster.study, needy_py="import only_here\nfrom model import model")
    done = cluster.run(
        "--address",
        ADDRESS,
        "--workers",
        1,
        "--set",
        "model.function=needy.py:model",
        PYTHONPATH=str(cluster.root / "hidden/packages"),
    )
    assert (
        done.returncode == 1
        and "No module named 'only_here'" in done.stderr
        and "Traceback" not in done.stderr
    )


def test_a_numpy_with_other_streams_is_noticed(cluster):
    source = """
    import numpy as np
    class Generator(np.random.Generator):
        def normal(self, *arguments, **options):
            return -super().normal(*arguments, **options)
    np.random.Generator = Generator
    """
    done = cluster.run(
        "--address",
        ADDRESS,
        "--workers",
        1,
        PYTHONPATH=str(write(cluster.root / "numpy", sitecustomize_py=source)),
    )
    assert done.returncode == 1 and "draws other random numbers" in done.stderr
