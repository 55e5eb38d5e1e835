"""What a program finds in its private copy, and what is said when it fails."""

import shutil
import sys

import pytest

from simselect import Best, Command, ModelError, select, space
from tests.driving import write
from tests.workers.models.programs.programs import means, python, run

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_a_program_finds_its_node_modules_and_they_outlast_the_copy(folder):
    write(folder / "node_modules" / "double", index_js="module.exports = x => 2 * x;")
    write(folder, sim_js="require('fs').writeFileSync('out.txt', `${require('double')(process.argv[2])}`);")
    assert means(run(Command(["node", "sim.js", "{x}"], output="out.txt"))) == [0, 18]
    assert (folder / "node_modules" / "double" / "index.js").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_a_program_changes_nothing_in_node_modules_and_a_link_there_leads_to_the_filled_template(folder):
    write(folder / "packages" / "model", rate_txt="{x}")
    write(folder / "node_modules", cache_txt="mine")
    (folder / "node_modules" / "model").symlink_to(folder / "packages" / "model")
    source = "open('node_modules/cache.txt', 'w'); print(open('node_modules/model/rate.txt').read())"
    assert means(run(python(source, templates=["packages/model/rate.txt"]))) == [0, 9]
    assert (folder / "node_modules" / "cache.txt").read_text() == "mine"


def test_the_copy_has_empty_folders(folder):
    (folder / "logs" / "today").mkdir(parents=True)
    model = python("open('logs/today/run.log', 'w'); open('out.txt', 'w').write('{x}')", output="out.txt")
    assert means(run(model)) == [0, 9]
    assert not list((folder / "logs" / "today").iterdir())


def test_a_failure_names_the_folders_that_the_copy_lacks(folder):
    write(folder / ".settings", rate_txt="1")
    with pytest.raises(ModelError, match=r"copy of the folder, without '\.settings'"):
        run(python("open('.settings/rate.txt')", "{x}", output="out.txt"))


REASON = "'ERROR ' + '211'"  # in two parts, as the message shows the command too
SERVE = "import sys\nfor line in sys.stdin: "


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (f"print({REASON}); raise SystemExit(1)", {}),
        (
            f"print({REASON}, file=open('out.txt', 'w'), flush=True); raise SystemExit(1)",
            {"output": "out.txt"},
        ),
        (f"print({REASON})", {"output": "out.txt"}),
        (f"{SERVE}print({REASON}); print('Bye'); sys.exit(1)", {"request": "go"}),
        (
            f"{SERVE}print({REASON}, file=open('out.txt', 'w'), flush=True); sys.exit(1)",
            {"request": "go", "output": "out.txt"},
        ),
    ],
    ids=["stdout", "its file", "stdout, with status 0", "kept", "kept, in its file"],
)
def test_a_failed_programs_reason_is_shown_wherever_it_gave_it(source, settings):
    with pytest.raises(ModelError, match="ends:\nERROR 211"):
        run(python(source, "{x}", **settings))


@pytest.mark.slow
def test_a_program_that_reads_a_line_ahead_is_told_of_that_too():
    source = "import sys\nlast = input()\nfor line in sys.stdin: print(1, flush=True)\nprint(1)"
    with pytest.raises(ModelError, match="If it does flush.*fgetl"):
        run(python(source, request="{seed} {x}"))


BY_NUMBER = "import random; print({x} + random.Random({replication}).random())"


def test_a_program_that_is_driven_by_the_replications_number_is_sound_under_crn():
    assert run(python(BY_NUMBER), replications=5, crn=True).warnings == []
    warnings = " ".join(run(python(BY_NUMBER), replications=5).warnings)
    assert "Set crn to true" in warnings and "ignores its seed" not in warnings


def test_a_program_that_is_given_a_seed_and_uses_only_the_number_is_still_told_so():
    result = run(python(BY_NUMBER, "{seed}"), replications=5, crn=True)
    assert [warning for warning in result.warnings if "ignores its seed" in warning]


@pytest.mark.slow
def test_a_search_by_the_replications_number_is_warned_of():
    result = select(
        python(BY_NUMBER),
        space(x=range(200)),
        Best(delta=5),
        goal="min",
        crn=True,
        explore=60,
        workers=0,
        seed=1,
    )
    assert [warning for warning in result.warnings if "random numbers that they were picked on" in warning]
