"""Run folders and continuing a run, in one process."""

import json
import random
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import simselect
from simselect import KN, InputError, ModelError, Rinott, SteadyState, Vectorized, grid, select
from tests.driving import answer, cli, script, write
from tests.models import NEAR, normal


@pytest.fixture
def run(tmp_path):
    def run(model=normal, systems=NEAR, procedure=None, **options):
        defaults = {"goal": "max", "seed": 5, "workers": 0, "run_dir": tmp_path / "run"}
        return select(model, systems, procedure or KN(delta=0.2), **defaults | options)

    return run


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        return database.execute(statement).fetchall()


def test_a_finished_run_is_reused_whole_and_reported_alike(run, tmp_path):
    first, again = run(), run(seed=None)
    assert answer(again) == answer(first) == answer(run(run_dir=None))
    assert (again.cost.simulated, again.cost.reused) == (0, first.cost.simulated)
    assert json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout) | {"cost": 0} == json.loads(
        first.model_dump_json()
    ) | {"cost": 0}
    assert "call select again" in cli("resume", "run", cwd=tmp_path).stderr


def test_the_cost_of_a_dead_call_is_read_from_its_chunks(run, tmp_path):
    first = run(max_replications=60).cost
    true = run(procedure=Rinott(delta=0.1)).cost
    sql(tmp_path / "run", "UPDATE calls SET cost = NULL")
    read = json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)["cost"]
    assert (read["simulated"], read["reused"], read["workers"]) == (true.simulated, first.simulated, 0)
    assert read["model_seconds"] == pytest.approx(true.model_seconds) and 0 < read["efficiency"] <= 1


def steady(mean, rng):
    while True:
        yield rng.normal(mean)


MODELS = {
    "function": normal,
    "steady": SteadyState(steady, 2, 3),
    "vectorized": Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), 16),
}


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"procedure": KN(delta=0.1)},
        {"procedure": Rinott(delta=0.3)},
        {"systems": [{"mean": 0.45}, *NEAR[:0:-1]]},
        {"goal": "min"},
    ],
)
def test_continuing_with_other_settings_reuses_what_applies(run, kind, changes, pool):
    assert run(MODELS[kind], max_replications=100, workers=pool).status == "stopped"
    result = run(MODELS[kind], **changes)
    assert answer(result) == answer(run(MODELS[kind], **changes, run_dir=None))
    assert result.cost.reused >= 30


def test_no_stored_replication_is_run_again_even_past_a_gap(run, tmp_path):
    calls = []

    def model(mean, rng, replication):
        calls.append((mean, replication))
        return rng.normal(mean)

    expected = run(model, procedure=Rinott(delta=0.05))
    middle = "(SELECT max(id) / 2 + 1 FROM chunks)"
    (lost,) = sql(
        tmp_path / "run", f"DELETE FROM chunks WHERE id = {middle} RETURNING length(observations) / 8"
    )
    calls.clear()
    assert answer(run(model, procedure=Rinott(delta=0.05), verify=False)) == answer(expected)
    assert lost[0] <= len(calls) <= lost[0] + 40  # and perhaps the first stage's look-ahead


def test_another_metric_reuses_the_stored_ones_up_to_a_nan(run):
    def model(mean, rng, replication):
        return {"a": rng.normal(mean), "b": rng.normal(-mean), "c": np.nan if replication == 4 else 1}

    run(model, metric="a")
    result = run(model, metric="b")
    assert answer(result) == answer(run(model, metric="b", run_dir=None)) and result.cost.reused
    with pytest.raises(ModelError, match="replication 4"):
        run(model, metric="c")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seed": 6}, "seed = 6.*has 5"),
        ({"crn": True}, "crn = True"),
        ({"systems": {"mean=0.0": {"mean": 1}, "b": {"mean": 0}}}, "'mean=0.0' has mean = 1.*has 0.0"),
        ({"model": MODELS["vectorized"]}, "block"),
        ({"model": lambda mean, rng: rng.normal(mean, 1.01)}, "model has changed.*verify=False"),
        ({"model": lambda mean, rng: rng.normal(mean) + (mean == 0.4)}, "changed.*'mean=0.4'"),
        ({"metric": "cost"}, "single number"),
    ],
)
def test_a_call_that_does_not_fit_is_refused_and_changes_nothing(run, changes, words, tmp_path):
    run(max_replications=60)
    before = (tmp_path / "run/run.sqlite").read_bytes()
    with pytest.raises(InputError, match=words):
        run(**changes)
    assert (tmp_path / "run/run.sqlite").read_bytes() == before


