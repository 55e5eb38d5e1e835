"""Programs that give a row for each customer."""

import json
import statistics

import pytest

from simselect import Best, Command, InputError, ModelError, grid, select
from tests.driving import answer, cli, reported, write
from tests.workers.models.programs.programs import means, python, run

pytestmark = pytest.mark.usefixtures("folder")

WAYS = {"mean": statistics.fmean, "sum": sum, "last": lambda values: values[-1], "max": max, "min": min}
WAITS = "[x + seed * k % 97 / 8 for k in range(1, 4 + seed % 3)]"
FORMS = {
    "CSV": "'guest,wait\\n' + '\\n'.join(f'{k},{w}' for k, w in enumerate(waits))",
    "CSV from R": """'"","name","wait"\\r\\n' + ''.join(f'"{k}","a, b",{w}\\r\\n' for k, w in enumerate(waits))""",
    "tabs, below logs": "'Loading 2 files\\nready, set\\nguest\\twait\\n' + '\\n'.join(f'g{w}\\t{w}' for w in waits)",
    "semicolons": "'\\ufeffwait;late\\n' + '\\n'.join(f'{w};{w > 5}' for w in waits)",
    "spaces": "'guest   wait\\n' + '\\n'.join(f'{k:5} {w:9}' for k, w in enumerate(waits))",
    "a separator at each end": "'guest;wait;\\r;;\\r' + '\\r'.join(f'{k};{w};' for k, w in enumerate(waits))",
    "one column": "'wait\\n' + '\\n'.join(map(str, waits))",
    "JSON Lines": "'starting\\n' + '\\n'.join(json.dumps({'guest': k, 'wait': w}) for k, w in enumerate(waits))",
    "a JSON list": "json.dumps([{'wait': w} for w in waits], indent=1)",
    "lists by key": "json.dumps({'wait': waits, 'open': 8})",
}


def launched(text, **settings):
    give = "open('out.txt', 'wb')" if settings.get("output") else "sys.stdout.buffer"
    modules = "json, sys" if "json." in text else "sys"  # Importing json takes most of a launch.
    source = f"import {modules}\nseed, x = map(int, sys.argv[1:])\nwaits = {WAITS}\n{give}.write(({text}).encode())"
    return python(source, "{seed}", "{x}", **settings)


def printing(text, **settings):
    return python(f"print({text!r})", "{x}", **settings)


def expected(way):
    return pytest.approx(means(run(lambda x, seed: WAYS[way](eval(WAITS, {"x": x, "seed": seed})))))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("output", [None, "out.txt"])
def test_every_form_of_table_gives_the_mean_of_its_rows(form, output):
    assert means(run(launched(FORMS[form], reduce="mean", output=output)), "wait") == expected("mean")


@pytest.mark.parametrize("way", WAYS)
def test_each_way_combines_rows_bare_numbers_and_matches(way):
    assert means(run(launched(FORMS["CSV"], reduce={"wait": way}))) == expected(way)
    assert means(run(launched("'\\n'.join(map(str, waits))", reduce=way))) == expected(way)
    lines = "'\\n'.join(f'a guest waited {w} min' for w in waits)"
    assert means(run(launched(lines, reduce=way, metrics={"wait": r"waited (\S+)"}))) == expected(way)


def test_a_kept_programs_table_gives_the_numbers_of_a_launched_one_on_any_workers(pool):
    source = f"""
import sys
for line in sys.stdin:
    seed, x = map(int, line.split())
    waits = {WAITS}
    with open('out.txt', 'w') as file:
        file.write({FORMS["CSV"]})
    print('done', flush=True)
"""
    kept = python(source, request="{seed} {x}", output="out.txt", reduce="max")
    assert (
        answer(run(kept))
        == answer(run(kept, workers=pool))
        == answer(run(launched(FORMS["CSV"], reduce="max")))
    )


def test_the_result_its_page_and_its_folder_say_what_was_reduced_and_left_out(tmp_path):
    result = run(launched(FORMS["CSV"], reduce={"wait": "max"}), run_dir=tmp_path / "run")
    assert result.reading == [
        "The column 'guest' is left out, as reduce does not name it.",
        "The rows of each replication were reduced to the largest value of 'wait'.",
    ]
    assert (
        json.loads(result.model_dump_json())["reading"]
        == reported(tmp_path / "run").reading
        == result.reading
    )
    assert "reduced to the largest value" in result.html()
    assert "reduced to the largest value" in " ".join(str(result).split())


def test_a_folder_is_not_continued_with_another_way_of_reducing(tmp_path):
    run(launched(FORMS["CSV"], reduce="max"), run_dir=tmp_path / "run")
    with pytest.raises(InputError, match="model has changed"):
        run(launched(FORMS["CSV"], reduce="min"), run_dir=tmp_path / "run")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (FORMS["JSON Lines"], {}),
        ("'\\n'.join(f'guest {k}\\n{w}' for k, w in enumerate(waits))", {}),
        ("'\\n'.join(f'waited {w}' for w in waits)", {"metrics": {"wait": r"waited (\S+)"}}),
    ],
)
def test_rows_that_were_always_passed_over_get_a_warning_until_reduce_is_set(text, settings, tmp_path):
    result = run(launched(text, **settings), run_dir=tmp_path / "run")
    assert means(result)[-2:] == expected("last")
    assert [
        warning for warning in result.warnings if "only the last is used" in warning and "reduce" in warning
    ]
    settled = run(launched(text, reduce="last", **settings), run_dir=tmp_path / "run")
    assert settled.estimates == result.estimates
    assert not [warning for warning in settled.warnings if "reduce" in warning]


