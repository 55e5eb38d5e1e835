"""What Parquet, a workbook and other tools' files really hold."""

import csv
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest

from simselect import Compare, InputError, Recorded, analyze, select
from tests.driving import write

WAITS = {"extra": [4.5, 5.75, 5.0, 4.25], "today": [7.5, 8.25, 6.5, 9.0]}
RUNS = pd.DataFrame(
    {"scenario": name, "rep": j, "wait": wait} for name, own in WAITS.items() for j, wait in enumerate(own, 1)
)


def found(data, metric="wait", **said):
    return {system.name: (system.n, system.mean) for system in analyze(data, metric=metric, **said).systems}


def expected(prefix=""):
    return {prefix + name: (4, np.mean(own)) for name, own in WAITS.items()}


def as_parquet(frame, folder):
    frame.to_parquet(folder / "out.parquet")
    return folder / "out.parquet"


@pytest.mark.parametrize("order", ["scenario", "rep"])
def test_an_unnamed_index_of_names_gives_the_systems(order, tmp_path):
    frame = RUNS.sort_values(order).set_index("scenario").rename_axis(None)
    for data in (frame, as_parquet(frame, tmp_path)):
        assert found(data) == expected()
        assert "taken to name the systems" in analyze(data).reading[0]


@pytest.mark.parametrize(
    "frame",
    [
        pd.concat(rows.reset_index(drop=True) for _, rows in RUNS.groupby("scenario")).sort_index(),
        pd.concat({"pilot": RUNS[RUNS.rep < 3], "main": RUNS[RUNS.rep >= 3]}),
        RUNS.sample(frac=1, random_state=0),
    ],
)
def test_an_index_that_joining_or_sorting_has_left_gives_no_systems(frame, tmp_path):
    frame = frame.rename(columns={"scenario": "line"})
    assert found(frame) == found(as_parquet(frame, tmp_path)) == expected()


def test_an_index_that_parquet_stores_as_a_range_can_be_named(tmp_path):
    frame = pd.DataFrame(WAITS, index=pd.RangeIndex(4, name="k"))
    assert found(as_parquet(frame, tmp_path), None, replication="k") == expected()


def test_a_float32_setting_is_named_as_it_was_written(tmp_path):
    frame = RUNS.assign(rate=np.float32([0.1] * 4 + [0.3] * 4)).drop(columns="scenario")
    for data in (frame, as_parquet(frame, tmp_path), pyarrow.table(frame)):
        assert list(found(data, by="rate", baseline="rate=0.1")) == ["rate=0.1", "rate=0.3"]


@pytest.mark.parametrize("names", [("first-{i}.parquet", "second-{i}.parquet"), (None, None)])
def test_the_parts_of_a_partition_are_one_system(names, tmp_path):
    frame = RUNS.replace("today", "to/day")
    for name, part in zip(names, (frame[frame.rep < 3], frame[frame.rep >= 3])):
        part.to_parquet(tmp_path, partition_cols=["scenario"], basename_template=name)
    right = {name.replace("today", "to/day"): values for name, values in expected("scenario=").items()}
    assert found(tmp_path) == found(tmp_path, by="scenario") == right


@pytest.mark.parametrize("names", [("A", "B"), ("policy-1", "policy-2")])
def test_files_that_are_named_for_systems_stay_systems_in_a_folder_with_a_key(names, tmp_path):
    (tmp_path / "load=2").mkdir()
    for name, waits in zip(names, WAITS.values()):
        pd.DataFrame({"wait": waits}).to_parquet(tmp_path / "load=2" / f"{name}.parquet")
    assert list(found(tmp_path).items()) == list(zip(names, expected().values()))


def test_merged_labels_are_filled_down(tmp_path):
    RUNS.assign(beds=4).set_index(["scenario", "beds", "rep"]).to_excel(tmp_path / "out.xlsx")
    assert found(tmp_path / "out.xlsx", by="scenario,beds") == {
        f"scenario={name}, beds=4": values for name, values in expected().items()
    }
    assert "merged cell was taken to label" in analyze(tmp_path / "out.xlsx", by="scenario,beds").reading[0]


def test_a_merged_value_is_no_further_replication(tmp_path):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1.5, 2], [2.5, 3], [3.5, None]):
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.save(tmp_path / "out.xlsx")
    assert found(tmp_path / "out.xlsx", None) == {"a": (3, 2.5), "b": (2, 2.5)}


def test_a_merged_value_left_of_another_systems_is_no_further_replication(tmp_path):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1.5, 2], [2.5, 3], [None, 4]):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "out.xlsx")
    assert found(tmp_path / "out.xlsx", None) == {"a": (2, 2), "b": (3, 3)}