def test_a_change_to_a_system_that_has_lost_is_refused_too(run):
    assert run().selected != "mean=0.0"
    with pytest.raises(InputError, match="changed.*'mean=0.0'"):
        run(lambda mean, rng: rng.normal(mean) + 9 * (mean == 0))


def shifted(shift):
    return lambda rng: rng.normal(shift)


def test_a_change_that_a_parameters_description_leaves_out_is_refused(run):
    def model(policy, rng):
        return policy(rng)

    run(model, {"a": {"policy": shifted(0)}, "b": {"policy": shifted(2)}})
    with pytest.raises(InputError, match="changed.*'a'"):
        run(model, {"a": {"policy": shifted(9)}, "b": {"policy": shifted(2)}})


def test_a_call_without_the_changed_system_does_not_clear_it(run):
    def edited(mean, rng):
        return rng.normal(mean) + 9 * (mean == 0)

    run()
    run(edited, NEAR[1:])
    with pytest.raises(InputError, match="changed.*'mean=0.0'"):
        run(edited)


STUDY = 'goal = "max"\nmodel.function = "model.py:f"\ngrid.x = [0, 1]\nprocedure = {name = "kn", delta = 1}'


@pytest.mark.parametrize(
    ("name", "line"),
    [("means_py", "from means import MEANS"), ("means_json", "MEANS = eval(open('means.json').read())")],
)
def test_an_edit_to_a_file_that_the_model_reads_as_it_runs_is_refused(name, line, tmp_path):
    start = "MEANS = " if name == "means_py" else ""
    model = f"def f(x):\n    {line}\n    return MEANS[x]"
    write(tmp_path, study_toml=STUDY, model_py=model, **{name: f"{start}[0, 1]"})
    assert cli("run", ".", "--run-dir", "run", "--workers", 0, cwd=tmp_path).returncode == 0
    write(tmp_path, **{name: f"{start}[100, 1]"})
    assert "model has changed" in cli("resume", "run", cwd=tmp_path).stderr


def test_a_folder_moved_beside_another_study_keeps_its_own(tmp_path):
    write(tmp_path / "a", study_toml=STUDY, model_py="f = lambda x: x")
    write(tmp_path / "b", study_toml=STUDY.replace("max", "min"), model_py="f = lambda x: -x")
    cli("run", "a", "--run-dir", "a/run", "--workers", 0, "--set", "max_replications=1", cwd=tmp_path)
    (tmp_path / "a/run").rename(tmp_path / "b/run")
    assert cli("resume", "b/run", "--set", "max_replications=", cwd=tmp_path).stdout.startswith(
        "Selected: x=1"
    )


def test_a_parameter_that_holds_a_set_is_the_same_in_every_process(tmp_path):
    source = """
    import dataclasses, simselect
    Ward = dataclasses.make_dataclass("Ward", ["kinds"])
    systems = {name: {"ward": Ward(frozenset("abcdef"))} for name in "xy"}
    result = simselect.select(lambda ward: 1, systems, simselect.KN(delta=1), goal="max", workers=0, run_dir="run")
    print(result.cost.reused > 0)
    """
    assert [script(tmp_path, source, env={"PYTHONHASHSEED": seed}).stdout for seed in "12"] == [
        "False\n",
        "True\n",
    ]


def test_a_steady_state_replay_that_uses_up_the_time_is_mentioned(run, caplog):
    run(MODELS["steady"], procedure=KN(delta=1e-3), max_replications=2000)
    assert not caplog.messages
    run(MODELS["steady"], procedure=KN(delta=1e-3), max_seconds=1e-4)
    assert "replayed" in caplog.text


