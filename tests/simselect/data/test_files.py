"""Formats beside CSV, sheets, and output that is spread over several files."""

import gzip
import json
import pickle
import sqlite3
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from simselect import Compare, InputError, Recorded, analyze, select
from simselect.data.observations import read_observations
from tests.driving import cli, write
from tests.simselect.data.sweeps import NETLOGO_TITLE
from workers.messages import Needed

DELAYS = {"bus": [7.5, 8.25, 6.5], "tram": [4.5, 5.75, 5.0]}
RUNS = pd.DataFrame(
    {"line": line, "rep": j, "delay": delay} for line, own in DELAYS.items() for j, delay in enumerate(own, 1)
)


def delays_in(data, by=None, metric=None, **said):
    read = read_observations(data, Needed(metric), by, **said)
    return {name: columns[read.keys[0]].tolist() for name, columns in read.systems.items()}


def in_files(folder, name, text):
    """A file for each run, from templates of its path and its text."""
    for run in RUNS.to_dict("records"):
        path = folder / name.format(**run)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text.format(**run))
    return folder


def test_json_lines_and_parquet_give_what_the_frame_gives(tmp_path):
    RUNS.to_json(tmp_path / "runs.jsonl", orient="records", lines=True)
    RUNS.to_parquet(tmp_path / "runs.parquet")
    RUNS[::-1].set_index(["line", "rep"]).to_parquet(tmp_path / "indexed.parquet")
    for path in tmp_path.iterdir():
        assert delays_in(path) == DELAYS


def test_inner_json_objects_become_columns_that_keep_their_types(tmp_path):
    lines = [
        {"set": {"load": 1.0, "fast": fast}, "delay": delay} for fast in (True, False) for delay in (1.5, 2)
    ]
    (tmp_path / "runs.jsonl").write_text("\n\n".join(map(json.dumps, lines)))
    found = delays_in(tmp_path / "runs.jsonl", "set.load,set.fast")
    assert found == {"set.load=1.0, set.fast=False": [1.5, 2], "set.load=1.0, set.fast=True": [1.5, 2]}


def test_parquet_without_pyarrow_says_what_to_install(tmp_path, monkeypatch):
    RUNS.to_parquet(tmp_path / "runs.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        analyze(tmp_path / "runs.parquet")


def zipped(path, part):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(part, "a,b\n1,2\n")


def database(path):
    connection = sqlite3.connect(path)
    RUNS.to_sql("runs", connection)
    connection.close()


def array(path):
    with path.open("wb") as file:
        np.save(file, RUNS.delay)


@pytest.mark.parametrize(
    ("save", "words"),
    [
        (lambda path: path.write_text('{"runs": [{"times": [1.5, 2]}]}'), "nested JSON.*'runs'.*JSON Lines"),
        (RUNS.to_json, "is nested JSON"),
        (lambda path: RUNS.to_json(path, orient="records", indent=2), "a JSON array"),
        (lambda path: path.write_text('{"delay": 1.5}\n\n{"delay": 2'), "row 3.*not a whole JSON object"),
        (lambda path: path.write_text('{"line": "a", "y": 1}\n{"line": "a"}\n'), "row 2, column 2.*empty"),
        (lambda path: path.write_bytes(gzip.compress(b"a,b\n1,2\n")), "gzip"),
        (lambda path: path.write_bytes(pickle.dumps(DELAYS)), "a Python pickle"),
        (lambda path: path.write_bytes(RUNS.to_parquet()[:-20]), "cannot be read as Parquet"),
        (pd.DataFrame({"times": [[1.5, 2]]}).to_parquet, "'times' holds several values"),
        (RUNS.to_feather, "Feather"),
        (RUNS.to_html, "an HTML page"),
        (lambda path: path.write_text('<?xml version="1.0"?>\n<runs/>'), "is XML"),
        (lambda path: zipped(path, "runs.csv"), "a zip archive"),
        (lambda path: zipped(path, "content.xml"), "OpenDocument"),
        (database, "an SQLite database"),
        (array, "a NumPy array"),
        (
            lambda path: path.write_text(NETLOGO_TITLE + '"[run number]","1","2"\n"[steps]","50","50"\n'),
            "not BehaviorSpace's table output",
        ),
    ],
)
def test_what_is_not_read_is_named_for_what_it_is(save, words, tmp_path):
    save(tmp_path / "output")
    with pytest.raises(InputError, match=words):
        analyze(tmp_path / "output", goal="min")


def test_a_table_whose_header_starts_like_another_format_is_still_a_table(tmp_path):
    for first in ("PAR1", "[1]", "{a}", "<5"):
        path = write(tmp_path, out_csv=f"{first},b\n1.5,2\n2.5,3.5\n") / "out.csv"
        assert delays_in(path) == {first: [1.5, 2.5], "b": [2, 3.5]}


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"stops": [12, 15]}).to_excel(writer, sheet_name="Set-up", index=False)
        RUNS.rename(columns={"rep": "k"}).to_excel(writer, sheet_name="Delays", index=False)
    return tmp_path / "book.xlsx"


def test_a_sheet_and_a_replication_column_are_taken_at_every_entrance(book):
    means = pytest.approx([np.mean(own) for own in DELAYS.values()])
    said = {"sheet": "delays", "replication": "k"}
    assert [system.mean for system in analyze(book, **said).systems] == means
    result = select(Recorded(book, **said), None, Compare(replications=3))
    assert [row.mean for row in result.estimates] == means
    study = """
    model = { data = ["book.xlsx"], sheet = "Delays", replication = "k" }
    procedure = { name = "compare", replications = 3 }
    """
    write(book.parent, study_toml=study)
    for command in (["run", "."], ["analyze", book, "--sheet", "Delays", "--replication", "k"]):
        printed = json.loads(cli(*command, "--json", cwd=book.parent).stdout)
        assert [row["mean"] for row in printed["estimates"]] == means


