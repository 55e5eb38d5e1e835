"""Every example in the docs runs. The recipes and the deployment files have tests of their own."""

import inspect
import re
import shlex

import pytest

import simselect
from procedures.registry import PROCEDURES
from tests.driving import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    """(language, file name, text) of each fenced block."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def assert_shows(excerpt, printed):
    """The docs' output is whole lines of the real one, in order; `...` stands for some that are left out."""
    lines = iter(printed.splitlines())
    for line in excerpt.splitlines():
        assert line == "..." or line in lines, printed


WITH_EXAMPLES = [page for page in PAGES if examples(page) and page.stem not in ("recipes", "deploy")]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys, pool):
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "example"}, ""
    for language, file, text in examples(page):
        if file:
            (tmp_path / file).write_text(text)
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
            assert all(said in printed for said in re.findall("# (Selected: .*)", text))
        elif language == "text" and printed:
            assert_shows(text, printed)
        elif language == "console":
            for line in text.splitlines():
                done = cli(*shlex.split(line.removeprefix("$ simselect ")), cwd=tmp_path)
                assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_text("utf-8")
        headings = [
            re.sub(r"[^\w -]", "", line).lower().replace(" ", "-")
            for line in re.findall("(?m)^#+ (.*)", text)
        ]
        assert not anchor or anchor in headings


def test_every_procedure_is_public_and_in_the_guide():
    guide = (ROOT / "docs/methods/procedures.md").read_text("utf-8")
    for name, kind in PROCEDURES.items():
        assert getattr(simselect, kind.__name__) is kind and f"`{kind.__name__}`; `{name}`" in guide
        assert kind.model_fields["name"].default == name


def test_the_public_surface_is_these_names_each_with_a_docstring():
    names = (
        "select grid Pool Vectorized SteadyState Command Recorded Selection Result analyze Analysis "
        "evaluate Evaluation space Limit Objective Procedure SystemResult Estimate Request"
    )
    expected = {
        *names.split(),
        "Error",
        "InputError",
        "ModelError",
        *(kind.__name__ for kind in PROCEDURES.values()),
    }
    assert set(simselect.__all__) == expected
    assert all(inspect.cleandoc(getattr(simselect, name).__doc__) for name in expected)
