"""A value reaches a program as the program's own language reads it."""

import json
import shutil
import tomllib
from xml.etree import ElementTree

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from simselect import Command, grid
from tests.driving import write
from tests.workers.models.programs.programs import means, python, run
from workers.models.programs.templates import Template

pytestmark = pytest.mark.usefixtures("folder")


def filled(path, text, **values):
    return Template(path, text, "utf-8").filled(values)


def warnings_of(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize(
    ("script", "values", "is_warned"),
    [
        ('x={x}; echo "${x}"', [2, 9], True),
        ('x={x}; echo "${x!}"', [12, 19], False),
        ('x={x}; echo "${x:-5}"', [12, 19], False),
        ("echo '${x:}' | tr -d '$'", [12, 19], False),
    ],
)
def test_a_placeholder_after_a_dollar_sign_is_warned_of_and_can_be_kept(script, values, is_warned, folder):
    write(folder, run_sh=script)
    result = run(Command(["sh", "run.sh"], templates=["run.sh"]), grid(x=[12, 19]))
    assert means(result) == values
    assert bool(warnings_of(result, "write ${x!}")) == is_warned


@pytest.mark.parametrize("value", [True, False, None, ["a", True], {"k": None}, 2.5, [1, 2]])
def test_a_value_outside_quotation_marks_is_json_and_inside_them_is_text(value):
    text = '{"note": "a \\" b", "bare": {x}, "quoted": "is {x}",\n"asked": {x:json}}'
    found = json.loads(filled("in.json", text, x=value))
    assert found == {"note": 'a " b', "bare": value, "quoted": f"is {value}", "asked": value}


def test_text_outside_quotation_marks_is_still_written_as_it_is():
    assert filled("in.json", '{"fast": {x}}', x="true") == b'{"fast": true}'


def test_pythons_spelling_in_a_json_request_or_toml_is_warned_of_with_a_format_that_mends_it(folder):
    serve = "import sys\nfor line in sys.stdin: print(int('true' in line), flush=True)"
    assert warnings_of(run(python(serve, request='{"fast": {x}}'), grid(x=[True])), "Write {x:json}")
    mended = run(python(serve, request='{"fast": {x:json}}'), grid(x=[True, False]))
    assert means(mended) == [1, 0] and not warnings_of(mended, "json")
    write(folder, in_toml="fast = {x}")
    assert warnings_of(run(python("print(1)", templates=["in.toml"]), grid(x=[True])), "not TOML")
    assert tomllib.loads(filled("in.toml", "fast = {x:json}", x=True).decode()) == {"fast": True}


@given(st.text("a<&]> ü\r\n\"'", max_size=8), st.sampled_from(["UTF-8", "ISO-8859-1"]))
@example("stock < 5", "UTF-8")
@example("a[b[1]]", "UTF-8")
@example("]]>", "UTF-8")
def test_a_value_arrives_whole_inside_cdata_and_outside_it(value, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><!-- <![CDATA[ --><m a="{{x}}"><![CDATA[if {{x}}> 1]]>{{x}}</m>'
    root = ElementTree.fromstring(filled("model.xml", text, x=value))
    assert (root.get("a"), root.text) == (value, f"if {value}> 1{value}")


def test_ordinary_text_inside_cdata_is_written_as_it_is():
    assert filled("m.xml", "<m><![CDATA[{x}]]></m>", x="stock < 5") == b"<m><![CDATA[stock < 5]]></m>"


def test_a_program_gets_codes_and_versions_as_typed_and_a_format_gets_the_number(folder):
    write(folder, designs_csv='roster,version,beds\n"0110",1.10,2.0\n0110,1.1,2.0\n1100,2,3.0\n')
    source = "import sys; print(*sys.argv[2:], file=open(sys.argv[1], 'a')); print(1)"
    model = python(
        source, str(folder / "log"), "{roster}", "{version}", "{beds}", "{roster:d}", "{version:.3f}"
    )
    result = run(model, "designs.csv")
    assert set((folder / "log").read_text().splitlines()) == {
        "0110 1.10 2 110 1.100",
        "0110 1.1 2 110 1.100",
        "1100 2 3 1100 2.000",
    }
    assert result.systems[0].parameters == {"roster": "0110", "version": 1.1, "beds": 2}


def test_a_function_gets_a_code_as_text_and_a_decimal_as_a_number(folder):
    write(folder, designs_csv="name,roster,rate\nearly,0110,1.10\nlate,0011,0.50\n")
    assert means(run(lambda roster, rate: roster.index("1") + rate, "designs.csv")) == pytest.approx(
        [2.1, 2.5]
    )
