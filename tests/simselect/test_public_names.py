"""What `help`, `inspect` and `pickle` show of the public names."""

import ast
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pandas
import pytest

import simselect
from procedures.registry import PROCEDURES

ROOT = Path(__file__).parents[2]
TAKE_NO_SETTINGS = ("Error", "InputError", "Procedure", "Run", "start")  # The last takes those of select.
STARTS_RAY = ("Pool",)


def section(name, title):
    found = re.search(rf"^(?:{title}):\n((?:    .*\n|\n)+)", doc(name), re.M)
    assert found, f"{name} has no {title}"
    return textwrap.dedent(found[1])


def doc(name):
    return inspect.cleandoc(getattr(simselect, name).__doc__) + "\n"


@pytest.mark.parametrize("name", sorted(set(simselect.__all__) - set(TAKE_NO_SETTINGS)))
def test_every_setting_is_described_and_shown_without_validators(name):
    signature = inspect.signature(getattr(simselect, name))
    described = re.findall(r"^\**(\w+): \S", section(name, "Args|Attributes"), re.M)
    assert sorted(described) == sorted(signature.parameters)
    assert not re.search("Annotated|Validator|<(?!factory>)", str(signature))


def test_start_takes_just_what_select_takes():
    assert inspect.signature(simselect.start).parameters == inspect.signature(simselect.select).parameters


@pytest.mark.parametrize("name", sorted(set(simselect.__all__) - set(STARTS_RAY)))
def test_an_example_runs(name):
    exec(section(name, "Example"), {"simselect": simselect, "__name__": "example"})


@pytest.mark.slow
@pytest.mark.parametrize("name", STARTS_RAY)
def test_an_example_with_workers_runs(name, tmp_path):
    code = f"import simselect\n{section(name, 'Example')}"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("kind", PROCEDURES.values())
def test_help_on_a_procedure_fits_on_a_screen(kind):
    assert len(pydoc.render_doc(kind).splitlines()) <= 50


def test_a_constructor_written_for_type_checkers_has_the_real_settings_and_defaults():
    kinds = {kind.__name__: kind for kind in PROCEDURES.values()}
    checked = set()
    for path in (ROOT / "procedures").rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if not isinstance(node, ast.ClassDef) or node.name not in kinds:
                continue
            for stub in ast.walk(node):
                if isinstance(stub, ast.FunctionDef) and stub.name == "__init__":
                    written = {
                        argument.arg: ast.literal_eval(default) if default else inspect.Parameter.empty
                        for argument, default in zip(stub.args.kwonlyargs, stub.args.kw_defaults)
                    }
                    real = inspect.signature(kinds[node.name]).parameters
                    assert written == {name: setting.default for name, setting in real.items()}
                    checked.add(node.name)
    assert "Cheapest" in checked


def test_the_version_is_the_projects():
    assert simselect.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_a_setting_without_its_name_is_refused_with_the_keyword():
    with pytest.raises(simselect.InputError, match=r"Best\(delta=1\)"):
        simselect.Best(1)


def test_an_estimate_reads_as_a_mapping_and_is_still_a_row_for_pandas():
    estimates = simselect.analyze({"old": [1, 3], "new": [4, 8]}).estimates
    assert dict(estimates[0])["mean"] == 2
    assert "mean" in estimates[0] and "mode" not in estimates[0]
    frame = pandas.DataFrame(estimates)
    assert list(frame.columns) == list(dict(estimates[0]))
    assert frame["mean"].tolist() == [2, 6]


def test_pickles_name_a_public_class_by_the_package():
    for name in simselect.__all__:
        if isinstance(kind := getattr(simselect, name), type):
            assert pickle.dumps(kind, protocol=0).startswith(f"csimselect\n{name}\n".encode())


def test_a_worker_opens_a_pickled_model_without_importing_the_statistics():
    sent = [
        simselect.Command(["sim"]),
        simselect.Vectorized,
        simselect.SteadyState,
        simselect.InputError("no"),
    ]
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(sent), capture_output=True, check=True
    )
    assert not {"procedures", "pydantic", "scipy", "rich"} & set(done.stdout.decode().split())