def test_a_sheet_that_is_missing_or_not_named_is_refused(book):
    with pytest.raises(InputError, match="'Set-up', 'Delays'.*--sheet"):
        analyze(book)
    with pytest.raises(InputError, match="Did you mean 'Delays'"):
        analyze(book, sheet="Delay")
    for data in (write(book.parent, out_csv="a\n1\n") / "out.csv", RUNS, DELAYS):
        with pytest.raises(InputError, match="not an xlsx workbook"):
            analyze(data, sheet="Delays")


def test_each_file_of_a_folder_is_a_system(tmp_path):
    write(
        tmp_path,
        bus_csv="rep,delay,riders\n2,8.25,90\n1,7.5,80\n3,6.5,85\n",
        tram_tsv="riders\trep\tdelay\n70\t1\t4.5\n75\t2\t5.75\n71\t3\t5\n",
        plot_png="",
    )
    (tmp_path / "~$bus.xlsx").write_text("left by a spreadsheet")
    assert delays_in(tmp_path, metric="delay") == DELAYS
    assert list(delays_in([tmp_path / "tram.tsv", tmp_path / "bus.csv"], metric="delay")) == ["tram", "bus"]
    printed = json.loads(cli("analyze", "bus.csv", "tram.tsv", "--json", cwd=tmp_path).stdout)
    assert [row["mean"] for row in printed["estimates"] if row["metric"] == "riders"] == [85, 72]


@pytest.mark.parametrize(
    ("name", "text", "replication"),
    [
        ("{line}_run{rep}.csv", "delay\n{delay}\n", None),
        ("{line}/rep-{rep}.txt", "{delay}\n", None),
        ("seed{rep}7-{line}.json", '{{\n"delay": {delay}\n}}', None),
        ("{line}_{rep}.csv", "delay\n{delay}\n", "file"),
        ("{line}/{rep}.csv", "step,delay\n0,0\n1,99\n2,{delay}\n", "file"),
        ("{line}_run{rep}.csv", "metric,value\ndelay,{delay}\nriders,80\n", None),
        ("{delay}.csv", "line,rep,delay\n{line},{rep},{delay}\n", None),
    ],
)
def test_a_file_for_each_run_gives_the_same_values(name, text, replication, tmp_path):
    metric = "delay" if "delay" in text.format(line="", rep=0, delay=0) else None
    assert delays_in(in_files(tmp_path, name, text), metric=metric, replication=replication) == DELAYS


def test_each_file_may_hold_one_replication_of_every_system(tmp_path):
    for j in range(3):
        write(tmp_path / "wide", **{f"run{j + 9}_csv": f"bus,tram\n{DELAYS['bus'][j]},{DELAYS['tram'][j]}\n"})
        rows = RUNS[RUNS.rep == j + 1].drop(columns="rep")
        write(tmp_path / "long", **{f"run{j + 9}_csv": rows.to_csv(index=False)})
    assert delays_in(tmp_path / "wide") == delays_in(tmp_path / "long") == DELAYS


def test_files_that_hold_the_same_systems_are_told_apart_by_file(tmp_path):
    write(
        tmp_path,
        dry_csv=RUNS.to_csv(index=False),
        wet_csv=RUNS.assign(delay=RUNS.delay * 2).to_csv(index=False),
    )
    with pytest.raises(InputError, match="--by file,line "):
        analyze(tmp_path)
    assert delays_in(tmp_path, "file,line")["file=wet, line=tram"] == [9, 11.5, 10]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"stops_4_csv": "y\n1.5\n", "stops_8_csv": "y\n2.5\n"},
            "each file holds one run.*--replication file",
        ),
        (
            {"a_csv": "y\n1.5\n2\n", "b_csv": "z\n1.5\n2\n"},
            "a.csv has the columns 'y', but .*b.csv has .*'z'",
        ),
        ({"a_csv": "y\n1.5\n2\n", "b_csv": "y\n1.5\nlost\n3\n"}, r"b\.csv, row 3, column 1.*'lost'"),
        ({"a_csv": "y\n1.5\n2\n", "a_tsv": "y\n1.5\n2\n"}, "the same name"),
        ({"a_csv": "y\n1.5\n2\n", "b_csv": ""}, r"b\.csv is empty"),
        (
            {"a_csv": "rep,A,B\n1,1.5,2\n2,2.5,3\n", "b_csv": "rep,A,B\n3,1,2.5\n4,2,4\n"},
            "parts of one table",
        ),
        ({f"{day}_csv": "line,y\nbus,1.5\ntram,2.5\n" for day in ("dry", "wet")}, "one run each"),
        (
            {f"run{j}_csv": f"y\n1.{j}\n2.{j}\n3.2{j}\n" for j in (1, 2)},
            r"replication 1 is in row 2 of .*run1\.csv too",
        ),
        (
            {f"{day}{j}_csv": f"line,y\n{'ab'[j % 2]},{j}.5\n" for day in ("dry", "wet") for j in range(4)},
            "'dry', 'wet', whose names may hold a setting",
        ),
        ({"notes_md": "none"}, "holds only 'notes.md'"),
    ],
)
def test_files_that_could_be_misread_together_are_refused(files, words, tmp_path):
    with pytest.raises(InputError, match=words):
        analyze(write(tmp_path, **files), goal="min")
