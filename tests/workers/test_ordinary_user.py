"""Files' permissions, which do not bind root. Run by root, these tests give its privileges up."""

import os
import shutil
import sys

import pytest

from tests.driving import process, write

IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if IS_ROOT else []
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        IS_ROOT and not shutil.which("setpriv"), reason="needs setpriv, or another user than root"
    ),
]

PRELUDE = """
import os, sys
from pathlib import Path
from simselect import Command, Compare, InputError, Pool, grid, select

def means(model, **options):
    result = select(model, grid(x=[0, 5]), Compare(replications=3), seed=1, **options)
    return [system.mean for system in result.systems]

def write_read_only(name, text):
    if os.path.exists(name):
        os.chmod(name, 0o644)
    Path(name).write_text(text)
    os.chmod(name, 0o444)
    assert not os.access(name, os.W_OK), "permissions do not bind this user"
"""


def printed_by(source, folder, **env):
    write(folder, script_py=PRELUDE + source)
    done = process([*UNPRIVILEGED, sys.executable, "script.py"], folder, env)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_own_folder_keeps_a_read_only_file_up_to_date_for_a_user_with_a_read_only_home(tmp_path):
    pytest.importorskip("ray")
    home = write(tmp_path / "home", ray_bootstrap_config_yaml="{}")
    home.chmod(0o555)
    source = """
with Pool(1, own_folder=True) as pool:
    for rate in ("1", "1", "2"):
        write_read_only("rate.txt", rate)
        print(means(lambda x: x + float(Path("rate.txt").read_text()), workers=pool))
"""
    printed = printed_by(source, tmp_path / "study", HOME=str(home))
    assert printed == ["[1.0, 6.0]", "[1.0, 6.0]", "[2.0, 7.0]"]


def test_a_read_only_template_is_filled_in(tmp_path):
    source = """
write_read_only("sim.py", "print({x})")
print(means(Command([sys.executable, "-S", "sim.py"], templates=["sim.py"]), workers=0))
"""
    assert printed_by(source, tmp_path) == ["[0.0, 5.0]"]


@pytest.mark.skipif(sys.platform == "win32", reason="On Windows, chmod does not protect a folder.")
def test_a_run_folder_that_cannot_be_written_is_refused(tmp_path):
    source = """
os.mkdir("kept", 0o555)
try:
    means(lambda x: x, workers=0, run_dir="kept")
except InputError as error:
    print(error)
"""
    (printed,) = printed_by(source, tmp_path)
    assert "Use a folder that you can write to" in printed
