"""Tables with a row for each customer or time step. pandas gives the expected values."""

import json

import ciw
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simselect import Compare, InputError, Recorded, analyze, select
from simselect.data.observations import read_observations
from tests.driving import cli, reported, write
from workers.messages import Needed

WAYS = ["mean", "sum", "last", "max", "min"]


def visits(seed=0, steps="patient", count=None):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {"scenario": name, "run": run, steps: step, "wait": rng.gamma(2, level), "cost": rng.integers(5, 50)}
        for name, level in (("today", 4), ("extra", 2))
        for run in range(1, 5)
        for step in range(1, 1 + (count or rng.integers(3, 15)))
    )


def expected(frame, way, metric="wait"):
    values = frame.groupby(["scenario", "run"])[metric].agg(way)
    return {name: pytest.approx(values[name].tolist()) for name in ("today", "extra")}


def read(data, metric="wait", **said):
    found = read_observations(data, Needed(metric), **said)
    return {name: columns[found.keys[0]].tolist() for name, columns in found.systems.items()}


def in_files(frame, folder):
    for (name, run), rows in frame.groupby(["scenario", "run"]):
        rows.drop(columns=["scenario", "run"]).to_csv(folder / f"{name}_run{run}.csv", index=False)
    return folder


def as_csv(frame, folder, **options):
    frame.to_csv(folder / "out.csv", **options)
    return folder / "out.csv"


FORMS = {
    "a frame": lambda frame, folder: frame,
    "with pandas' index": as_csv,
    "decimal commas": lambda frame, folder: as_csv(frame, folder, sep=";", decimal=",", index=False),
    "a file for each run": in_files,
    "a row for each metric": lambda frame, folder: frame.melt(
        ["scenario", "run"], ["wait", "cost"], "metric"
    ),
    "runs in turn": lambda frame, folder: frame.sort_values(frame.columns[2], kind="stable"),
    "seeds for runs": lambda frame, folder: frame.rename(columns={"run": "seed"}).eval("seed = 17 * seed"),
}


@given(
    st.sampled_from(WAYS),
    st.sampled_from(list(FORMS)),
    st.sampled_from(["patient", "id", "day"]),
    st.integers(0, 99),
)
def test_each_way_gives_what_pandas_gives_however_the_rows_are_saved(
    tmp_path_factory, way, form, steps, seed
):
    frame = visits(seed, steps)
    data = FORMS[form](frame, tmp_path_factory.mktemp("rows"))
    assert read(data, reduce=way) == expected(frame, way)
    assert read(data, "cost", reduce={"wait": "mean", "cost": way}) == expected(frame, way, "cost")


def test_a_column_for_each_system_is_reduced_and_its_counter_is_no_system():
    frame = visits(count=6)
    wide = frame.pivot(index=["run", "patient"], columns="scenario", values="wait").reset_index()
    assert read(wide, None, reduce="sum") == expected(frame, "sum")


def test_a_value_that_is_the_same_in_all_of_a_runs_rows_is_summed_too():
    frame = visits().assign(served=1)
    assert read(frame, "served", reduce="sum") == expected(frame, "sum", "served")


def test_the_last_row_is_that_of_the_last_step_or_else_there_is_a_warning():
    frame = visits(steps="day")
    assert read(frame.sample(frac=1, random_state=0), reduce="last") == expected(frame, "last")
    events = frame.assign(time=frame.pop("day") + np.linspace(0, 0.9, len(frame)))
    assert read(events[::-1], reduce="last") == expected(events, "last")
    shuffled = analyze(events.sample(frac=1, random_state=0), reduce="last")
    assert [warning for warning in shuffled.warnings if "'time' does not rise" in warning]


def test_missing_values_are_left_out_with_a_warning_and_a_slip_is_refused(tmp_path):
    frame = visits()
    frame.loc[1, "wait"] = None
    assert read(frame, reduce="mean") == expected(frame, "mean")
    assert [warning for warning in analyze(frame, reduce="mean").warnings if "no value for 'wait'" in warning]
    with pytest.raises(InputError, match="row 3, column 4.*'9.2x' is not a number"):
        read(as_csv(frame, tmp_path, index=False, na_rep="9.2x"), reduce="mean")


def test_using_only_the_last_step_is_a_warning_everywhere_until_reduce_is_set(tmp_path):
    path = as_csv(visits(steps="day", count=5), tmp_path, index=False)
    question = Compare(replications=4)
    recorded = select(Recorded(path), None, question, run_dir=tmp_path / "run")
    for result in (analyze(path, goal="min", metric="wait"), recorded, reported(tmp_path / "run")):
        assert all("--reduce" in text for text in (result.model_dump_json(), result.html(), str(result)))
    settled = select(Recorded(path, reduce="last"), None, question, run_dir=tmp_path / "run")
    assert settled.estimates == recorded.estimates
    for result in (settled, reported(tmp_path / "run")):
        assert "--reduce" not in str(result)
        assert "The rows of each replication were reduced to their last value." in result.reading


