"""Files as people save them give the same values as a clean one, or a message with the row and column."""

import json
import logging
import os
import unicodedata
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import simselect
from simselect import KN, ClarkYang, InputError, Recorded, Rinott, analyze, select
from simselect.data.observations import read_observations
from simselect.designs.systems import read_systems
from tests.driving import answer, cli, counts, normal_data, told_as_asked, write
from workers.messages import Needed

VALUES = {"Café": [1213.5, 987.25, 1100.0], "b": [-0.5, 2000.0, 3.125]}
CLEAN = "Café,b\n1213.5,-0.5\n987.25,2000\n1100,3.125\n"
LONG = "system,rep,cost\nCafé,2,987.25\nb,1,-0.5\nCafé,1,1213.5\nb,3,3.125\nb,2,2000\nCafé,3,1100\n"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return saved


def values_in(path, metric=None):
    return {
        name: next(iter(columns.values())).tolist()
        for name, columns in read_observations(path, Needed(metric)).systems.items()
    }


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.replace("\n", "\r\n").encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        unicodedata.normalize("NFD", CLEAN).replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Café,b\n"1,213.5",\u22120.5\n987.25,"2,000"\n"1,100",3125e-3\n',
        "Café;b\n1.213,5;-0,5\n987,25;2.000\n1\u00a0100;3,125\n",
        "Results of May\n\n" + CLEAN.replace("\n", "\n,\n"),
        "Results, May\n\n" + CLEAN,
        "# made by a script, today\n# seed 5\n" + CLEAN,
        "Model:,ward\nRuns:,3\nRep,Café,b\n1,1213.5,-0.5\n2,987.25,2000\n3,1100,3.125\n",
        ",,\n,Café,b\n,1213.5,-0.5\n,987.25,2000\n,1100,3.125\n",
        ",Café,b\n0,1213.5,-0.5\n1,987.25,2000\n2,1100,3.125\n",
        "Lauf,Café,b\n1,1213.5,-0.5\n2,987.25,2000\n3,1100,3.125\n",
        "Café,b,Replication #,Notes\n987.25,2000,2,\n1213.5,-0.5,1,odd\n1100,3.125,3\n",
        "Which,Café,b\nRun 1,1213.5,-0.5\nRun 2,987.25,2000\nRun 3,1100,3.125\n",
        "Random seed,Café,b\n991,1213.5,-0.5\n17,987.25,2000\n5003,1100,3.125\n",
        LONG,
        LONG.removeprefix("system,rep,cost\n"),
        "rep,Café,b\n1.000,1213.5,-0.5\n2.000,987.25,2000\n3.000,1100,3.125\n",
        "Base seed,Café,b\n991,1213.5,-0.5\n17,987.25,2000\n5003,1100,3.125\n",
        '"Café" "b"\n"1" 1213.5 -0.5\n"2" 987.25 2000\n"3" 1100 3.125\n',
        ",Café,b\n0,1213.5,-0.5\n1,987.25,2000\n0,1100,3.125\n",
        "system,seed,y\nCafé,91,1213.5\nCafé,17,987.25\nCafé,50,1100\nb,50,3.125\nb,91,-0.5\nb,17,2000\n",
        "Ward;Wait\nCafé;1213,5\nCafé;987,25\nCafé;1100\nb;-0,5\nb;2000\nb;3,125\n",
    ],
)
def test_every_form_gives_the_same_values(content, saved):
    assert values_in(saved(content)) == VALUES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("system;cost\nA;4,1\nA;4,3\nB;5,1\nB;5,3\n", {"A": [4.1, 4.3], "B": [5.1, 5.3]}),
        (
            "Scenario,Cost\n1,4.5\n2,3.5\n2,3.75\n1,4.25\n1,4\n2,3\n",
            {"1": [4.5, 4.25, 4], "2": [3.5, 3.75, 3]},
        ),
        ("Control,Treatment\n1,0\n0,0\n1,1\n1,0\n", {"Control": [1, 0, 1, 1], "Treatment": [0, 0, 1, 0]}),
        (
            "Control,Treatment\n23,0\n17,2\n25,2\n22,0\n",
            {"Control": [23, 17, 25, 22], "Treatment": [0, 2, 2, 0]},
        ),
        ("system,seed,y\na,1,1.5\na,2,2\na,3,4\nb,4,5\nb,2,6\nb,3,7\n", {"a": [1.5, 2, 4], "b": [5, 6, 7]}),
        ("Std,Total\n1.5,2.5\n2,3\n", {"Std": [1.5, 2], "Total": [2.5, 3]}),
        (
            "system,y,late\na,1.5,y\na,2,n\na,4,n\na,3,y\nb,5,n\nb,6,y\nb,7,n\nb,9,y\n",
            {"a": [1.5, 2, 4, 3], "b": [5, 6, 7, 9]},
        ),
        ("Batch,I,J\n120,151,140\n118,149,141\n", {"Batch": [120, 118], "I": [151, 149], "J": [140, 141]}),
        ("batch,a,b\n1,151,140\n2,149,141\n", {"a": [151, 149], "b": [140, 141]}),
        ("a,b\n1.5,2\nNA,3\nNA,4\n", {"a": [1.5], "b": [2, 3, 4]}),
        ("Lauf,a\n" + "".join(f"{j},0.5\n" for j in range(11, 17)), {"a": [0.5] * 6}),
        ("a,Lauf\n" + "".join(f"7,{j}\n" for j in range(1, 11) if j != 4), {"a": [7] * 9}),
        ("a,b\n" + "".join(f"{j},55\n" for j in range(50, 74, 3)), {"a": [*range(50, 74, 3)], "b": [55] * 8}),
        (
            "system,replication,y,run\na,0,1.5,2\na,1,2.5,2\nb,0,3.5,1\nb,1,4.5,2\n",
            {"a": [1.5, 2.5], "b": [3.5, 4.5]},
        ),
    ],
)
def test_output_is_told_from_labels_and_indexes(content, expected, saved):
    assert values_in(saved(content)) == expected