def test_logs_in_json_are_no_rows():
    result = run(printing('{"level": "info", "step": 1}\n{"wait": 2.5}'))
    assert not [warning for warning in result.warnings if "reduce" in warning]


@pytest.mark.parametrize("text", ["guest,wait\n9,4\n10,0", '[{"wait": 1}, {"wait": 2}]', '{"wait": [1, 2]}'])
def test_several_rows_without_reduce_are_refused_for_what_they_are(text):
    with pytest.raises(ModelError, match="set reduce") as raised:
        run(printing(text))
    assert "decimal comma" not in str(raised.value).partition("` ")[2]


@pytest.mark.parametrize(
    "text", ["wait,served\n2.5,10", "log\nwait\tserved\n2.5\t10", '[{"wait": 2.5, "served": 10}]']
)
def test_a_table_of_one_row_needs_no_reduce(text):
    assert means(run(printing(text))) == [10, 10, 2.5, 2.5]


def test_missing_values_are_left_out_with_a_warning_but_a_last_one_is_not_passed_over():
    text = "guest,wait\n1,2\n2,NA\n3,4\n4,"
    result = run(printing(text, reduce={"wait": "mean"}))
    assert means(result) == [3, 3]
    assert [warning for warning in result.warnings if "no value for 'wait'" in warning]
    with pytest.raises(ModelError, match="nan"):
        select(printing(text, reduce={"wait": "last"}), grid(x=[0, 1]), Best(delta=1), goal="min", workers=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("day wait\n1 10\n2 20\nelapsed 0.3", "words among its numbers"),
        ("day,wait\n1,10\n2,20\n,30", "If it holds totals"),
        ('guest,wait\n1,10\n{"wait": 0.3}', "look like rows too"),
        ('.{"wait": 100}\n{"wait": 1}\n{"wait": 3}', "look like rows too"),
        ('{"event": "settings", "wait": 500}\n{"wait": 1}', "objects with different keys"),
    ],
)
def test_a_line_that_may_be_a_row_or_a_log_is_warned_of(text, words):
    assert [warning for warning in run(printing(text, reduce={"wait": "mean"})).warnings if words in warning]


@pytest.mark.parametrize("text", ["Mean wait, minutes\n3,5", "Simulation aborted\n0 0"])
def test_prose_above_numbers_is_no_table_of_one_row(text):
    with pytest.raises(ModelError, match="neither a number nor a JSON object"):
        run(printing(text))


def test_a_day_without_customers_sums_to_nothing():
    assert means(run(printing("guest,cost", reduce={"cost": "sum"}))) == [0, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("guest,wait\n1,2\nwarning: slow\n2,4", "without a header"),
        ("guest,wait\n1,2\n2,4\nall done", "no row of a table"),
        ("guest,wait\n1,2\nguest,wait\n1,4", "unclear which rows count"),
        ("1.5\n9.2x\n2.5", "'9.2x' among lines"),
        ("guest;wait\n1;2,5\n2;3,5", "decimal comma"),
        ("wait\n2,5\n3,5", "decimal comma"),
        ("guest,wait\n1,9.2x\n2,4", "'9.2x'"),
        ('{"wait": 1}\n{"wait": 2\n{"wait": 3}', "no whole JSON object"),
        ("ward,wait\nA,10\nB,20\nTotal,30", "headed 'Total'"),
        ("guest,wait\n1,10\n2,20\n0.3", "among lines that each hold one number"),
        ("guest,wait\n# 0,100\n1,2", "the comment '# 0,100' among its rows"),
        ("[[1, 2], [3, 4]]", "list of lists"),
        ("wait,wait\n1,2", "a name twice"),
    ],
)
def test_a_table_that_is_not_plain_is_refused(text, words):
    with pytest.raises(ModelError, match=words):
        select(
            printing(text, reduce="mean"), grid(x=[0, 1]), Best(delta=1), goal="min", metric="wait", workers=0
        )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reduce": "median"}, "must be 'mean'"),
        ({"reduce": {}}, "must be 'mean'"),
        ({"reduce": {"guest": "sum"}}, "'wait' is needed, but reduce leaves it out"),
        ({"reduce": {"wait": "sum"}, "metrics": {"cost": "(.)"}}, "no pattern of that name"),
        ({"reduce": "sum", "request": "{seed}"}, "not output"),
        ({"reduce": {"wait": "sum"}}, r"columns \['guest', 'delay'\]"),
    ],
)
def test_a_bad_reduce_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        model = printing("guest,delay\n1,2", **settings)
        select(model, grid(x=[0, 1]), Best(delta=1), goal="min", metric="wait", workers=0)


def test_a_study_takes_reduce_for_a_program_and_not_for_a_function(folder):
    command = json.dumps(list(printing("guest,wait\n1,2\n2,5").arguments))
    rest = 'model.reduce.wait = "sum"\ngrid.x = [1]\nprocedure = {name = "compare", replications = 2}'
    write(
        folder,
        program_toml=f"model.command = {command}\n{rest}",
        function_toml=f'model.function = "m:f"\n{rest}',
    )
    printed = json.loads(cli("run", "program.toml", "--workers", 0, "--json", cwd=folder).stdout)
    assert [row["mean"] for row in printed["estimates"]] == [7]
    assert "model.reduce is for a program" in cli("run", "function.toml", cwd=folder).stderr


def test_reduce_is_not_shared_with_the_callers_mapping():
    ways = {"wait": "mean"}
    model = Command(["sim"], reduce=ways)
    ways["wait"] = "median"
    assert model.reduce == {"wait": "mean"}
