"""`Compare` with a baseline in each condition."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simselect import Analysis, Compare, InputError, Recorded, Result, Selection, analyze, grid, select
from tests.driving import cli, write
from tests.rates import assert_promise_kept

FACTORS = {"random": 1.2, "cyclic": 1.0, "shortest": 0.9}
DESIGNS = grid(policy=list(FACTORS), load=[1, 2, 4])
CYCLIC = {"policy": "cyclic"}
PAIRS = {
    f"policy={policy}, load={load}": f"policy=cyclic, load={load}"
    for policy in ("random", "shortest")
    for load in (1, 2, 4)
}


def delay(policy, load, rng):
    own = rng.normal(0, load, 3)[list(FACTORS).index(policy)]
    return 10 * load * FACTORS[policy] + rng.normal(0, 2) + own


def run(procedure, designs=DESIGNS, model=delay, **options):
    return select(model, designs, procedure, seed=1, workers=0, **options)


def samples(result):
    table = pd.DataFrame(result.observations())
    return {name: rows.to_numpy() for name, rows in table.groupby("system").value}


def baselines(found):
    return {row.system: row.baseline for row in found.estimates if row.baseline is not None}


@pytest.mark.parametrize("crn", [False, True])
def test_each_interval_is_scipys_against_the_partner_with_alpha_shared_among_all_six(crn):
    result = run(Compare(baseline=CYCLIC, replications=12, alpha=0.12), crn=crn)
    data = samples(result)
    assert baselines(result) == PAIRS
    for row in result.estimates:
        if row.system not in PAIRS:
            assert row.difference is None
            continue
        pair = data[row.system], data[PAIRS[row.system]]
        test = stats.ttest_rel(*pair) if crn else stats.ttest_ind(*pair, equal_var=False)
        assert (row.difference_low, row.difference_high) == pytest.approx(test.confidence_interval(0.98))
    assert "differences from policy=cyclic in each condition" in result.guarantee


@pytest.mark.parametrize(
    "settings",
    [{"precision": 1.0}, {"precision": 8.0, "ranges": (-30, 90)}, {"replications": 30, "ranges": (-30, 90)}],
    ids=str,
)
def test_a_condition_gets_what_it_would_get_alone_at_its_share_of_alpha(settings):
    # One policy in each of two conditions whose noise is the same, so that pooling their skewness changes nothing.
    def shifted(policy, load, rng):
        return delay(policy, 1, rng) + load * FACTORS[policy]

    designs = grid(policy=["cyclic", "shortest"], load=[1, 4])
    together = run(Compare(baseline=CYCLIC, alpha=0.1, **settings), designs, shifted, crn=True)
    rows = {row.system: row for row in together.estimates}
    for load in (1, 4):
        question = Compare(baseline=f"policy=cyclic, load={load}", alpha=0.05, **settings)
        _, alone = run(
            question, grid(policy=["cyclic", "shortest"], load=[load]), shifted, crn=True
        ).estimates
        row = rows[alone.system]
        assert (row.n, row.difference_low, row.difference_high) == pytest.approx(
            (alone.n, alone.difference_low, alone.difference_high)
        )


def all_intervals_hold(settings, crn, seed):
    rng = np.random.default_rng(seed)
    means = np.array([10 * one["load"] * FACTORS[one["policy"]] for one in DESIGNS])
    sds = np.array([one["load"] ** 0.5 for one in DESIGNS])
    data = rng.normal(means[:, None], sds[:, None], (len(DESIGNS), 2000)) + crn * rng.normal(0, 3, 2000)
    selection = Selection(Compare(baseline=CYCLIC, **settings), DESIGNS, crn=crn)
    places = {f"policy={one['policy']}, load={one['load']}": place for place, one in enumerate(DESIGNS)}
    while not selection.done:
        for request in selection.ask():
            values = data[places[request.system], request.start : request.stop]
            selection.tell(request.system, request.start, values)
    rows = {row.system: row for row in selection.result().estimates}
    return all(
        rows[name].difference_low <= means[places[name]] - means[places[base]] <= rows[name].difference_high
        for name, base in PAIRS.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "crn"),
    [({"replications": 8}, True), ({"precision": 1.2}, True), ({"precision": 1.2}, False)],
    ids=str,
)
def test_the_intervals_of_all_the_conditions_hold_together(settings, crn):
    assert_promise_kept(lambda seed: all_intervals_hold(settings, crn, seed))


def test_a_baseline_runs_only_as_long_as_its_own_condition_needs():
    result = run(Compare(baseline=CYCLIC, precision=1.0), crn=True)
    n = {system.name: system.n for system in result.systems}
    for base in set(PAIRS.values()):
        assert n[base] == max(n[name] for name in PAIRS if PAIRS[name] == base)
    assert n["policy=cyclic, load=1"] < n["policy=cyclic, load=4"] / 3


@pytest.mark.parametrize(
    ("baseline", "designs", "words"),
    [
        (CYCLIC, [*DESIGNS, {"policy": "random", "load": 9}], "'policy=random, load=9' has no baseline"),
        (
            CYCLIC,
            {"a": DESIGNS[3], "b": DESIGNS[3], "c": DESIGNS[0]},
            "'c' has more than one baseline: 'a', 'b'",
        ),
        ({"polcy": "cyclic"}, DESIGNS, "Did you mean 'policy'"),
        ({"policy": "cyclc"}, DESIGNS, "no system has those values.*cyclic"),
        (CYCLIC, DESIGNS[3:6], "each is a baseline"),
        ("policy=cyclic", DESIGNS, "give a mapping: baseline = {'policy': 'cyclic'}"),
    ],
)
def test_a_baseline_that_does_not_pair_every_system_is_refused(baseline, designs, words):
    with pytest.raises(InputError, match=words):
        run(Compare(baseline=baseline, replications=2), designs)


@pytest.mark.parametrize("baseline", [{}, 3, {"policy": print}, {"load": float("nan")}])
def test_a_baseline_that_could_not_be_stored_is_refused(baseline):
    with pytest.raises(ValueError, match="baseline"):
        Compare(baseline=baseline, replications=2)


def test_a_baseline_may_fix_several_parameters_and_need_not_spell_a_floats_noise():
    designs = grid(a=[0.1, 0.1 + 0.2], b=[(1, 2), (3, 4)], c=[0, 1])
    question = Compare(baseline={"a": 0.3, "b": (1, 2)}, replications=2)
    found = baselines(run(question, designs, lambda a, b, c, rng: rng.normal()))
    assert len(found) == 6
    assert all(base == f"a={0.1 + 0.2}, b=[1, 2], {name[-3:]}" for name, base in found.items())


@pytest.mark.slow
def test_a_folder_keeps_the_partners_of_conditions_that_it_cannot_tell_apart(tmp_path):
    shapes = {"flat": lambda: 0, "steep": lambda: 5}
    designs = {f"{p} {name}": {"policy": p, "shape": shapes[name]} for p in FACTORS for name in shapes}
    question = Compare(baseline=CYCLIC, replications=3)
    result = run(question, designs, lambda policy, shape, rng: shape() + rng.normal(), run_dir=tmp_path)
    stored = Result.model_validate_json(cli("report", ".", "--json", cwd=tmp_path).stdout)
    assert baselines(stored)["random steep"] == "cyclic steep"
    assert stored.estimates == result.estimates


def test_a_selection_and_its_result_come_back_from_a_pickle_and_from_json():
    whole = run(Compare(baseline=CYCLIC, precision=1.5), crn=True)
    data = samples(whole)
    selection = Selection(whole.procedure, DESIGNS, crn=True)
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, data[request.system][request.start : request.stop])
        selection = pickle.loads(pickle.dumps(selection))
    assert selection.result().estimates == whole.estimates
    again = Result.model_validate_json(whole.model_dump_json())
    assert (again.procedure, again.estimates, str(again)) == (whole.procedure, whole.estimates, str(whole))


STUDY = """
seed = 1
crn = true
model.function = "model.py:delay"
grid = { policy = ["random", "cyclic", "shortest"], load = [1, 2, 4] }
procedure = { name = "compare", baseline = { policy = "cyclic" }, precision = 0.3 }
"""


@pytest.mark.slow
def test_a_study_that_is_stopped_and_resumed_ends_as_one_call_does(tmp_path):
    write(
        tmp_path,
        study_toml=STUDY,
        model_py="def delay(policy, load, rng): return rng.normal(load, len(policy) / 4)",
    )
    stopped = cli(
        "run", ".", "--workers", 0, "--run-dir", "run", "--set", "max_replications=100", cwd=tmp_path
    )
    assert stopped.returncode == 3 and "Changes from policy=cyclic in each condition" in stopped.stdout
    resumed = cli("resume", "run", "--workers", 0, "--set", "max_replications=", "--json", cwd=tmp_path)
    whole = run(
        Compare(baseline=CYCLIC, precision=0.3),
        model=lambda policy, load, rng: rng.normal(load, len(policy) / 4),
        crn=True,
    )
    assert json.loads(resumed.stdout)["estimates"] == list(map(dict, whole.estimates))


@pytest.mark.slow
def test_existing_output_gives_the_same_estimates_by_its_columns_or_by_its_names(tmp_path):
    result = run(Compare(baseline=CYCLIC, replications=6), crn=True)
    table = pd.DataFrame(result.observations())
    table.to_csv(tmp_path / "names.csv", index=False)
    sweep = pd.DataFrame(DESIGNS).loc[np.arange(9).repeat(6)].assign(value=table.value.to_numpy())
    by = ["policy", "load"]
    printed = cli("analyze", "names.csv", "--baseline", "policy=cyclic", "--json", cwd=tmp_path).stdout
    for found in (
        analyze(sweep, by=by, baseline=CYCLIC),
        Analysis.model_validate_json(printed),
        select(Recorded(sweep, by=by), None, result.procedure, crn=True),
    ):
        rows = pd.DataFrame(found.estimates).set_index("system")
        pd.testing.assert_frame_equal(
            rows, pd.DataFrame(result.estimates).set_index("system"), check_like=True
        )
        assert str(found).startswith("Changes from policy=cyclic in each condition")


def test_a_system_with_that_very_name_is_the_one_baseline():
    data = {
        name: [1.0, 2.0, 4.0] for name in ("policy=cyclic", "policy=cyclic, load=1", "policy=random, load=1")
    }
    assert set(baselines(analyze(data, baseline="policy=cyclic")).values()) == {"policy=cyclic"}