@pytest.mark.parametrize("delimiter", [",", " "])
def test_numpys_own_format_keeps_its_header_and_index(delimiter, tmp_path):
    table = np.column_stack([[1, 2, 3], *VALUES.values()])
    header = delimiter.join(["rep", *VALUES])
    np.savetxt(tmp_path / "data.txt", table, delimiter=delimiter, header=header, encoding="utf-8")
    assert values_in(tmp_path / "data.txt") == VALUES


OUTPUTS = {
    "rounded": lambda rng, size: rng.normal(40, 2, size).round(2),
    "thousands": lambda rng, size: rng.normal(1500, 600, size).round(1),
    "counts": lambda rng, size: rng.poisson(rng.uniform(1, 30, size[1]), size),
    "yes or no": lambda rng, size: rng.integers(0, 2, size),
}


@pytest.mark.parametrize("kind", OUTPUTS)
def test_a_clean_file_of_chance_values_is_never_misread_and_seldom_refused(kind, saved):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        frame = pd.DataFrame(OUTPUTS[kind](rng, (rng.integers(3, 12), 2)), columns=["Control", "Treatment"])
        try:
            read = values_in(saved(frame.to_csv(index=rng.random() < 0.5)))
        except InputError:
            refused += 1
        else:
            assert read == frame.to_dict("list")
    assert refused <= 10


def test_a_workbook_gives_them_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Some notes"])
    sheet = book.create_sheet("Output")
    for row in (["A title"], [], ["run", *VALUES], *zip((1, 2, 3), *VALUES.values())):
        sheet.append(row)
    book.save(tmp_path / "data.xlsx")
    assert values_in(tmp_path / "data.xlsx") == VALUES
    book.copy_worksheet(sheet)
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(InputError, match="sheets 'Output', 'Output Copy'"):
        values_in(tmp_path / "data.xlsx")


@pytest.mark.parametrize("options", [{}, {"index": False}, {"sep": ";", "decimal": ","}, {"header": False}])
def test_systems_named_by_numbers_are_not_taken_for_values(options, tmp_path):
    frame = pd.DataFrame(normal_data(1, 3, 12).T, columns=[1, 2, 3])
    frame.to_csv(tmp_path / "data.csv", **options)
    assert values_in(tmp_path / "data.csv") == {str(name): frame[name].tolist() for name in frame}


