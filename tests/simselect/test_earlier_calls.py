"""Warnings that rest on what an earlier call did."""

import itertools

import pytest

from simselect import Best, Cheapest, Compare, Vectorized, grid, select

PLANS = {f"plan {number}": {} for number in range(8)}


def noise_model():
    return Vectorized(lambda rng, size: rng.normal(size=size), block=100)


def is_told(result, words):
    return any(words in warning for warning in result.warnings)


def winner_and_another(model, **options):
    winner = select(model, PLANS, Best(delta=1), goal="max", seed=1, workers=0, **options).selected
    other = next(name for name in PLANS if name != winner)
    return {other: {}, winner: {}}


@pytest.mark.parametrize("seed, is_flattered", [(1, True), (2, False)])
def test_comparing_a_winner_on_the_replications_that_picked_it_is_warned_of(seed, is_flattered):
    model = noise_model()
    result = select(model, winner_and_another(model), Compare(replications=30), seed=seed, workers=0)
    assert is_told(result, "An earlier call picked") == is_flattered


def test_a_run_folder_remembers_which_system_was_picked(tmp_path):
    pair = winner_and_another(noise_model(), run_dir=tmp_path / "run")
    result = select(
        noise_model(), pair, Compare(replications=30), seed=1, workers=0, run_dir=tmp_path / "run"
    )
    assert is_told(result, "An earlier call picked")


def test_comparing_all_the_systems_allows_for_the_picking():
    model = noise_model()
    winner_and_another(model)
    result = select(model, PLANS, Compare(replications=30), seed=1, workers=0)
    assert not is_told(result, "An earlier call picked")


def test_another_system_with_the_winners_name_is_not_called_flattered():
    def model(tills, rng):
        return rng.normal(tills)

    def plans(*counts):
        return {f"plan {place}": {"tills": count} for place, count in enumerate(counts)}

    assert select(model, plans(1, 9, 2), Best(delta=1), goal="max", seed=1, workers=0).selected == "plan 1"
    for tills, is_flattered in (5, False), (9, True):
        result = select(model, plans(1, tills), Compare(replications=30), seed=1, workers=0)
        assert is_told(result, "An earlier call picked") == is_flattered


def test_a_leak_is_remembered_until_the_model_is_mended():
    class Settings:
        nurses, beds = 1, 10

    def set_up(changes):
        for name, value in changes.items():
            setattr(Settings, name, value)

    def ward(rng, **changes):
        set_up(changes)
        return rng.normal(Settings.nurses + Settings.beds)

    def is_distrusted():
        systems = {"as it is": {}, "nurses": {"nurses": 2}, "beds": {"beds": 20}}
        result = select(ward, systems, Compare(replications=30), seed=1, workers=0)
        return is_told(result, "One system changes another's output")

    assert is_distrusted()
    assert is_distrusted()  # though every system now has the same settings

    def set_up(changes):  # noqa: F811
        for name, value in ({"nurses": 1, "beds": 10} | changes).items():
            setattr(Settings, name, value)

    assert not is_distrusted()


def late_losses(insured, loss, rng, size):
    """Without insurance, the second half of each block has the loss."""
    costs = rng.normal(130 if insured else 100, 5, size)
    if not insured:
        costs[size // 2 :] += loss
    return {"cost": costs}


def after_a_long_comparison(procedure, loss, folder):
    model = Vectorized(late_losses, block=400)
    systems = grid(insured=[0, 1], loss=[loss])
    select(model, systems, Compare(replications=400), seed=1, workers=0, run_dir=folder)
    return select(model, systems, procedure, goal="min", metric="cost", seed=1, workers=0, run_dir=folder)


QUESTIONS = [
    Best(delta=5),
    Cheapest(cost="insured", subject_to={"cost": {"at_most": 140, "tolerance": 5}}),
    Compare(precision=10),
]


@pytest.mark.parametrize("procedure, loss", list(itertools.product(QUESTIONS, [0, 200])))
def test_stored_replications_that_contradict_an_answer_are_warned_of(procedure, loss, tmp_path):
    result = after_a_long_comparison(procedure, loss, tmp_path / "run")
    assert is_told(result, "contradict this answer") == bool(loss)


def test_a_better_system_that_misses_a_limit_on_a_parameter_contradicts_nothing(tmp_path):
    question = Best(delta=5, subject_to={"insured": {"at_least": 1, "tolerance": 0.1}})
    result = after_a_long_comparison(question, 0, tmp_path / "run")
    assert result.systems[1].name == result.selected
    assert not is_told(result, "contradict this answer")
