"""deploy/slurm.sh on real Ray, with a stand-in for `srun`."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.driving import ROOT, cli, eventually, process, write
from tests.models import STUDY

SCRIPT = ROOT / "deploy/slurm.sh"
SRUN = """\
#!/bin/sh
while [ "${1#--}" != "$1" ]; do shift; done
RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1 SLURMD_NODENAME=second exec "$@"
"""
MODEL = """
import os, pathlib, time

def model(mean, rng):
    if marks := os.environ.get("MARKS"):
        with pathlib.Path(marks, os.environ["SLURMD_NODENAME"]).open("a") as file:
            print(os.environ["RAY_AUTH_MODE"], file=file)
        time.sleep(0.05)
    return rng.normal(mean, 1.5)
"""


@pytest.fixture
def slurm(tmp_path):
    """The environment of a batch job on its first node."""
    tools = write(tmp_path / "bin")
    (tools / "srun").write_text(SRUN)
    (tools / "srun").chmod(0o755)
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as short:
        yield {
            "PATH": os.pathsep.join([str(tools), str(Path(sys.executable).parent), os.environ["PATH"]]),
            "RAY_TMPDIR": short,
            "SLURM_JOB_ID": "7",
            "SLURM_JOB_NUM_NODES": "1",
            "SLURMD_NODENAME": "first",
        }


@contextlib.contextmanager
def started(command, cwd, env):
    """A job. As under Slurm, whatever is left of it at the end is killed."""
    job = subprocess.Popen(
        command, cwd=cwd, env=os.environ | env, stdout=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        yield job
    finally:
        signal_all(job, psutil.Process.kill)
        job.communicate()


def signal_all(job, send):
    for member in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if os.getsid(member.pid) == job.pid:
                send(member)


# `ray start` sends a usage report even when told not to.
@pytest.mark.skipif(
    [name for _, name in socket.if_nameindex()] != ["lo"], reason="needs loopback as the only network"
)
def test_a_preempted_job_resumes_and_gives_the_answer_of_no_workers(tmp_path, slurm):
    study = write(tmp_path / "my study", model_py=MODEL, study_toml=STUDY) / "study.toml"
    marks = write(tmp_path / "marks")
    command = [SCRIPT, study, "my run", "--json"]

    with started(command, tmp_path, slurm | {"SLURM_JOB_NUM_NODES": "2", "MARKS": str(marks)}) as job:
        second = marks / "second"
        eventually(lambda: job.poll() is not None or second.exists() and second.read_text().count("\n") > 10)
        signal_all(job, psutil.Process.terminate)
        assert job.wait(30) == 130  # as long as Slurm waits
    assert {mark.name: mark.read_text().split()[0] for mark in marks.iterdir()} == {
        "first": "token",
        "second": "token",
    }

    with started(command, tmp_path, slurm) as job:
        resumed = json.loads(job.communicate(timeout=90)[0])
        assert job.returncode == 0
    alone = json.loads(cli("run", study, "--workers", 0, "--json", cwd=tmp_path).stdout)
    assert resumed["cost"]["reused"] > 0
    assert resumed | {"cost": None} == alone | {"cost": None}


def test_a_head_that_does_not_start_fails_the_job(tmp_path, slurm):
    (tmp_path / "bin/ray").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "bin/ray").chmod(0o755)
    done = process([SCRIPT, "study.toml", "run"], tmp_path, slurm, timeout=10)
    assert done.returncode == 1 and "head did not start" in done.stderr


def test_the_run_folder_must_be_named(tmp_path, slurm):
    done = process([SCRIPT, "study.toml"], tmp_path, slurm, timeout=10)
    assert done.returncode == 2 and "usage" in done.stderr


@pytest.mark.parametrize(("env", "cpus"), [({}, 48), ({"SLURM_CPUS_PER_TASK": "4"}, 4)])
def test_an_exclusive_job_gets_each_nodes_cpus(env, cpus, tmp_path, slurm):
    (tmp_path / "bin/ray").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "bin/ray").chmod(0o755)
    done = process(
        [SCRIPT, "study.toml", "run"], tmp_path, slurm | env | {"SLURM_CPUS_ON_NODE": "48"}, timeout=10
    )
    assert f"--num-cpus={cpus}\n" in done.stderr