def test_columns_may_end_early_and_the_reading_is_announced(saved, caplog):
    with caplog.at_level(logging.INFO, "simselect"):
        assert values_in(saved("Title\nrep;a;b\n1;1,5;2,5\n2;;3\n")) == {"a": [1.5], "b": [2.5, 3]}
    (line,) = caplog.messages
    assert all(
        words in line
        for words in ("semicolons", "decimal commas", "title", "('rep') counts", "1 to 2 replications")
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("987.25", "n/a"), r"row 3, column 1 \('Café'\): 'n/a' is not a number"),
        (CLEAN.replace("2000", "1e999"), "row 3, column 2"),
        (CLEAN.replace("987.25", ""), "row 3, column 1.*empty"),
        (CLEAN.replace("987.25", "987,25"), "row 3, column 3: this column has no name"),
        (CLEAN.replace("Café,b\n", "").replace("-0.5", "NaN"), "row 1, column 2: 'NaN'"),
        (CLEAN.replace("Café", "b"), "row 1, column 2.*same name"),
        ("a;b\n1,5;2.5\n1,25;3\n", "decimal comma, but '2.5'"),
        ("a;b\n1.234;2.500\n3.100;7\n", "row 2, column 1.*decimals or thousands"),
        ('a,b\n"1,234",2\n"3,100",7\n', "decimals or thousands"),
        ("10,20\n" + "1.5,2.5\n0.5,1.25\n" * 4, "row 1: these numbers could be"),
        (
            "beds,cost\n" + "".join(f"{beds},{beds / 7 + j}\n" for beds in (40, 50) for j in range(4)),
            "head it 'system'",
        ),
        ("rep,a,b\n1,1.5,2\n2,2.5,3\n3,1,1\nMean,2,2.5\n", "row 5, column 1.*total"),
        ("a,1.5,2.5\nb,2.5,3.5\n", "give each system a column"),
        (LONG.replace("b,2,2000\n", ""), "system 'b' has no replication 2"),
        (LONG.replace("b,2,", "b,3,"), "replication 3 is in row 5 too"),
        ("system,x,y\n" + "a,1.5,2.5\nb,1.25,2.25\n" * 2, "keys 'x', 'y'"),
        ("a b\n1.5 2\n3.5\n4 5\n", "row 3: the number of cells"),
        (CLEAN.replace("Café", "Система").encode("cp1251"), "line 1.*UTF-8"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04 broken", "xlsx"),
        (bytes(range(256)), "not text"),
        ("", "empty"),
        ("A,B\n10,12\n11,13\n12,11\n33,36\n", "row 5: this looks like a row of totals"),
        ("A,B\n10,12\n11,13\n12,11\n,\n11,12\n1,1\n", "row 6: this looks like a row of totals"),
        ("40,50\n210,250\n211,248\n215,251\n", "row 1: these numbers could be"),
        ("design,rep1,rep2\na,1.5,2.5\nb,2.5,3.5\n", "give each system a column"),
        ("a,b\n", "nothing below"),
        ("Notes\nnone yet\n", "only remarks"),
        ("a,b\n1.5,2\nNA,3\n2.5,4\n", "row 3.*'NA' is not a number"),
        ("servers,served\n" + "1,40\n1,42\n1,41\n2,70\n2,73\n2,75\n" * 2, "head it 'system'"),
        ("design,late\n1,0\n1,2\n1,1\n2,3\n2,0\n2,4\n", "head it 'system'"),
        ("Trial,A,B\nRun 1,41.2,38\nRun 2,44,39.5\nAverage,42.6,38.75\n", "row 4, column 1.*total"),
        ("A,B\n41.2,38\n44,39.5\n39.8,37.1\n41.67,38.2\n2.14,1.21\n", "row 6: this looks like"),
        ("A,B\n0.1,0.2\n0.2,0.1\n0.1,0.3\n0.4,0.6\n", "row 5: this looks like"),
        ("Run,A,B,Difference\n1,4.5,3.5,1\n2,4,3.5,0.5\n", "column 4.*calculated"),
        (",Run 1,Run 2\nA,41.2,44\nB,38,39.5\n", "Transpose"),
        ("Scenario,Run 1,Run 2\n1,41.2,44\n2,38,39.5\n", "Transpose"),
        (",0,1\nA,41.2,44.5\nB,38.5,39.5\n", "give each system a column"),
        ("system,seed,y\na,9,1.5\na,4,1\na,7,2\nb,9,3\nb,7,4\n", "'b' has no replication 2"),
        (
            "system,Output,y\n" + "a,Wait,4.1\na,Cost,100\nb,Wait,2.1\nb,Cost,120\n" * 2,
            "column 2.*different metrics",
        ),
        ("A,B\n1.5,2.5\n2.5,1.5\n3.5,1\n\nD,E,F\n1.5,2.5,3\n2.5,1.5,4\n", "row 6"),
        (",rep1,rep2\n0,41.2,44\n1,38,39.5\n", "Transpose"),
        ("0,1,2\n20,18,25\n17,22,19\n23,21,16\n", "row 1: these numbers could be"),
    ],
)
def test_what_is_ambiguous_or_no_number_is_refused_with_its_place(content, words, saved):
    with pytest.raises(InputError, match=words):
        analyze(saved(content), goal="min")


def test_a_second_setting_is_not_pooled(saved):
    rows = [
        f"{rule},{beds},{j + beds / 7}\n" for rule in ("fifo", "spt") for beds in (1, 2) for j in range(3)
    ]
    with pytest.raises(InputError, match="'beds'.*its own system name"):
        analyze(saved("policy,beds,cost\n" + "".join(rows)), goal="min", metric="cost")


