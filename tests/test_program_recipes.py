"""Runs the studies in docs/guide/programs.md with the real programs. Each skips where its program is absent."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib

import psutil
import pytest

from tests.driving import ROOT, SIMSELECT, cli, eventually, marked_processes
from tests.test_recipes import erlang_minutes, newsvendor_loss, renewal_cost

PAGE = (ROOT / "docs/guide/programs.md").read_text("utf-8")


def signal_delay(green):
    """The first term of Webster's formula, weighted by the flows, and a high price for an overloaded road."""
    cycle = green + 21
    total = 0
    for flow, seconds in ((0.2, green), (0.07, 15)):
        share, load = seconds / cycle, flow / 0.5
        total += flow * (cycle * (1 - share) ** 2 / (2 * (1 - load)) + 100 * (load > share))
    return total


LOSSES = {  # of a system's parameters; the least is best
    "R": lambda clerks: 10 * clerks + 40 * erlang_minutes(clerks) / 60,
    "Julia": newsvendor_loss,
    "Java": renewal_cost,
    "Octave": newsvendor_loss,
    "Node.js": newsvendor_loss,
    "SUMO": signal_delay,
    "ngspice": lambda lower: abs(5 * lower / (3000 + lower) - 2),
}


def blocks_under(title):
    section = PAGE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]
    return re.findall(r"^```\w+ ?(\S*)\n(.*?)^```$", section, flags=re.M | re.S)


def set_out(title, folder):
    """Write the recipe's files, and run its commands."""
    blocks = blocks_under(title)
    program = tomllib.loads(dict(blocks)["study.toml"])["model"]["command"][0]
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    folder.mkdir()
    for name, text in blocks:
        if name:
            (folder / name).write_text(text, "utf-8")
        else:
            subprocess.run(shlex.split(text), cwd=folder, check=True, capture_output=True)


def answer_of(*arguments, cwd):
    done = cli(*arguments, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) | {"cost": None, "run_dir": None}


def test_every_recipe_is_tested():
    titles = re.findall(r"^## (.*)", PAGE, flags=re.M)
    assert [title for title in titles if blocks_under(title)] == list(LOSSES)


def test_the_r_recipe_is_the_shipped_example():
    for name, text in blocks_under("R"):
        assert (ROOT / "simselect/examples/bank" / name).read_text("utf-8") == text


@pytest.mark.parametrize("title", LOSSES)
def test_a_recipe_selects_the_best_without_workers_and_on_two_after_a_kill(title, tmp_path):
    set_out(title, tmp_path / "study")
    alone = answer_of("run", "study", "--workers", 0, cwd=tmp_path)
    losses = {system["name"]: LOSSES[title](**system["parameters"]) for system in alone["systems"]}
    assert alone["selected"] == min(losses, key=losses.get)
    assert not [warning for warning in alone["warnings"] if re.search("repeat|constant|placeholder", warning)]

    command = [*SIMSELECT, "run", "study", "--workers", "0", "--run-dir", "killed"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        assert "Run folder" in run.stderr.readline()
        eventually(lambda: run.poll() is not None or psutil.Process(run.pid).children())
        run.kill()
    eventually(lambda: not marked_processes(tmp_path / "study"))
    assert answer_of("resume", "killed", "--workers", 2, cwd=tmp_path) == alone