def with_formulas(path, values, asks_to_calculate):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1.5, "=A2+1"], [2.5, "=A3+1"]):
        book.active.append(row)
    book.calculation.fullCalcOnLoad = asks_to_calculate
    book.save(path.with_name("plain.xlsx"))
    saved = iter(values)
    with zipfile.ZipFile(path.with_name("plain.xlsx")) as plain, zipfile.ZipFile(path, "w") as filled:
        for name in plain.namelist():
            filled.writestr(
                name,
                re.sub(rb"</f><v\s*(/>|></v>)", lambda _: b"</f><v>%d</v>" % next(saved), plain.read(name)),
            )
    return path


def test_placeholder_zeros_are_refused_and_true_values_are_read(tmp_path):
    path = tmp_path / "out.xlsx"
    with pytest.raises(InputError, match="row 2, column 2: this formula has no saved value"):
        analyze(with_formulas(path, [0, 0], asks_to_calculate=True))
    assert found(with_formulas(path, [0, 0], asks_to_calculate=False), None)["b"] == (2, 0)
    assert found(with_formulas(path, [0, 4], asks_to_calculate=True), None)["b"] == (2, 2)


def test_a_very_long_cell_is_passed_over(tmp_path):
    limit = csv.field_size_limit()
    RUNS.assign(trace=["1, " * limit + "x", *"abcdefg"]).to_csv(tmp_path / "out.csv", index=False)
    assert found(tmp_path / "out.csv") == expected()
    assert csv.field_size_limit() == limit


def test_a_slip_in_a_metric_is_refused_unless_another_metric_is_asked_for(tmp_path):
    RUNS.assign(cost=["9.2x", "NA", *range(6)]).to_csv(tmp_path / "out.csv", index=False)
    with pytest.raises(InputError, match=r"row 2, column 4 \('cost'\): '9.2x' is not a number"):
        analyze(tmp_path / "out.csv")
    assert "'9.2x' in row 2" in analyze(tmp_path / "out.csv", goal="min", metric="wait").reading[0]


def test_two_spellings_of_one_number_are_not_pooled_in_silence(tmp_path):
    text = "version,wait\n" + "".join(
        f"{version},{wait}\n" for version, own in zip(["1.1", "1.10"], WAITS.values()) for wait in own
    )
    result = analyze(write(tmp_path, out_csv=text) / "out.csv", by="version")
    assert [warning for warning in result.warnings if "'1.1' and '1.10' are the same number" in warning]


def test_designs_with_codes_still_find_their_recorded_output(tmp_path):
    write(tmp_path, designs_csv="hour\n08\n10\n", out_csv="hour,wait\n08,1\n08,2\n10,3\n10,5\n")
    recorded = Recorded(tmp_path / "out.csv", by="hour")
    result = select(recorded, tmp_path / "designs.csv", Compare(replications=2))
    assert [row.mean for row in result.estimates] == [1.5, 4]


def test_repasts_parameter_map_is_joined_on_the_run(tmp_path):
    runs = RUNS.assign(run=range(1, 9), foxes=[5] * 4 + [10] * 4, randomSeed=RUNS.rep, size=50)
    steps = pd.concat([runs.assign(tick=1.0, wait=0), runs.assign(tick=2.0)]).assign(
        hares=lambda rows: rows.run * 3
    )
    steps[["run", "tick", "wait", "hares"]].to_csv(tmp_path / "Out.txt", index=False)
    runs[["run", "randomSeed", "size", "foxes"]][::-1].to_csv(
        tmp_path / "Out.batch_param_map.txt", index=False
    )
    right = dict(zip(["foxes=5", "foxes=10"], expected().values()))
    assert found(tmp_path) == found(tmp_path / "Out.txt") == right
    runs[["run", "foxes"]][1:].to_csv(tmp_path / "Out.batch_param_map.txt", index=False)
    with pytest.raises(InputError, match="run '1' is not in"):
        analyze(tmp_path)


def records(settings):
    lines = ["run,type,module,name,attrname,attrvalue,value"]
    for run, servers in enumerate(settings):
        lines.append(f"Net-{run}-x,scalar,Net.sink,drops:count,,,{run}")
        lines.append(f"Net-{run}-x,runattr,,,repetition,{run % 3},")
        lines += [
            f"Net-{run}-x,itervar,,,servers,{servers},",
            f"Net-{run}-x,scalar,Net.sink,delay:mean,,,{run}.5",
        ]
    return "\n".join(lines)


def test_omnetpps_records_are_refused_only_if_their_runs_differ_in_a_setting(tmp_path):
    write(tmp_path, two_csv=records([2, 2, 2, 4, 4, 4]), one_csv=records([2, 2, 2]))
    with pytest.raises(InputError, match="runs differ in 'servers'"):
        analyze(tmp_path / "two.csv", metric="delay:mean")
    assert list(found(tmp_path / "one.csv", "delay:mean").values()) == [(3, 1.5)]