def test_a_design_table_gives_ints_floats_bools_and_text(saved):
    systems = read_systems(saved(";beds;rate;rule;open\n0;1.200;0,25;fifo;TRUE\n1;40,0;2;lifo;false\n"))
    assert systems.names == [
        "beds=1200, rate=0.25, rule=fifo, open=True",
        "beds=40, rate=2, rule=lifo, open=False",
    ]
    assert [type(value) for value in systems.parameters[0].values()] == [int, float, str, bool]
    for header in ("Batch", "reps"):
        assert read_systems(saved(f"{header};open\n10;WAHR\n20;FALSCH\n")).parameters == [
            {header: 10, "open": True},
            {header: 20, "open": False},
        ]
    named = read_systems(saved("Designs\nSystem,servers\n007,1\n'=x,2\n"))
    assert (named.names, named.parameters) == (["007", "=x"], [{"servers": 1}, {"servers": 2}])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2\n3,4\n", "needs a header"),
        ("a,b\n1,2\n3\n", "row 3, column 2.*empty"),
        ("a\n1\n2\n3O\n", "row 4.*'3O'"),
        ("name,a\nx,1\nx,2\n", "Two systems are named 'x'"),
        ("name,a\nx,1\ny,2\nTotal,3\n", "row 4.*totals"),
    ],
)
def test_a_bad_design_table_is_refused(content, words, saved):
    with pytest.raises(InputError, match=words):
        read_systems(saved(content))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_from_a_windows_editor_opens_with_its_design_table(encoding, tmp_path, saved):
    study = (
        "goal = 'min' # café\r\nsystems = 'in\\d.csv'\r\nmodel.function = 'in\\m.py:f'\r\nprocedure = "
        "{name = 'kn', delta = 1}"
    )
    write(tmp_path / "in", m_py="def f(x):\n    return len(range(x))", d_csv="x\n2\n1\n")
    assert cli(
        "run", saved(study.encode(encoding), "s.toml"), "--workers", 0, cwd=tmp_path
    ).stdout.startswith("Selected: x=1")


def test_recorded_output_gives_what_ask_and_tell_gives():
    data = normal_data(3)
    assert answer(select(Recorded(dict(enumerate(data))), None, KN(delta=0.3), goal="max", seed=0)) == answer(
        told_as_asked(KN(delta=0.3), data)
    )


def test_the_two_stage_workflow_needs_no_model(tmp_path):
    data, expected = normal_data(4, 3), told_as_asked(Rinott(delta=0.5), normal_data(4, 3))
    write(
        tmp_path,
        study_toml='goal = "max"\nmodel.data = "out.csv"\nprocedure = {name = "rinott", delta = 0.5}',
    )

    def run(sizes, *command):
        columns = {str(i): pd.Series(data[i, :size]) for i, size in enumerate(sizes)}
        pd.DataFrame(columns).to_csv(tmp_path / "out.csv")
        return cli(*command, "--json", cwd=tmp_path)

    first = run([10] * 3, "run", "study.toml", "--run-dir", "run")
    needs = [system["needs"] for system in json.loads(first.stdout)["systems"]]
    assert (
        first.returncode == 3
        and [10 + more for more in needs] == counts(expected)
        and "Read " in first.stderr
    )
    assert json.loads(run(counts(expected), "resume", "run").stdout)["selected"] == expected.selected
    data[1, 7] += 1
    assert "replication 7 of system '1'" in run(counts(expected), "resume", "run").stderr


# These files are other people's, and are not in the project.
DATA = Path(os.environ.get("SIMSELECT_PUBLIC_DATA", "absent"))
public = pytest.mark.skipif(not DATA.is_dir(), reason="needs the CLAHRC Wessex Data Science Hub's files")


@public
def test_the_public_inventory_output_gives_the_reference_answers():
    path = DATA / "inventory-crn.csv"
    assert analyze(path, goal="min").subset == analyze(path, goal="min", method="gupta").subset == ["2"]
    result = select(Recorded(path), None, KN(delta=1), goal="min", crn=True)
    assert (result.selected, counts(result)) == ("2", [16, 30, 30, 10, 12, 11, 10, 10, 10])
    assert counts(select(Recorded(path), None, ClarkYang(delta=2), goal="min", crn=True)) == [60] * 9
    short = select(Recorded(path), None, ClarkYang(delta=1), goal="min", crn=True)
    assert short.status == "stopped" and {(system.n, system.needs) for system in short.systems} == {
        (101, 239 - 101)
    }


@pytest.mark.slow
@public
def test_the_public_ward_files_give_the_reference_answers(tmp_path):
    path = DATA / "ward-wait-times.csv"
    screened = json.loads(cli("analyze", path, "--goal", "min", "--json", cwd=tmp_path).stdout)
    assert (len(screened["subset"]), screened["subset"][:3]) == (165, ["195", "248", "249"])
    assert len(analyze(path, goal="min", method="tukey").pairs) == 1050
    result = select(
        Recorded(path), DATA / "ward-designs.csv", simselect.Envelope(delta=0.1), goal="min", crn=True
    )
    assert len(result.systems) == 1051 and result.systems[1].parameters["Number of Singles"] == 37
    assert np.isfinite(result.systems[-1].mean)
