"""`Compare`'s intervals, and every result as data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simselect import KN, Best, Compare, Kim, Result, analyze, select
from tests.driving import cli, counts, write

SYSTEMS = {"present": {"mean": 5, "sd": 1}, "calm": {"mean": 3, "sd": 1.2}, "wild": {"mean": 5, "sd": 4}}


def model(mean, sd, rng):
    return {"same": rng.normal(), "wait": rng.normal(mean, sd) + rng.normal(0, sd) * (mean == 3)}


def run(procedure, model=model, systems=SYSTEMS, **options):
    return select(model, systems, procedure, seed=1, workers=0, **options)


def waits(result):
    table = pd.DataFrame(result.observations())
    return {name: table.wait[table.system == name].to_numpy() for name in SYSTEMS}


def estimate(result, system, metric="wait"):
    (found,) = (row for row in result.estimates if (row.system, row.metric) == (system, metric))
    return found


@pytest.mark.parametrize("crn", [False, True])
def test_a_fixed_sample_gives_scipys_intervals(crn):
    result = run(Compare(baseline="present", replications=12, alpha=0.1), crn=crn)
    data = waits(result)
    for name in ("calm", "wild"):
        pair = data[name], data["present"]
        test = stats.ttest_rel(*pair) if crn else stats.ttest_ind(*pair, equal_var=False)
        row = estimate(result, name)
        assert (row.difference_low, row.difference_high) == pytest.approx(test.confidence_interval(0.95))
        assert (row.low, row.high) == pytest.approx(
            stats.ttest_1samp(data[name], 0).confidence_interval(1 - 0.1 / 3)
        )


def test_each_system_stops_at_its_own_precision():
    result = run(Compare(precision={"wait": 0.3}))
    assert all(0.25 < (row.high - row.low) / 2 <= 0.3 for row in result.estimates if row.metric == "wait")
    assert counts(result)[0] < counts(result)[2] / 5


def test_one_system_and_a_bare_number():
    (row,) = run(Compare(precision="2%"), lambda rng: rng.normal(10), {"only": {}}).estimates
    assert row.metric == "value" and row.high - row.mean <= 0.02 * row.mean and row.difference is None


def test_a_stopped_comparison_shows_its_intervals_and_what_is_needed():
    result = run(Compare(baseline="present", precision={"wait": 0.05}), max_replications=200)
    assert result.guarantee is None and estimate(result, "calm").difference_high < 0
    assert "needs about" in str(result)


def test_a_metric_that_is_sometimes_missing_is_said_to_be():
    def gappy(mean, sd, rng, replication):
        return model(mean, sd, rng) | ({"late": rng.normal()} if replication % 4 else {})

    result = run(Compare(replications=20), gappy)
    assert estimate(result, "calm", "late").n == 15
    assert any("'late' is missing in 15 of the 60 replications" in warning for warning in result.warnings)


def test_best_reuses_a_comparisons_replications(tmp_path):
    run(Compare(baseline="present", replications=200), crn=True, run_dir=tmp_path)
    result = run(Best(delta=1), goal="min", metric="wait", crn=True, run_dir=tmp_path)
    assert (result.selected, result.cost.reused, result.cost.simulated) == ("calm", 600, 0)


@pytest.mark.parametrize(
    ("procedure", "base"),
    [(KN(delta=0.3), "calm"), (Best(delta=0.3), "calm"), (Kim(delta=0.3, standard="wild"), "wild")],
)
def test_under_crn_differences_are_paired_whatever_the_counts(procedure, base):
    result = run(procedure, goal="min", metric="wait", crn=True)
    data = waits(result)
    assert [len(values) for values in data.values()] == counts(result) and len(set(counts(result))) > 1
    for name in SYSTEMS.keys() - {base}:
        n = min(len(data[name]), len(data[base]))
        row, test = estimate(result, name), stats.ttest_rel(data[name][:n], data[base][:n])
        assert (row.difference_low, row.difference_high) == pytest.approx(test.confidence_interval())
        assert estimate(result, name, "same").difference == 0


def test_observations_outlive_the_json_form_only_with_a_folder(tmp_path):
    result = run(Compare(replications=5), run_dir=tmp_path)
    again = Result.model_validate_json(result.model_dump_json())
    assert pd.DataFrame(again.observations()).equals(pd.DataFrame(result.observations()))
    with pytest.raises(ValueError, match="run_dir"):
        Result.model_validate_json(run(Compare(replications=5)).model_dump_json()).observations()


def test_analyze_gives_the_same_estimates_from_the_exported_observations(tmp_path):
    result = run(Compare(baseline="present", replications=12), crn=True, run_dir=tmp_path / "run")
    assert cli("report", "run", "--csv", "used.csv", "--estimates", "e.csv", cwd=tmp_path).returncode == 0
    expected = pd.DataFrame(result.estimates)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "e.csv"), expected)
    pd.testing.assert_frame_equal(
        pd.DataFrame(analyze(tmp_path / "used.csv", baseline="present").estimates), expected
    )


def test_analyze_takes_unequal_independent_samples_by_welch():
    rng = np.random.default_rng(0)
    data = {"a": rng.normal(size=9), "b": rng.normal(size=20)}
    row = analyze(data, baseline="a").estimates[1]
    expected = stats.ttest_ind(data["b"], data["a"], equal_var=False).confidence_interval()
    assert (row.difference_low, row.difference_high) == pytest.approx(expected)


@pytest.mark.slow
def test_the_shipped_comparison_reads_as_a_table_and_best_goes_on_from_it(tmp_path):
    cli("example", "clinic-compare", "d", cwd=tmp_path)
    text = cli("run", "d", "--workers", 0, "--run-dir", "run", cwd=tmp_path).stdout
    assert all(word in text for word in ("stay", "overtime", "extra-doctor", "better"))
    done = cli(
        "resume",
        "run",
        "--set",
        "procedure.name=best",
        "--delta",
        "5%",
        "--workers",
        0,
        "--json",
        cwd=tmp_path,
    )
    result = json.loads(done.stdout)
    assert result["selected"] == "extra-doctor" and result["cost"]["reused"] == 400


STUDY = """
goal = "max"
seed = 1
model.function = "model.py:model"
grid.mean = [0, 0.01, 0.02]
procedure.name = "best"
"""


def test_planning_from_the_command_line(tmp_path):
    write(tmp_path, study_toml=STUDY, model_py="def model(mean, rng): return {'x': rng.normal(mean)}")
    assert cli("run", ".", "--workers", 0, cwd=tmp_path).returncode == 2
    options = ["--max-seconds", 600, "--set", "max_replications=2000"]  # The count ends it, on any machine.
    first = cli("run", ".", "--workers", 0, *options, "--run-dir", "run", cwd=tmp_path)
    assert first.returncode == 0 and "further time" in first.stdout and "--delta D" in first.stderr
    options = ["--delta", 0.1, "--set", "max_replications="]
    further = cli("resume", "run", "--workers", 0, *options, "--json", cwd=tmp_path)
    assert json.loads(further.stdout)["margin"] <= 0.1
    limit = "procedure.subject_to.x={at_least = 5, tolerance = 1}"
    assert cli("resume", "run", "--workers", 0, "--set", limit, cwd=tmp_path).returncode == 4
