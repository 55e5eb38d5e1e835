"""Programs that take their parameters in files, and give their results in files or among other text."""

import pytest

from simselect import Command, InputError, ModelError, grid
from tests.driving import answer
from tests.workers.models.programs.programs import python, run

READ_INPUT = "seed, x = map(int, open('in.txt').read().split()); y = seed % 100 / 100 + x"
pytestmark = pytest.mark.usefixtures("folder")


def reference(x, seed):
    return {"y": seed % 100 / 100 + x}


def test_templates_output_and_patterns_work_in_a_private_copy(folder, pool):
    source = f"{READ_INPUT}; open('out.txt', 'w').write(f'y=0 at first, and y={{y}} at last')"
    model = python(source, templates=["in.txt"], output="out.txt", metrics={"y": r"y=(\S+)"})
    assert answer(run(model)) == answer(run(model, workers=pool)) == answer(run(reference))
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"in.txt": "{seed} {x}"}
    assert not list((folder.parent / "copies").glob("simselect-*"))


def test_a_kept_program_reads_templates_and_says_when_its_file_is_written():
    source = f"""
import json, sys
for line in sys.stdin:
    {READ_INPUT}
    with open('out.json', 'w') as file:
        json.dump(dict(y=y), file)
    print('done', flush=True)
"""
    model = python(source, request="go", templates=["in.txt"], output="out.json")
    assert answer(run(model)) == answer(run(reference))


def test_a_stale_output_file_is_never_read(folder):
    (folder / "out.txt").write_text("1.5")
    model = python("open('output.txt', 'w').write('2')", "{x}", output="out.txt")
    with pytest.raises(ModelError, match=r"did not write its output file 'out.txt'.*output\.txt"):
        run(model)
    assert (folder / "out.txt").read_text() == "1.5"


def test_an_earlier_replications_output_is_never_read():
    source = "import os\nif not os.path.exists('mark'): open('mark', 'w'); open('out.txt', 'w').write('2')"
    with pytest.raises(ModelError, match="did not write its output file"):
        run(python(source, "{x}", output="out.txt"))


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        ("delay: 3", r"(?s)nothing that matches wait: .*delay: 3"),
        ("wait: 3,5", "decimal comma"),
        ("wait: 3s", "'3s'.*around the number alone"),
    ],
)
def test_a_pattern_that_finds_no_number_shows_what_was_there(printed, words):
    with pytest.raises(ModelError, match=words):
        run(python(f"print({printed!r})", "{x}", metrics={"wait": r"wait: (\S+)"}))


@pytest.mark.parametrize(
    ("name", "template", "reader"),
    [
        (
            "a.xml",
            '<ward name="{x}"/>',
            "import xml.etree.ElementTree as E; x = E.parse('a.xml').getroot().get('name')",
        ),
        ("a.json", '{"name": "{x}"}', "import json; x = json.load(open('a.json'))['name']"),
    ],
)
def test_a_value_stays_text_in_a_template(name, template, reader, folder):
    (folder / name).write_text(template)
    text = 'A&E <"Süd">\n\\'
    model = python(f"{reader}; print(sum(map(ord, x)))", templates=[name])
    result = run(model, grid(x=[text, "b"]))
    assert [system.mean for system in result.systems] == [sum(map(ord, text)), ord("b")]


def test_a_placeholder_takes_a_format():
    source = "import sys; print(int(sys.argv[1:] == ['0.333', '1', 'True']))"
    model = python(source, "{rate:.3f}", "{express:d}", "{express}")
    result = run(model, grid(rate=[1 / 3], express=[True, False]))
    assert [system.mean for system in result.systems] == [1, 0]


def test_several_numbers_from_one_launch_get_a_warning():
    result = run(python("import sys; print(1); print(2); print(sys.argv[1])", "{x}"))
    assert [warning for warning in result.warnings if "only the last is used" in warning]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"templates": ["absent.txt"]}, "'absent.txt' cannot be read"),
        ({"templates": ["slip.txt"]}, "Is {sevrers} a slip for it"),
        ({"templates": "in.txt"}, "list of files"),
        ({"output": "../out.txt"}, "inside the study's folder"),
        ({"metrics": {"wait": "wait"}}, "0 groups"),
        ({"metrics": {"wait": "("}}, "not a regular expression"),
    ],
)
def test_bad_settings_are_refused(settings, words, folder):
    (folder / "slip.txt").write_text("{seed} {sevrers}")
    with pytest.raises(InputError, match=words):
        run(Command(["sim"], **settings), grid(servers=[1, 2]))
