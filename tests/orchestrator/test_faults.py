"""Faults with real processes. None may change the answer."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
import time

import pytest

from simselect import KN, ModelError, Pool, SteadyState, select
from tests.driving import SIMSELECT, answer, cli, eventually, marked_processes, process, write
from tests.models import NEAR, normal


def run(model, workers, **options):
    return select(model, NEAR, KN(delta=0.2), goal="max", seed=5, workers=workers, **options)


def once(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def crash():
    os.kill(os.getpid(), signal.SIGKILL)


def hang():
    time.sleep(3600)


# On a busy machine a sound replication may pass this too, so a test with a timeout counts no losses exactly.
TIMEOUT_SECONDS = 1


def failing_once_at_two_replications(fault, folder):
    def model(mean, rng, replication):
        if mean == 0.5 and replication in (3, 25) and once(folder / str(replication)):
            fault()
        return rng.normal(mean)

    return model


def always_failing_at_one_replication(fault):
    return lambda mean, rng, replication: fault() if (mean, replication) == (0.5, 25) else rng.normal(mean)


def losses(events):
    return [event.reason for event in events if event.kind == "worker_lost"]


def test_a_crashed_worker_is_replaced_and_its_work_redone(pool, tmp_path):
    events = []
    with Pool(1, retries=1) as one:
        result = run(failing_once_at_two_replications(crash, tmp_path), one, on_event=events.append)
    assert answer(result) == answer(run(normal, 0))
    assert result.cost.retries == 2
    assert ["crashed" in reason for reason in losses(events)] == [True, True]


def test_a_hung_worker_is_replaced_and_its_work_redone(pool, tmp_path):
    events = []
    with Pool(1, timeout=TIMEOUT_SECONDS) as one:
        result = run(failing_once_at_two_replications(hang, tmp_path), one, on_event=events.append)
    assert answer(result) == answer(run(normal, 0))
    assert result.cost.retries >= 2
    assert len(losses(events)) >= 2
    assert all("timeout" in reason for reason in losses(events))


def test_only_the_replication_that_crashes_uses_up_its_retries(pool):
    events = []
    with Pool(2, retries=1) as two:
        with pytest.raises(
            ModelError, match="'mean=0.5', replication 25.*lost 2 times.*alone.*crashed"
        ) as raised:
            run(always_failing_at_one_replication(crash), two, on_event=events.append)
        earlier = re.search(r"Before that, (\d+)", str(raised.value))
        assert len(losses(events)) == 2 + int(earlier[1] if earlier else 0)
        assert run(normal, two).status == "selected"


def test_only_the_replication_that_hangs_uses_up_its_retries(pool):
    with Pool(2, timeout=TIMEOUT_SECONDS, retries=1) as two:
        with pytest.raises(ModelError, match="'mean=0.5', replication 25.*lost 2 times.*alone.*timeout"):
            run(always_failing_at_one_replication(hang), two)
        assert run(normal, two).status == "selected"


def test_a_steady_state_run_is_replayed_after_a_death(pool, tmp_path):
    def model(mean, rng):
        for count in range(10**9):
            if (mean, count) == (0.5, 70) and once(tmp_path / "died"):
                os._exit(1)
            yield rng.normal(mean)

    result = run(SteadyState(model, 3), pool)
    assert result.cost.retries == 1 and answer(result) == answer(run(SteadyState(model, 3), 0))


MODEL = """
import os, time

def model(mean, rng, replication):
    if not os.path.exists("hurry"):
        time.sleep(0.02)
        with open("finished", "a") as log:
            log.write(".")
    return rng.normal(mean)
"""
STUDY = """
goal = "max"
[model]
function = "model.py:model"
[grid]
mean = [0, 0.03, 0.1]
[procedure]
name = "kn"
delta = 0.03
"""


def finished(folder):
    """How many replications the model has finished."""
    return len((folder / "finished").read_text()) if (folder / "finished").exists() else 0


def started(folder, workers, least=60, study=STUDY):
    write(folder, model_py=MODEL, study_toml=study)
    command = [*SIMSELECT, "run", "study.toml", "--run-dir", "run", "--workers", str(workers)]
    env = os.environ | {"TEST_MARK": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    driver = subprocess.Popen(command, cwd=folder, env=env, text=True, start_new_session=True, **pipes)
    eventually(lambda: finished(folder) >= least)
    return driver


def assert_resumes_to_the_undisturbed_result(folder):
    (folder / "hurry").touch()
    resumed = json.loads(cli("resume", "run", "--json", "--workers", 0, cwd=folder).stdout)
    fresh = json.loads(
        cli("run", "study.toml", "--json", "--workers", 0, "--seed", resumed["seed"], cwd=folder).stdout
    )
    assert resumed | {"cost": 0} == fresh | {"cost": 0}
    return resumed["cost"]["reused"]


@pytest.mark.parametrize("workers", [0, 2])
def test_a_killed_driver_loses_under_two_seconds_and_leaves_no_lock(workers, tmp_path):
    """The seconds are the model's own, at 0.02 for a replication, so a machine that stalls adds none."""
    in_two_seconds = 100 * max(workers, 1)
    driver = started(tmp_path, workers, least=1.4 * in_two_seconds)
    second = cli("resume", "run", cwd=tmp_path)
    assert second.returncode == 2 and "in use by another run" in second.stderr
    assert json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)["status"] == "running"
    before_the_kill = finished(tmp_path)
    driver.kill(), driver.communicate()
    assert eventually(lambda: not marked_processes(tmp_path), seconds=15)
    assert json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)["status"] == "stopped"
    assert before_the_kill - assert_resumes_to_the_undisturbed_result(tmp_path) < in_two_seconds


