"""Each piece of advice that the reader gives is followed, and ends in a right reading or a true refusal."""

import re
import shlex
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

from simselect import InputError, analyze

WAITS = np.random.default_rng(0).normal([[9], [5]], 0.5, (2, 6)).round(3)
MEANS = sorted(WAITS.mean(axis=1))
RUNS = pd.DataFrame(
    {"scenario": name, "rep": j, "wait": wait}
    for name, own in zip("ab", WAITS)
    for j, wait in enumerate(own, 1)
)
BEDS = RUNS.rename(columns={"scenario": "beds"}).replace({"a": 4, "b": 8})
WIDE = pd.DataFrame({"old": WAITS[0], "new": WAITS[1]})
ONE_EACH = pd.DataFrame({"wait": [8.1, 7.9, 8.4, 8.0, 8.3], "gamma": [0.91, 0.93, 0.95, 0.92, 0.94]})


def with_steps(frame, header, count):
    """Rows about each value, whose mean it is."""
    steps = range(1, count + 1)
    rows = pd.concat(
        frame.assign(**{header: step}, wait=frame.wait + step - np.mean(steps)) for step in steps
    )
    rows = rows.sort_index(kind="stable")
    return rows[[*frame.columns.drop("wait"), header, "wait"]]


def in_files(frame, name, columns):
    return {
        name.format(**rows.iloc[0]): rows[columns] for _, rows in frame.groupby(re.findall(r"{(\w+)}", name))
    }


@dataclass
class Case:
    data: object  # a frame, or frames by their files' names
    advice: str  # a pattern. Its group, if it has one, holds the flags to add.
    said: dict = field(default_factory=lambda: {"metric": "wait"})
    then: dict = field(default_factory=dict)  # settings that the advice leaves to the user
    edited: object = None  # the data, once the advice is followed
    refusal: str | None = None  # what is truly said then, if it is not read