def test_rounding_is_forgiven_and_the_check_can_be_skipped(run):
    run(max_replications=60)
    assert run(lambda mean, rng: rng.normal(mean) * (1 + 1e-13), max_replications=90).cost.reused
    assert run(lambda mean, rng: rng.normal(mean) + 1, verify=False).cost.reused


def test_a_model_known_not_to_repeat_is_not_checked_and_keeps_its_warning(run):
    def model(mean):
        return random.SystemRandom().gauss(mean, 1)

    run(model, max_replications=60)
    assert "does not repeat" in run(model).warnings[0]


def test_mending_a_crash_keeps_the_work_before_it(run, pool):
    with pytest.raises(ModelError):
        run(lambda mean, rng, replication: rng.normal(mean) / (replication != 30 or {}["bug"]), workers=pool)
    result = run()
    assert answer(result) == answer(run(run_dir=None)) and result.cost.reused >= 60


def test_a_keyboard_interrupt_goes_on_up_after_saving(run):
    def interrupt(event):
        if event.kind == "eliminated":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(on_event=interrupt)
    result = run()
    assert result.cost.reused >= 4 * min(system.n for system in result.systems)


def test_a_second_driver_in_the_same_process_is_refused(run):
    def second(event):
        if refused:
            return
        with pytest.raises(InputError, match="in use by another run"):
            run()
        refused.append(True)

    refused = []
    run(on_event=second)
    assert refused


def other_database(folder):
    folder.mkdir()
    sql(folder, "CREATE TABLE theirs (x)")


def overwrite(folder, offset):
    with open(folder / "run.sqlite", "r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 64)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: sql(folder, "PRAGMA user_version = 4"), "format version 4.*Upgrade"),
        (
            lambda folder: sql(
                folder, "UPDATE chunks SET observations = zeroblob(length(observations)) WHERE id = 2"
            ),
            "chunk 2",
        ),
        (lambda folder: sql(folder, "UPDATE calls SET settings = '{'"), "damaged"),
        (lambda folder: overwrite(folder, 0), "damaged"),
        (lambda folder: overwrite(folder, 4096), "damaged"),
        (
            lambda folder: (folder / "run.sqlite").write_bytes((folder / "run.sqlite").read_bytes()[:9000]),
            "damaged",
        ),
        (lambda folder: (shutil.rmtree(folder), other_database(folder)), "not written by simselect"),
        (
            lambda folder: (folder / "run.sqlite").rename(folder / "thesis.tex"),
            "not a run folder.*thesis.tex|holds no run",
        ),
    ],
)
def test_a_damaged_foreign_or_newer_folder_is_refused_and_left_alone(run, tmp_path, spoil, words):
    run()
    spoil(folder := tmp_path / "run")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=words):
        run()
    report = cli("report", "run", cwd=tmp_path)
    assert report.returncode == 2 and "Traceback" not in report.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_file_in_the_folders_place_is_left_alone(run, tmp_path):
    (tmp_path / "run").write_text("mine")
    with pytest.raises(InputError, match="Cannot use the run folder"):
        run()


def test_known_values_of_every_stream():
    """These are part of the folder format. If they change, every stored run is lost."""

    def first(model, crn=False):
        result = select(
            model, grid(x=[1, 2]), simselect.OCBA(budget=4, n0=2), goal="max", seed=7, crn=crn, workers=0
        )
        return result.systems[0].mean

    assert [
        first(lambda x, rng: rng.integers(10**9)),
        first(lambda x, rng: rng.integers(10**9), crn=True),
        first(lambda x, rng: rng.spawn(2)[1].integers(10**9)),
        first(lambda x, seed: seed),
        first(lambda x: random.getrandbits(30)),
        first(lambda x: np.random.randint(10**9)),
        first(Vectorized(lambda x, rng, size: rng.integers(10**9, size=size), 1)),
        first(SteadyState(lambda x, rng: iter(rng.integers(10**9, size=99)), 2, 1)),
    ] == [
        431402206.5,
        783067853.5,
        485959638.0,
        271843112.5,
        297983281.5,
        857036833.5,
        431402206.5,
        732334626.25,
    ]
