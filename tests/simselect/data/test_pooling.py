"""However a sweep is laid out and saved, every value is under the right system, or the table is refused."""

import ast
import contextlib
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from simselect import InputError, analyze, grid
from simselect.data.observations import read_observations
from tests.driving import write
from tests.simselect.data.sweeps import AXES, FORMS, LAYOUTS, NUMBERINGS, Sweep
from workers.messages import Needed


def waits_in(data, by=None, metric="wait", **said):
    read = read_observations(data, Needed(metric, compares=metric is not None), by, **said)
    return {name: columns["wait"].tolist() for name, columns in read.systems.items()}


def groups(waits):
    return sorted(map(sorted, waits.values()))


def advised_by(error):
    found = re.search(r"\(by=(\[.*?\])\)", str(error))
    return found and ast.literal_eval(found[1])


@pytest.mark.slow
@settings(max_examples=120, phases=[Phase.generate])
@given(
    keys=st.lists(st.sampled_from(list(AXES)), min_size=1, max_size=3, unique=True),
    layout=st.sampled_from(LAYOUTS),
    numbering=st.sampled_from(NUMBERINGS),
    form=st.sampled_from(FORMS),
    count=st.sampled_from([1, 3, 4, 6]),
    shuffled=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_a_random_sweep_is_read_right_or_refused(
    keys, layout, numbering, form, count, shuffled, seed, tmp_path_factory
):
    sweep = Sweep(keys, layout, numbering, count, seed)
    if shuffled:
        sweep.shuffle()
    data = sweep.saved(form, tmp_path_factory.mktemp("sweep"))
    has_runs = layout == "netlogo" or numbering != "none"
    is_ordered = layout == "netlogo" or numbering not in ("seed", "none") or not shuffled

    if layout == "steps" and not has_runs:
        with pytest.raises(InputError, match="time steps"):
            waits_in(data, keys)
    else:
        found = waits_in(data, keys)
        assert groups(found) == groups(sweep.waits)
        assert found == sweep.waits or not is_ordered

    for too_few in (None, keys[:-1], keys[1:]):
        try:
            found = waits_in(data, too_few or None)
        except InputError as error:
            if not advised_by(error):
                continue
            found = waits_in(data, advised_by(error))
        assert groups(found) == groups(sweep.waits)

    # Two runs of one parameter look just like two replications with a column for each system.
    if count > 1 or len(sweep.waits) > 2:
        with contextlib.suppress(InputError):
            assert groups(waits_in(data, metric=None)) == groups(sweep.waits)


def yard(count):
    """Runs of 3 x 2 designs."""
    rng = np.random.default_rng(5)
    designs = grid(cranes=[2, 4, 6], rule=["near", "oldest"])
    return pd.DataFrame(
        design | {"rep": j, "wait": round(rng.normal(60 / design["cranes"]), 3)}
        for design in designs
        for j in range(count)
    )


def as_blocks(frame):
    blocks = frame.groupby(["cranes", "rule"])
    return "\n".join(f"{key}\n{rows[['rep', 'wait']].to_csv(index=False)}" for key, rows in blocks)


def with_merged_cells(frame):
    is_first = frame.cranes.diff() != 0
    return frame.assign(cranes=frame.cranes.astype(str).where(is_first, "")).to_csv(index=False)


def pivoted(frame, index, columns):
    return frame.pivot(index=index, columns=columns, values="wait")


WAYS = {
    "two header rows": lambda frame: pivoted(frame, "rep", ["cranes", "rule"]).to_csv(),
    "a row for each design": lambda frame: pivoted(frame, ["cranes", "rule"], "rep").to_csv(),
    "a row for each design, with words": lambda frame: (
        pivoted(frame, ["cranes", "rule"], "rep").add_prefix("run ").to_csv()
    ),
    "one parameter across": lambda frame: pivoted(frame, ["cranes", "rep"], "rule").to_csv(),
    "a table of means": lambda frame: frame.groupby(["cranes", "rule"]).wait.agg(["mean", "std"]).to_csv(),
    "a cross table of means": lambda frame: frame.pivot_table("wait", "cranes", "rule").to_csv(),
    "a block for each design": as_blocks,
    "a header for each design": lambda frame: "".join(
        rows.to_csv(index=False) for _, rows in frame.groupby(["cranes", "rule"])
    ),
    "merged cells": with_merged_cells,
    "merged cells, unnumbered": lambda frame: with_merged_cells(frame.drop(columns="rep")),
    "parameters last": lambda frame: frame[["wait", "rule", "cranes"]].to_csv(index=False),
    "sorted by the output": lambda frame: frame.drop(columns="rep").sort_values("wait").to_csv(index=False),
    "a run is missing": lambda frame: frame.drop(columns="rep", index=5).to_csv(index=False),
    "shuffled, and a run is missing": lambda frame: (
        frame.drop(columns="rep", index=5).sample(frac=1, random_state=1).to_csv(index=False)
    ),
    "numbered within each rule": lambda frame: frame.assign(rep=frame.groupby("rule").cumcount()).to_csv(
        index=False
    ),
    "a counter of its own name": lambda frame: frame.rename(columns={"rep": "k"}).to_csv(index=False),
    "without a header": lambda frame: frame.to_csv(index=False, header=False),
    "with an outcome in words": lambda frame: (
        frame.assign(
            rule=frame.rule.map({"near": 1, "oldest": 2}), ended=np.where(frame.wait % 1 < 0.3, "jam", "ok")
        )
        .drop(columns="rep")
        .to_csv(index=False)
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("by", [None, "rule"])
def test_a_sweep_saved_in_another_way_is_refused_until_its_parameters_are_named(way, by, tmp_path):
    with pytest.raises(InputError):
        analyze(write(tmp_path, out_csv=WAYS[way](yard(4))) / "out.csv", by=by)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cranes,wait\n2,30.5\n4,15.25\n6,9.75\n", "'cranes'.*3 designs with one run each"),
        ("load,wait,cost\n0.2,1.51,9.1\n0.4,2.75,8.3\n0.6,4.1,9.9\n0.8,9.3,7.2\n", "'load'.*4 designs"),
        (
            "cranes,wait,cost\n" + "".join(f"{n},{60 / n},{n**1.5}\n" for n in range(1, 9)),
            "'cranes'.*8 designs",
        ),
        ("design,wait,cost\n1,4.5,9.1\n2,2.5,8.3\n3,5.1,9.9\n4,3.3,7.2\n5,4.4,9\n", "'design'.*5 designs"),
    ],
)
def test_one_run_of_each_value_of_one_parameter_is_not_a_column_for_each_system(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        analyze(write(tmp_path, out_csv=text) / "out.csv")


def test_a_parameter_that_counts_from_0_is_not_taken_for_the_replication():
    designs = pd.DataFrame(grid(lanes=[0.0, 1.0, 2.0], spares=[0.0, 1.0, 2.0, 3.0]))
    designs.insert(0, "Iteration", designs.index + 1)
    frame = designs.assign(wait=np.random.default_rng(0).normal(20, 1, 12)).sample(frac=1, random_state=0)
    for by in (None, "lanes"):
        with pytest.raises(InputError, match="12 designs with one run each.*--replication") as raised:
            analyze(frame, goal="min", by=by)
        assert "--by" not in str(raised.value)


@pytest.mark.parametrize(
    "labels",
    [[0, 1, 2, 3], ["#0", "#1", "#2", "#3"], ["w", "x", "y", "z"], [10, 20, 30, 40], [0.5, 1.5, 2.5, 3.5]],
)
def test_the_column_that_the_user_names_pairs_the_replications(labels):
    frame = yard(4)
    expected = waits_in(frame, "cranes,rule")
    frame["rep"] = [labels[j] for j in frame.rep]
    frame = frame.rename(columns={"rep": "k"})
    reordered = pd.concat([frame[:4], frame[:3:-1]])
    with pytest.raises(InputError, match="--replication"):
        waits_in(frame, "cranes,rule")
    assert waits_in(reordered, "cranes,rule", replication="K") == expected
    with pytest.raises(InputError, match="--by cranes,rule "):
        waits_in(reordered, replication="k")


def test_replication_overrules_a_column_that_only_looks_like_a_setting():
    frame = yard(8)
    frame.insert(3, "antithetic", frame.rep % 2)
    with pytest.raises(InputError, match="'antithetic'.*say --replication rep"):
        waits_in(frame, "cranes,rule")
    assert waits_in(frame, "cranes,rule", replication="rep") == waits_in(yard(8), "cranes,rule")


def test_a_count_that_the_systems_share_through_their_random_numbers_is_output():
    frame = yard(5).drop(columns="rep")
    frame.insert(2, "ships", [103, 96, 111, 99, 108] * 6)
    assert waits_in(frame, "cranes,rule") == waits_in(yard(5), "cranes,rule")


@pytest.mark.parametrize(
    ("said", "words"),
    [
        ({"replication": "repp"}, "replication names 'repp'.*Did you mean 'rep'"),
        ({"replication": "rule"}, "by or metric names that column too"),
        ({"replication": 2}, "the header of one column"),
    ],
)
def test_a_bad_replication_is_refused(said, words):
    with pytest.raises(InputError, match=words):
        waits_in(yard(2), "cranes,rule", **said)


SCALARS = "Config,Replication,Module,Name,Value\n" + "".join(
    f"{config},#{j},{module},{name},{level + j / 4}\n"
    for config, delay in (("slow", 8), ("fast", 3))
    for j in range(3)
    for module, name, level in (
        ("host", "latency", delay),
        ("host", "drops", 40.5),
        ("router", "drops", 70.5),
    )
)


def test_metrics_that_a_column_of_any_header_names_are_not_pooled(tmp_path):
    path = write(tmp_path, out_csv=SCALARS) / "out.csv"
    with pytest.raises(InputError, match="'latency', 'drops'.*--metric latency"):
        analyze(path, by="Config", metric="Value", goal="min")
    with pytest.raises(InputError, match="--by Config,Module "):
        analyze(path, by="Config", metric="drops", goal="min")
    found = analyze(path, by="Config", metric="latency", goal="min")
    assert [(system.n, system.mean) for system in found.systems] == [(3, 3.25), (3, 8.25)]


def jaamsim(scenarios, intervals):
    gap = "\t" * intervals
    lines = [f"Scenario\tReplication\t[Dock].Delay{gap}\t[Gate].Count{gap}"]
    for number in range(1, scenarios + 1):
        lines += [f"{number}\t{j}\t{number + j / 2}{gap}\t{50.0 + j}{gap}" for j in (1, 2, 3)]
        half_widths = ["\t1.2421", "\t2.4841"] if intervals else ["", ""]
        lines += [f"{number}\t\t{number + 1.0}{half_widths[0]}\t52.0{half_widths[1]}", ""]
    return "\n".join(lines)


@pytest.mark.parametrize("intervals", [True, False])
def test_jaamsims_rows_of_means_are_skipped(intervals, tmp_path):
    path = write(tmp_path, out_dat=jaamsim(2, intervals)) / "out.dat"
    found = analyze(path, goal="min", metric="[Dock].Delay")
    assert [(system.name, system.n, system.mean) for system in found.systems] == [("1", 3, 2), ("2", 3, 3)]


def test_a_run_that_lost_its_number_is_not_skipped_as_a_row_of_means(tmp_path):
    path = write(tmp_path, out_dat=jaamsim(2, False).replace("2\t3\t", "2\t\t")) / "out.dat"
    with pytest.raises(InputError, match="no replication number"):
        analyze(path)


@pytest.mark.parametrize("goal", [None, "min"])
def test_a_lone_scenario_is_one_system_with_its_metrics(goal, tmp_path):
    found = analyze(write(tmp_path, out_dat=jaamsim(1, True)) / "out.dat", goal=goal)
    assert [(row.system, row.metric, row.mean) for row in found.estimates] == [
        ("1", "[Dock].Delay", 2),
        ("1", "[Gate].Count", 52),
    ]