AGAIN = BEDS.rename(columns={"beds": "params_beds", "wait": "value"})
EMA = BEDS.rename(columns={"beds": "policy", "rep": "scenario"}).assign(model="m")
TRACE = pd.DataFrame(
    {"when": range(0, 200, 5), "old": np.sin(np.arange(40) / 4), "new": np.cos(np.arange(40) / 4)}
)
CASES = {
    "a parameter": Case(BEDS, r"probably (--by \S+)"),
    "a counter of its own name": Case(
        BEDS.rename(columns={"rep": "k"}).sample(frac=1, random_state=0).eval("k = k - 1").assign(x=0.5),
        r"(--by \S+|--replication \S+)",
        {"metric": "wait", "by": "beds"},
    ),
    "a counter that may be a parameter": Case(
        WIDE[:4].assign(k=range(4))[["k", "old", "new"]],
        r"say (--replication \S+)\.",
        {},
        edited=WIDE.assign(k=range(6)),
    ),
    "an output that alternates": Case(
        RUNS.assign(side=RUNS.rep % 2)[["scenario", "rep", "side", "wait"]], r"say (--replication \S+)\."
    ),
    "metrics in rows": Case(
        RUNS.assign(drops=40.5).melt(["scenario", "rep"], var_name="what"), r"as in (--metric \w+)", {}
    ),
    "values without a header": Case(
        RUNS.assign(drops=40.5).melt(["scenario", "rep"], value_name="x"),
        "Head their values' column 'value'",
        edited=RUNS.assign(drops=40.5).melt(["scenario", "rep"]),
    ),
    "a few rows for each run": Case(with_steps(RUNS, "guest", 3), "with --reduce", then={"reduce": "mean"}),
    "many rows for each run": Case(
        in_files(with_steps(RUNS, "step_time", 12), "{scenario}_run{rep}.csv", ["step_time", "wait"]),
        "each run has many rows.*--reduce(?!.*--by file,step_time)",
        then={"reduce": "mean"},
    ),
    "unlike rows for each run": Case(
        pd.concat([RUNS.eval("wait = wait - 1"), RUNS.eval("wait = wait + 1")]),
        "each run has many rows.*--reduce",
        then={"reduce": "mean"},
    ),
    "one row twice": Case(pd.concat([RUNS, RUNS[:1]]), "Keep one", edited=RUNS),
    "steps of runs that no header names": Case(
        with_steps(RUNS.rename(columns={"rep": "k"}), "step", 3),
        "Name that column with --replication.*--reduce",
        then={"replication": "k", "reduce": "mean"},
    ),
    "reduce without runs": Case(
        with_steps(RUNS.rename(columns={"rep": "k"}), "guest", 3),
        "Name it with --replication",
        {"metric": "wait", "reduce": "mean"},
        {"replication": "k"},
    ),
    "reduce with rival counters": Case(
        with_steps(RUNS, "iteration", 3), "Name the one that does", {"reduce": "mean"}, {"replication": "rep"}
    ),
    "reduce over a parameter": Case(
        with_steps(BEDS, "guest", 3), "list it in --by", {"metric": "wait", "reduce": "mean"}, {"by": "beds"}
    ),
    "reduce over phases": Case(
        pd.concat(with_steps(RUNS, "guest", 2).assign(phase=phase) for phase in ("am", "pm")),
        r"If it is not, say (--replication \S+)\.",
        {"metric": "wait", "reduce": "mean"},
    ),
    "a trace": Case(
        TRACE,
        "Give each a file, such as today_run1.csv",
        {},
        {"reduce": "mean"},
        edited=in_files(with_steps(RUNS, "when", 12), "{scenario}_run{rep}.csv", ["when", "wait"]),
    ),
    "a trace that is reduced as it is": Case(
        TRACE, "--reduce", {}, {"reduce": "mean"}, refusal="only one run"
    ),
    "a file for each run": Case(
        in_files(RUNS, "{scenario}_{rep}.csv", ["wait"]), r"say (--replication file)"
    ),
    "files that may be parts": Case(
        in_files(RUNS.assign(rep=range(12)), "{scenario}.csv", ["rep", "wait"]), r"say (--by file)"
    ),
    "a setting in the files' names": Case(
        in_files(
            BEDS.replace({"beds": {4: "low", 8: "high"}}).assign(line="x"),
            "{beds}{rep}.csv",
            ["line", "wait"],
        ),
        r"add file to --by, and say (--replication file)",
        {"metric": "wait", "by": "line"},
        {"by": "line,file"},
    ),
    "files with other columns": Case(
        {"runs.csv": RUNS, "notes.csv": ONE_EACH}, "Name only the files of output", edited={"runs.csv": RUNS}
    ),
    "a table on its side": Case(
        RUNS.pivot(index="scenario", columns="rep", values="wait").add_prefix("rep ").reset_index(),
        "Transpose",
        {},
        edited=WIDE,
    ),
    "a calculated column": Case(WIDE.eval("difference = old - new"), "Delete it", {}, edited=WIDE),
    "a row of totals": Case(
        pd.concat([RUNS, pd.DataFrame([["Total", 12, 84.0]], columns=RUNS.columns)]),
        "row 14.*'Total' looks like a row of totals",
        edited=RUNS,
    ),
    "a missing replication": Case(RUNS.drop(index=2), "Add it, or delete it for all", edited=RUNS),
    "a name in two spellings": Case(RUNS.assign(scenario=[*"aaaAAAbbbbbb"]), "spell them alike", edited=RUNS),
    "a metric that names no column": Case(WIDE, "Leave metric out", then={"metric": None}),
    "one run of each design": Case(
        ONE_EACH, "a design with one run(?!.*Leave metric)", then={"by": "beds"}, edited=BEDS
    ),
    "one run of each, with by at once": Case(
        ONE_EACH, "in --by", then={"by": "gamma"}, refusal="fewer than 2"
    ),
    "one run of each, with dates": Case(
        ONE_EACH.assign(started=[f"2001-01-0{day} 10:00" for day in range(1, 6)]),
        "a design with one run(?!.*not a number)",
        then={"by": "beds"},
        edited=BEDS,
    ),
    "replications of unnamed systems": Case(
        RUNS[["wait"]].assign(cost=WAITS.ravel() * 2.1),
        "headed 'system'",
        edited=RUNS.rename(columns={"scenario": "system"}),
    ),
    "Optuna's trials": Case(
        AGAIN.drop(columns="rep").rename_axis("number").reset_index(),
        "trial of an optimiser.*list the parameters' columns in --by",
        {},
        {"by": "params_beds"},
        edited=AGAIN,
    ),
    "Optuna's trials, by too few parameters": Case(
        AGAIN.assign(params_x=np.arange(12) / 7),
        "differ in 'params_x'",
        {"by": "params_beds"},
        {"by": "params_beds,params_x"},
        refusal="no replication|fewer than 2",
    ),
    "Optuna's dashboard": Case(
        ONE_EACH.rename(columns={"wait": "Value"}).rename_axis("Trial Number").reset_index(),
        "trial of an optimiser",
        {},
        {"by": "gamma"},
        refusal="fewer than 2",
    ),
    "the EMA workbench": Case(
        EMA[["scenario", "policy", "model", "wait"]], r"say (--by policy --replication scenario)\."
    ),
}


def saved(data, folder):
    folder.mkdir()
    for name, frame in (data if isinstance(data, dict) else {"out.csv": data}).items():
        frame.to_csv(folder / name, index=False)
    return folder


def as_settings(flags):
    words = shlex.split(flags)
    return {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2])}


@pytest.mark.parametrize("name", CASES)
def test_advice_ends_in_a_right_reading_or_a_true_refusal(name, tmp_path):
    case = CASES[name]
    with pytest.raises(InputError, match=case.advice) as raised:
        analyze(saved(case.data, tmp_path / "given"), goal="min", **case.said)
    flags = "".join(re.search(case.advice, str(raised.value)).groups())
    settings = case.said | as_settings(flags) | case.then
    data = saved(case.data if case.edited is None else case.edited, tmp_path / "advised")
    if case.refusal is not None:
        with pytest.raises(InputError, match=case.refusal):
            analyze(data, goal="min", **settings)
        return
    systems = analyze(data, goal="min", **settings).systems
    assert [system.n for system in systems] == [6, 6]
    assert sorted(system.mean for system in systems) == pytest.approx(MEANS)


def test_columns_of_unlike_sizes_are_read_as_systems_only_with_a_warning():
    def is_warned(frame):
        return any("read as a system" in warning for warning in analyze(frame, goal="min").warnings)

    assert is_warned(ONE_EACH.assign(tolerance=[0.0021, 0.0007, 0.0034, 0.0012, 0.0028]))
    assert not is_warned(WIDE)
    assert not is_warned(pd.DataFrame({"2 beds": WAITS[0] * 1000, "3 beds": WAITS[1]}))
