import json
import re
import shlex
import sys

import numpy as np
import psutil
import pytest

import simselect
from simselect import KN, Command, ModelError, Pool, grid, select
from tests.driving import answer, cli, eventually, write


def python(source, *arguments):
    return Command([sys.executable, "-S", "-c", source, *arguments])


def run(model, systems=None, workers=0, **options):
    return select(
        model, systems or grid(x=[0, 9]), KN(delta=3, n0=3), goal="max", seed=1, workers=workers, **options
    )


def test_a_command_gets_the_same_seeds_as_a_function(pool):
    program = python(
        "import sys; print('log'); print(int(sys.argv[1]) % 100 / 100 + int(sys.argv[2]), '\\n')",
        "{seed}",
        "{x}",
    )
    assert answer(run(program, workers=pool)) == answer(run(lambda x, seed: seed % 100 / 100 + x))


def test_a_parameter_stays_one_argument_and_other_braces_stay(tmp_path):
    source = "import sys, json; json.dump(sys.argv[2:], open(sys.argv[1], 'w')); print(json.dumps({'y': 1}))"
    text = f"two words; touch {tmp_path}/hacked $HOME {{seed}}"
    run(python(source, str(tmp_path / "{x}"), "--a={text}", "{unknown} {}"), grid(x=[0, 1], text=[text]))
    assert json.loads((tmp_path / "0").read_text()) == [f"--a={text}", "{unknown} {}"]
    assert not (tmp_path / "hacked").exists()


def test_numpy_values_reach_the_program_whole():
    program = python("import sys, json; print(sum(json.loads(sys.argv[1])))", "{x}")
    result = run(program, {"long": {"x": np.ones(2000)}, "listed": {"x": list(np.arange(3))}})
    assert [system.mean for system in result.systems] == [2000, 3]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (python("import sys; sys.exit('noise\\n' * 99 + 'no licence')", "{x}"), "(?s)status 1.*no licence$"),
        (python("print('1,5')", "{x}"), "printed '1,5' last"),
        (python("print('nan')", "{x}"), "returned nan"),
        (Command(["./absent", "{x}"]), "'./absent' could not start"),
    ],
)
def test_a_failure_says_what_the_program_did(model, words):
    with pytest.raises(ModelError, match=words):
        run(model)


def test_bad_commands_are_refused():
    with pytest.raises(simselect.InputError, match="list of texts"):
        Command("./sim --seed {seed}")
    with pytest.raises(simselect.InputError, match=r"Put \{x\}"):
        run(Command(["./sim", "{y}"]))


def test_a_timeout_ends_the_programs_children_too(pool, tmp_path):
    model = Command(["sh", "-c", f"sleep 3600 & echo $! $$ >> {tmp_path}/pids; wait", "{x}"])
    with Pool(1, timeout=0.2, retries=0) as one, pytest.raises(ModelError, match="timeout"):
        run(model, workers=one)
    pids = {int(pid) for pid in (tmp_path / "pids").read_text().split()}
    assert eventually(
        lambda: (
            not any(p.pid in pids and p.info["status"] != "zombie" for p in psutil.process_iter(["status"]))
        ),
        10,
    )


def test_a_study_runs_a_command_from_its_folder(tmp_path):
    study = 'goal = "min"\nmodel.command = ["./sim.sh", "{x}"]\ngrid.x = [2, 1]\nprocedure = {name = "kn", delta = 1}'
    write(tmp_path / "s", sim_sh="#!/bin/sh\necho $1", study_toml=study).joinpath("sim.sh").chmod(0o755)
    assert cli("run", "s/study.toml", "--workers", 0, cwd=tmp_path).stdout.startswith("Selected: x=1")


def test_resume_says_how_to_take_up_an_edit_of_the_study(tmp_path):
    study = 'model.command = ["echo", "mean: {x}"]\ngrid.x = [2, 1]\nprocedure = {name = "compare", replications = 3}'
    write(tmp_path, study_toml=study)
    failed = cli("run", "study.toml", "--workers", 0, "--run-dir", "run", cwd=tmp_path)
    assert "If you mend it in the study file: simselect run" in failed.stderr
    assert "has changed" not in failed.stderr

    write(tmp_path, study_toml=study.replace("mean: ", "[1] "))
    resumed = cli("resume", "run", cwd=tmp_path)
    command = re.search("study.toml has changed.*take the change up: simselect (.*)", resumed.stderr)[1]
    assert cli(*shlex.split(command), cwd=tmp_path).returncode == 0