def test_what_is_left_out_is_in_the_result_and_on_its_page_as_text(tmp_path):
    frame = visits().assign(**{"<b>ward": "north"})
    result = analyze(write(in_files(frame, tmp_path), plot_png=""), reduce={"wait": "mean"})
    assert result.reading == [
        "The columns 'patient', 'cost', '<b>ward' are left out.",
        "The rows of each replication were reduced to the mean of 'wait'.",
        "These files are left out, as they are no tables: 'plot.png'.",
    ]
    assert "&lt;b&gt;ward" in result.html() and "<b>ward" not in result.html()


def test_the_command_and_a_study_take_reduce(tmp_path):
    frame = visits()
    as_csv(frame, tmp_path)
    study = """
    model = {data = "out.csv", reduce = {wait = "max", cost = "sum"}}
    procedure = {name = "compare", replications = 4}
    """
    write(tmp_path, study_toml=study)
    means = frame.groupby(["scenario", "run"]).agg({"wait": "max", "cost": "sum"}).groupby("scenario").mean()
    flags = (["--reduce", "wait=max,cost=sum"], ["--reduce", "wait=max", "--reduce", "cost=sum"])
    for command in (["run", "."], *(["analyze", "out.csv", *own] for own in flags)):
        rows = json.loads(cli(*command, "--json", cwd=tmp_path).stdout)["estimates"]
        assert [row["mean"] for row in rows] == pytest.approx(
            [means[row["metric"]][row["system"]] for row in rows]
        )
        assert len(rows) == 4
    assert "must be 'mean'" in cli("analyze", "out.csv", "--reduce", "median", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("data", "reduce", "words"),
    [
        (visits(), {"cost": "sum"}, "'wait' is needed, but reduce leaves it out"),
        (visits(), {"wiat": "sum"}, "Did you mean 'wait'"),
        (visits(), {"run": "sum", "wait": "sum"}, "which system or run"),
        (visits(steps="id").drop(columns="run"), "sum", "no column is known to say which run"),
        (visits(steps="iteration"), "sum", "'run', 'iteration' could say which run"),
        (visits().assign(wait="inf"), "sum", "an infinite value"),
        (visits()[["scenario", "run"]], "sum", "no column holds numbers"),
        ({"a": [1, 2], "b": [2, 3]}, "sum", "the data is no table"),
    ],
)
def test_a_reduce_that_cannot_be_followed_is_refused(data, reduce, words):
    with pytest.raises(InputError, match=words):
        analyze(data, metric="wait", reduce=reduce)


def sweep():
    return pd.concat([visits(beds).assign(beds=beds) for beds in (1, 2, 3)], ignore_index=True)


@pytest.mark.parametrize(
    "frame",
    [
        sweep(),
        sweep().sort_values(["scenario", "run"], kind="stable"),
        sweep().query("not (beds == 2 and run == 4)"),
        sweep().sample(frac=1, random_state=0),
        sweep().query("patient == 1").drop(columns="patient"),
        sweep().eval("run = run + 10 * beds")[["scenario", "beds", "run", "patient", "wait"]],
        sweep().drop(columns="beds").rename(columns={"patient": "step"}),
    ],
    ids=[
        "outer loop",
        "inner loop",
        "a run missing",
        "shuffled",
        "one row each",
        "numbered on",
        "batches appended",
    ],
)
def test_runs_of_different_settings_are_never_reduced_together_in_silence(frame):
    try:
        said = " ".join(analyze(frame, by="scenario", metric="wait", reduce="mean").warnings)
    except InputError as error:
        said = str(error)
    assert "'beds'" in said or "starts again within a run" in said


def test_a_customers_own_kind_is_no_setting():
    frame = visits(count=30)
    frame["kind"] = np.random.default_rng(0).choice(["walk-in", "ambulance"], len(frame))
    assert not [warning for warning in analyze(frame, reduce="mean").warnings if "together" in warning]


def test_ciws_records_are_reduced_by_their_seed_and_are_warned_of_without_reduce():
    def records(servers, seed):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(1.5)],
            service_distributions=[ciw.dists.Exponential(1)],
            number_of_servers=[servers],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(40)
        return pd.DataFrame(simulation.get_all_records()).assign(servers=servers, seed=seed)

    frame = pd.concat(records(servers, seed) for servers in (2, 3) for seed in range(4))
    means = frame.groupby(["servers", "seed"]).waiting_time.mean().groupby("servers").mean()
    said = {"by": "servers", "metric": "waiting_time", "goal": "min"}
    result = analyze(frame, reduce="mean", **said)
    assert [system.mean for system in result.systems] == pytest.approx(means.tolist())
    assert not [warning for warning in result.warnings if "together" in warning]
    assert [warning for warning in analyze(frame, **said).warnings if "'seed' has several rows" in warning]
