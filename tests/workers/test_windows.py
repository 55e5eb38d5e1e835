"""What goes wrong only on Windows. `make test-windows` runs these under Wine."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from simselect import Command, Compare, ModelError, grid, select
from tests.driving import SIMSELECT, cli, write
from workers.cluster.local_ray import agents

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

STUDY = """
goal = "max"
seed = 1
model.function = "model.py:model"
grid.ward = ["Łódź", "東京"]
procedure = { name = "kn", delta = 1 }
"""
RUN = ["run", ".", "--workers", "0"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working directory, whose name cmd would split."""
    monkeypatch.chdir(write(tmp_path / "my study"))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    return Path.cwd()


def run(model, systems):
    return select(model, systems, Compare(replications=3), seed=1, workers=0)


def means(result):
    return [system.mean for system in result.systems]


@pytest.mark.parametrize("text", ["8,16", "A&E", "a=b;c", "two words", "", "(x)|y>z^"])
def test_a_batch_file_gets_each_parameter_as_one_argument(text, folder):
    write(folder, sim_bat="@echo off\necho %2\n")
    assert means(run(Command(["sim.bat", "{text}", "{staff}"]), grid(text=[text], staff=[1, 2]))) == [1, 2]
    assert os.listdir() == ["sim.bat"]


def test_a_batch_file_passes_its_parameters_on_whole(folder):
    check = "import sys; print(int(sys.argv[1:] == ['8,16', 'A&E']))"
    write(folder, check_py=check, sim_cmd=f'@"{sys.executable}" -S check.py %1 %2\n')
    systems = grid(shifts=["8,16", "8"], ward=["A&E"])
    assert means(run(Command(["./sim", "{shifts}", "{ward}"]), systems)) == [1, 0]


@pytest.mark.parametrize("text", ['a" & echo 7 & "', "%OS%"])
def test_a_value_that_cmd_would_act_on_is_refused(text, folder):
    write(folder, sim_bat="@echo 1\n")
    with pytest.raises(ModelError, match="cannot be passed to the batch file sim.bat"):
        run(Command(["sim.bat", "{text}"]), grid(text=[text, "b"]))


def test_a_batch_file_can_be_a_template(folder):
    write(folder, sim_bat="@echo {staff}\n")
    assert means(run(Command(["sim.bat"], templates=["sim.bat"]), grid(staff=[1, 2]))) == [1, 2]


def test_a_private_copy_with_a_read_only_file_is_removed(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(write(tmp_path / "copies")))
    write(folder, sim_bat="@echo {staff}\n", rates_txt="1")
    (folder / "rates.txt").chmod(0o444)
    run(Command(["sim.bat"], templates=["sim.bat"]), grid(staff=[1, 2]))
    assert not list((tmp_path / "copies").iterdir())


def test_output_in_the_code_page_keeps_its_accents():
    source = "import sys; sys.stdout.buffer.write(b'{\"d\\xe9lai\": {x}}\\r\\n')"
    result = run(Command([sys.executable, "-S", "-c", source]), grid(x=[1, 2]))
    assert list(result.systems[0].metrics) == ["délai"]


def test_a_program_is_traced_to_its_exe():
    shutil.copy(os.environ["COMSPEC"], "prog.exe")
    model = Command(["./prog", "/c", "echo", "{x}"])
    assert os.path.samefile(model.files()[0], "prog.exe")
    assert means(run(model, grid(x=[1, 2]))) == [1, 2]


def test_a_model_prints_to_a_log_while_the_result_goes_to_a_console(folder):
    write(folder, study_toml=STUDY, model_py="def model(ward):\n    print('day done')\n    return len(ward)")
    console = os.open("CONOUT$", os.O_RDWR)
    with open("log", "w") as log:
        status = subprocess.run([*SIMSELECT, *RUN], stdout=console, stderr=log).returncode
    os.close(console)
    printed = Path("log").read_text("utf-8")
    assert status == 0, printed
    assert "day done" in printed
    assert "Selected" not in printed


@pytest.mark.parametrize("library", ["ucrtbase", "msvcrt"])
def test_what_a_dll_prints_stays_out_of_the_json(library, folder):
    model = (
        f"import ctypes\ndef model(ward):\n    ctypes.CDLL({library!r}).puts(b'from C')\n    return len(ward)"
    )
    done = cli(*RUN, "--json", cwd=write(folder, study_toml=STUDY, model_py=model))
    assert json.loads(done.stdout)["selected"] == "ward=Łódź"
    assert "from C" in done.stderr


def test_redirected_output_shows_names_as_they_are(folder):
    model = "def model(ward):\n    print(ward)\n    return len(ward)"
    done = cli(*RUN, cwd=write(folder, study_toml=STUDY, model_py=model))
    assert done.stdout.startswith("Selected: ward=Łódź")
    assert "東京" in done.stderr


def test_the_agents_of_raylet_exe_are_found(pool):
    assert {psutil.Process(pid).parent().name() for pid in agents()} == {"raylet.exe"}