@pytest.mark.parametrize(
    ("workers", "number"), [(0, signal.SIGTERM), (2, signal.SIGINT), (2, signal.SIGTERM)]
)
def test_a_signal_saves_says_how_to_resume_and_leaves_no_process(workers, number, tmp_path):
    driver = started(tmp_path, workers)
    os.killpg(driver.pid, number)  # as a terminal or a scheduler does
    out, err = driver.communicate(timeout=60)
    assert driver.returncode == 130 and "Stopped before a selection" in out, err
    assert "simselect resume run" in err and "Traceback" not in err
    assert eventually(lambda: not marked_processes(tmp_path), seconds=10)
    assert assert_resumes_to_the_undisturbed_result(tmp_path) > 30


def test_a_second_interrupt_ends_a_model_that_swallows_the_first(tmp_path):
    model = """
    import pathlib, time
    def model(mean):
        while True:
            try:
                pathlib.Path("asleep").touch(), time.sleep(3600)
            except KeyboardInterrupt:
                pass
    """
    write(tmp_path, model_py=model, study_toml=STUDY)
    driver = subprocess.Popen([*SIMSELECT, "run", "study.toml", "--workers", "0"], cwd=tmp_path)
    for _ in range(2):
        eventually((tmp_path / "asleep").exists)
        (tmp_path / "asleep").unlink()
        driver.send_signal(signal.SIGINT)
    assert driver.wait(30) == 130


def swallowing(number, mark):
    def model(mean, rng, replication):
        try:
            if replication == 5 and once(mark):
                os.kill(os.getpid(), number), time.sleep(5)
            return rng.normal(mean)
        except:  # noqa: E722
            return -1000

    return model


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_a_workers_model_would_swallow_becomes_no_observation(number, pool, tmp_path):
    assert answer(run(swallowing(number, tmp_path / "sent"), pool)) == answer(run(normal, 0))


def test_nor_does_one_on_the_command_line_without_workers(tmp_path):
    model = """
    import os, pathlib, time
    def model(mean, rng, replication):
        try:
            if replication == 5 and not os.path.exists("hurry"):
                os.kill(os.getpid(), 15), time.sleep(5)
            return rng.normal(mean)
        except:
            return -1000
    """
    write(tmp_path, model_py=model, study_toml=STUDY)
    assert cli("run", ".", "--run-dir", "run", "--workers", 0, cwd=tmp_path).returncode == 130
    assert_resumes_to_the_undisturbed_result(tmp_path)


def test_a_full_disk_is_a_clear_error_and_what_was_saved_stays_readable(tmp_path):
    write(
        tmp_path,
        model_py=MODEL.replace("0.02", "0.0003").replace('"finished"', "os.devnull"),
        study_toml=STUDY,
    )
    command = [
        *SIMSELECT,
        "run",
        "study.toml",
        "--run-dir",
        "run",
        "--workers",
        "0",
        "--set",
        "procedure.delta=1e-4",
    ]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=100,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000)),
    )
    assert done.returncode == 1 and "The disk may be full" in done.stderr and "Traceback" not in done.stderr
    assert json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)["replications"] > 100


def test_a_read_only_folder_can_be_reported_but_not_continued(tmp_path):
    write(tmp_path, model_py=MODEL, study_toml=STUDY).joinpath("hurry").touch()
    assert (
        cli(
            "run",
            "study.toml",
            "--run-dir",
            "run",
            "--workers",
            0,
            "--set",
            "max_replications=50",
            cwd=tmp_path,
        ).returncode
        == 3
    )
    for path in (*(tmp_path / "run").iterdir(), tmp_path / "run"):
        path.chmod(0o555)
    # Root may write anywhere, unless it gives that right up.
    as_user = ["setpriv", "--bounding-set=-dac_override", "--"] if os.geteuid() == 0 else []
    command = [*as_user, sys.executable, "-m", "simselect"]
    resumed = process([*command, "resume", "run"], tmp_path)
    assert resumed.returncode == 2 and "Use a folder that you can write to" in resumed.stderr
    assert process([*command, "report", "run"], tmp_path).stdout.startswith("Stopped")


def test_a_killed_best_is_reported_with_its_margin_and_resumes(tmp_path):
    driver = started(tmp_path, 0, least=100, study=STUDY.replace('"kn"', '"best"'))
    driver.kill(), driver.communicate()
    result = json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)
    assert result["status"] == "stopped" and result["margin"] > 0 and result["leader"] in result["guarantee"]
    assert assert_resumes_to_the_undisturbed_result(tmp_path) >= result["replications"]
