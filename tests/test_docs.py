"""Every example in the docs runs, and what the docs list or quote is what the code has."""

import ast
import inspect
import re
import shlex

import pytest
import typer.main

import simselect
from procedures.registry import PROCEDURES
from simselect.cli import catalogue, commands
from tests.driving import ROOT, cli

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
TESTED_ELSEWHERE = ("recipes", "programs", "deploy", "pipelines")
PACKAGES = ("simselect", "orchestrator", "procedures", "workers")


def read(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def examples(page):
    """(language, file name, text) of each fenced block."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def assert_shows(excerpt, printed):
    """The docs' output is whole lines of the real one, in order; `...` stands for some that are left out."""
    lines = iter(printed.splitlines())
    for line in excerpt.splitlines():
        assert line == "..." or line in lines, printed


WITH_EXAMPLES = [page for page in PAGES if examples(page) and page.stem not in TESTED_ELSEWHERE]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys, pool):
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "example"}, None
    for language, file, text in examples(page):
        if file:
            (tmp_path / file).write_text(text)
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
            assert all(said in printed for said in re.findall("# (Selected: .*)", text))
        elif language == "text" and printed is not None:
            assert_shows(text, printed)
        elif language == "console":
            printed = ""
            for line in text.splitlines():
                done = cli(*shlex.split(line.removeprefix("$ simselect ")), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
                printed += done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", prose(linked))
            assert anchor in [re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in headings]


def test_the_index_lists_every_page_once():
    listed = re.findall(r"(?m)^\| \[[^]]+\]\((\S+)\) \|", read("index.md"))
    assert sorted(ROOT / "docs" / page for page in ["index.md", *listed]) == MANUAL


def test_the_reference_lists_every_public_name_once():
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", read("api.md"))) == sorted(simselect.__all__)


def test_the_command_lines_page_has_every_command_option_and_example():
    page = read("guide/command-line.md")
    for name, command in typer.main.get_command(commands.app).commands.items():
        assert f"`simselect {name}" in page
        flags = {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        assert flags <= set(re.findall(r"`(--[\w-]+)", page))
    table = page.partition("## Study files")[0]
    assert set(re.findall(r"(?m)^\| `([\w-]+)` \|", table)) == set(catalogue._studies())


def texts_in(source):
    """Its strings, but for docstrings, with … for each value that an f-string fills in."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield node.value


def test_troubleshooting_quotes_only_messages_that_the_source_has():
    sources = [path.read_text("utf-8") for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    texts = "\n".join(text for source in sources for text in texts_in(source))
    cells = re.findall(r"(?m)^\| (?!Message )(.*?) \|", read("guide/troubleshooting.md"))
    assert cells and all(cell.startswith("`") for cell in cells)
    quoted = [message for cell in cells for message in re.findall("`(.*?)`", cell)]
    assert [message for message in quoted if message not in texts] == []


def test_every_procedure_is_public_and_in_the_guide():
    in_guide = re.findall(r"\| `([A-Z]\w+)`; `([a-z-]+)` \|", read("methods/procedures.md"))
    assert {name: getattr(simselect, kind) for kind, name in in_guide} == PROCEDURES


def test_the_public_surface_is_these_names_each_with_a_docstring():
    names = (
        "select grid vary Pool Vectorized SteadyState Command Recorded Selection Result analyze Analysis "
        "evaluate Evaluation space Limit Objective Procedure SystemResult Estimate Request start Run Finding "
        "Quantile Ratio Total replicate"
    )
    expected = {
        *names.split(),
        "Curve",
        "Error",
        "InputError",
        "ModelError",
        *(kind.__name__ for kind in PROCEDURES.values()),
    }
    assert set(simselect.__all__) == expected
    assert all(inspect.cleandoc(getattr(simselect, name).__doc__) for name in expected)
