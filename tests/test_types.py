"""What mypy says of a user's program."""

import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

from procedures.multiple_comparisons import METHODS
from simselect.analysis import MethodName

ROOT = Path(__file__).parents[1]
PAGES = {"readme": "README.md", "tutorial": "docs/tutorial.md"}
RIGHT = """\
late = simselect.Limit(at_most=0.05, tolerance=0.01)
procedures: list[simselect.Procedure] = [
    simselect.Best(delta="1%", subject_to={"late": {"at_most": 0.05, "tolerance": 0.01}}),
    simselect.Cheapest(cost=[1, 2], subject_to={"late": late}),
    simselect.Pareto(objectives={"beds": {"goal": "min"}, "wait": {"goal": "min", "delta": 0.5}}),
    simselect.Pareto(objectives={"wait": simselect.Objective(goal="min", delta=1)}),
    simselect.Compare(precision={"wait": 0.5, "cost": "2%"}),
    simselect.Bechhofer(delta=1, sigma=[1, 2]),
    simselect.KN(delta=1),
]
selection = simselect.Selection(procedures[0], ["a", "b"], goal="min")
requests: list[simselect.Request] = selection.ask()
systems: list[simselect.SystemResult] = selection.result().systems
estimate: simselect.Estimate = simselect.analyze("output.csv", method="compare").estimates[0]
print(dict(estimate), "mean" in estimate, simselect.__version__.split("."))
"""
WRONG = {
    "select_goal": 'simselect.select(print, [], simselect.Best(), goal="minimize")',
    "selection_goal": 'simselect.Selection(simselect.Best(), [], goal="minimize")',
    "evaluate_goal": 'simselect.evaluate(simselect.Best(), [0, 1], 1, goal="minimize")',
    "analyze_goal": 'simselect.analyze("output.csv", goal="minimize")',
    "objective_goal": 'simselect.Objective(goal="minimize")',
    "analyze_method": 'simselect.analyze("output.csv", method="anova")',
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """By program. One run checks them all, with the project's settings, so that it can use the project's cache."""
    folder = tmp_path_factory.mktemp("programs")
    programs = {name: f"import simselect\n{code}\n" for name, code in (WRONG | {"right": RIGHT}).items()}
    for name, page in PAGES.items():
        blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
        assert blocks
        programs[name] = "\n".join(blocks)
    for name, code in programs.items():
        # A user's model need have no annotations.
        (folder / f"{name}.py").write_text(
            f"# mypy: allow-untyped-defs, no-check-untyped-defs\n{code}", "utf-8"
        )
    command = [sys.executable, "-m", "mypy", *folder.glob("*.py")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1, done.stdout + done.stderr
    return {name: re.findall(rf"\b{name}\.py:\d+: error: .*", done.stdout) for name in programs}


@pytest.mark.parametrize("name", [*PAGES, "right"])
def test_documented_calls_pass(errors, name):
    assert errors[name] == []


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_goal_or_method_fails(errors, name):
    (error,) = errors[name]
    assert f'Argument "{name.split("_")[1]}"' in error


def test_every_method_of_analyze_is_known_to_type_checkers():
    assert set(typing.get_args(MethodName)) == {"compare", *METHODS}
