"""The text and the page lead with what matters, and never contradict the answer."""

import html
import re

import numpy as np
import pytest

from simselect import (
    Best,
    Cheapest,
    Compare,
    Kim,
    Pareto,
    Result,
    Selection,
    Vectorized,
    analyze,
    grid,
    select,
)
from simselect.views.answers.lookup import answer_of
from simselect.views.charts import means, svg


def ask(model, systems, procedure, seed=1, **options):
    return select(model, systems, procedure, seed=seed, workers=0, **options)


def plain(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def figure(found, title):
    (markup,) = (part for part in found.html().split("<figure")[1:] if f"<h2>{title}</h2>" in part)
    return markup.partition("</figure>")[0]


def findings(found):
    sections = re.findall("<section>.*?<strong>(.*?)</strong>(.*?)</section>", found.html(), re.DOTALL)
    return {name: list(map(plain, re.findall("<li>(.*?)</li>", points))) for name, points in sections}


def plant(early, late, rng):
    noise = rng.normal(0, 0.1, 6) * (1 + early + abs(late)) ** 0.1
    return {f"early {i}": 100 - early + noise[i] for i in range(5)} | {"yield": 200 + late + noise[5]}


@pytest.fixture(scope="module")
def scenarios():
    settings = [(0, 0), (3, 2), (3, -80), (3, -20), (5, 2), (0, 120), (2, 0)]
    systems = {f"plan {i}": {"early": early, "late": late} for i, (early, late) in enumerate(settings)}
    return ask(plant, systems, Compare(baseline="plan 0", replications=20), crn=True)


def test_every_scenario_leads_with_its_own_largest_change_and_the_largest_comes_first(scenarios):
    told = findings(scenarios)
    assert list(told)[:3] == ["plan 5", "plan 2", "plan 3"] and len(told) == 6
    firsts = [told[name][0].split(",")[0] for name in list(told)[:3]]
    assert firsts == ["yield: +60%", "yield: -40%", "yield: -10%"]
    assert told["plan 2"][-1] == "3 more clear changes, of up to about 3%"


def test_one_picture_has_every_scenario_by_every_metric(scenarios):
    cells = re.findall('<td style="padding[^>]*>(.*?)</td>', figure(scenarios, "Every change from plan 0"))
    assert len(cells) == 6 * 6 and cells[:5] == ["+1%", "-40%", "-10%", "+1%", "+60%"]


def test_with_many_metrics_the_reader_is_told_what_chance_alone_would_show(scenarios):
    words = "an average of up to 0.3 of the changes would still look clear by chance"  # 6 metrics at 5% each
    assert words in plain(scenarios.html()) and words in " ".join(str(scenarios).split())


def test_of_many_systems_the_print_and_the_page_have_both_extremes():
    data = {
        f"s{i}": 50 + (i * 37 % 150) / 5 - 20 * (i == 99) + np.array([0, 0.01 * i**0.1, 0.02])
        for i in range(150)
    }
    found = analyze(data, baseline="s0")
    means = {name: values.mean() for name, values in data.items() if name != "s0"}
    for name in (max(means, key=means.get), min(means, key=means.get)):
        assert f" {name} " in str(found) and name in findings(found)


def hill(x, rng, size, y=0):
    """The luck that all share is far larger than any gap between them."""
    own = rng.normal(0, 0.1, (10, 3, 2, size))[x, y]
    luck = rng.normal(0, 3, size)
    return {"score": luck - 0.1 * (x - 4.5) ** 2 - y + own[0], "risk": luck + x / 3 + own[1]}


def on_the_hill(procedure, systems, **options):
    """Runs in which a design far from the top has the highest plain mean."""
    runs = [
        ask(Vectorized(hill, block=10), systems, procedure, seed, crn=True, **options) for seed in range(8)
    ]
    tops = [max(run.systems, key=lambda system: system.metrics.get("score", system.mean)) for run in runs]
    misleading = [
        run for run, top in zip(runs, tops) if abs(top.parameters["x"] - 4.5) > 1 or top.parameters.get("y")
    ]
    assert misleading
    return misleading


@pytest.fixture
def drawn(monkeypatch):
    """What each drawing is given, in place of the drawing."""
    found = []
    for module in (means, svg):
        monkeypatch.setattr(
            module, "svg", lambda draw, *_: found.append(getattr(draw, "func", draw).__self__)
        )

    def last_drawing(result):
        list(answer_of(result).pictures())
        return found[-1]

    return last_drawing


SCORE = {"goal": "max", "metric": "score"}


def test_under_crn_a_curve_is_the_leaders_mean_plus_each_paired_difference(drawn):
    for result in on_the_hill(Best(delta=0.03), grid(x=range(10)), **SCORE):
        seen = result.observations()
        values = [seen["score"][seen["system"] == system.name] for system in result.systems]
        leader = seen["score"][seen["system"] == result.leader]
        expected = [leader.mean() + np.mean([a - b for a, b in zip(own, leader)]) for own in values]
        for form in (result, Result.model_validate_json(result.model_dump_json())):
            assert drawn(form).y.values == pytest.approx(expected)
        assert np.argmax(expected) in (4, 5)
        printed = [float(line.split()[2]) for line in str(result).splitlines() if line.startswith("x=")]
        assert printed == pytest.approx(sorted(expected, reverse=True), abs=0.01)


def test_under_crn_the_darkest_cell_is_at_the_top_of_the_hill(drawn):
    for result in on_the_hill(Best(delta=0.03), grid(x=range(10), y=range(3)), **SCORE):
        cells = drawn(result).cells
        assert np.unravel_index(cells.argmax(), cells.shape) in [(4, 0), (5, 0)]


def test_under_crn_the_trade_off_has_its_true_shape_and_the_answer_runs_along_it(drawn):
    objectives = {"score": {"goal": "max", "delta": 0.05}, "risk": {"goal": "min", "delta": 0.05}}
    for result in on_the_hill(Pareto(objectives=objectives), grid(x=range(10))):
        scatter = drawn(result)
        assert scatter.x.values.argmax() in (4, 5) and (np.diff(scatter.y.values) > 0).all()
        assert result.chosen[-4:] == ["x=3", "x=2", "x=1", "x=0"]


def test_under_crn_rivals_that_outlast_the_standard_are_drawn_against_the_answer():
    result = ask(
        Vectorized(hill, block=10), grid(x=[0, 4, 5]), Kim(delta=0.02, standard="x=0"), crn=True, **SCORE
    )
    assert result.systems[0].n < result.systems[1].n
    assert f"The mean score: difference from {result.selected}" in result.html()


def test_a_system_that_misses_a_limit_is_crossed_out_and_not_drawn_as_the_best(drawn):
    def shop(a, b, rng):
        return {"profit": a + b + rng.normal(0, 0.1), "mess": a + b + rng.normal(0, 0.1)}

    question = Best(delta=0.5, subject_to={"mess": {"at_most": 3.5, "tolerance": 0.3}})
    result = ask(shop, grid(a=range(3), b=range(4)), question, goal="max", metric="profit")
    heat_map = drawn(result)
    assert sorted(heat_map.crossed.tolist()) == [[1, 3], [2, 2], [2, 3]]
    assert np.nanmax(heat_map.cells) == pytest.approx(3, abs=0.2)


def queue(policy, servers, load, rng):
    delay = load / servers * {"a": 1.2, "b": 1.0, "c": 0.9}[policy] * rng.normal(1, 0.01)
    return {"delay": delay, "rate": 1 / (1 + delay)}


POLICIES = grid(policy=["a", "b", "c"], servers=[2, 5], load=[1, 2, 3, 5, 8, 13])


@pytest.mark.parametrize("baseline", [None, {"policy": "b"}])
def test_a_study_of_policies_is_printed_whole_and_has_a_line_for_each(baseline):
    result = ask(queue, POLICIES, Compare(baseline=baseline, replications=5), crn=True)
    assert all(str(result).count(f"{system.name} ") == 2 for system in result.systems)
    title = "The mean delay against load" + (
        ": difference from policy=b in each condition" if baseline else ""
    )
    words = plain(figure(result, title))
    assert all(part in words for part in ("policy=a", "policy=b", "policy=c", "servers=2", "servers=5"))


def test_each_policy_is_summed_up_over_the_conditions():
    question = Compare(baseline={"policy": "b"}, replications=5)
    told = findings(ask(queue, POLICIES, question, crn=True, goal="min", metric="delay"))
    assert list(told) == ["policy=c", "policy=a"]
    assert told["policy=c"][0].startswith(
        "The mean delay is clearly lower (better) in 12 of 12 conditions. It changes most at servers=2, load=13: -10%"
    )


def test_a_stopped_run_says_how_far_behind_its_leader_may_be():
    result = ask(
        lambda a, rng: rng.normal(), grid(a=[0, 1]), Best(delta=0.01), goal="max", max_replications=20
    )
    (bound,) = re.findall(r"may be up to (\S+) behind the best$", str(result).splitlines()[0])
    assert result.margin <= float(bound) < 1.01 * result.margin


def test_an_exact_tie_is_called_one():
    systems = {"p": {"a": 1}, "twin": {"a": 1}, "far": {"a": 0}}
    result = ask(lambda a, rng: a + rng.normal(), systems, Best(delta=0.1), goal="max", crn=True)
    assert [system.outcome for system in result.systems] == ["selected", "tied with p", "behind p"]


@pytest.mark.parametrize("level", [2e6, 3e9])
def test_a_small_change_in_a_large_mean_keeps_its_digits(level):
    found = analyze(
        {"old": level + np.array([0, 0.1, 0.2]), "new": level + np.array([0.4, 0.52, 0.58])}, baseline="old"
    )
    mean, change, low, _, high = str(found).split("new")[1].split()[1:6]
    row = found.estimates[1]
    assert [float(mean) - level, *map(float, (change, low, high))] == pytest.approx(
        [0.5, 0.4, row.difference_low, row.difference_high], abs=0.001
    )


def lateness(sizes, price):
    question = Cheapest(cost={"size": price}, subject_to={"late": {"at_most": 0.5, "tolerance": 0.1}})
    result = ask(lambda size, rng: {"late": rng.normal(size < max(sizes), 0.01)}, grid(size=sizes), question)
    return figure(result, "The mean late against the cost")


@pytest.mark.parametrize("price", [125, 125_000])
def test_the_labels_of_large_costs_do_not_touch(price):
    markup = lateness(range(800, 1001, 20), price)
    labels = re.findall(r'text-anchor: middle" x="([\d.]+)"[^>]*>(\d+)</text>', markup)
    digit_width = 0.64 * 10.5  # in DejaVu Sans, which is the widest of the usual fonts
    assert len(labels) > 1
    for (left, text), (right, _) in zip(labels, labels[1:]):
        assert float(right) - float(left) > (len(text) + 1) * digit_width


def test_a_caption_speaks_of_bars_only_where_they_are_drawn(monkeypatch):
    assert "Bars are" in lateness(range(5), 1)
    monkeypatch.setattr("simselect.views.charts.scatter.MOST_DRAWN_POINTS", 2)
    crowded = lateness(range(5), 1)
    assert "<image" in crowded and "bars" not in plain(crowded).lower()


def density(p, rng):
    return rng.normal(p)


NOISY = grid(p=[0.1, 0.1 + 0.2, 0.7 + 0.1])


@pytest.mark.parametrize(
    "question", [Compare(baseline="p=0.3", replications=3), Kim(delta=1, standard="p=0.3")]
)
def test_a_floats_noise_is_not_shown_nor_needed_but_stays_in_the_stored_name(question):
    result = ask(density, NOISY, question, goal="max")
    assert [system.name for system in result.systems] == [
        "p=0.1",
        "p=0.30000000000000004",
        "p=0.7999999999999999",
    ]
    assert result.estimates[0].baseline == "p=0.30000000000000004"
    for shown in (str(result), plain(result.html())):
        assert "p=0.8" in shown and not re.search("p=0.30000|p=0.79999", shown)


def test_a_selection_and_an_analysis_take_the_short_name():
    selection = Selection(Compare(replications=2), NOISY)
    selection.tell("p=0.3", 0, [1, 2])
    assert [system.n for system in selection.result().systems] == [0, 2, 0]
    assert (
        analyze({"p=0.30000000000000004": [1, 2], "p=1": [2, 4]}, baseline="p=0.3").estimates[1].difference
        == 1.5
    )


def test_names_that_only_noise_tells_apart_are_shown_in_full():
    result = ask(density, grid(p=[0.3, 0.1 + 0.2]), Compare(baseline="p=0.3", replications=3))
    assert result.estimates[1].baseline == "p=0.3" and "p=0.30000000000000004" in str(result)


def packing(staff, rng):
    parcels = rng.gamma(50, size=7)
    return {
        "in": parcels.sum(),
        "in, summed anew": (parcels * staff).sum() / staff,
        "wait": rng.normal(9 / staff, staff),
    }


def test_a_metric_that_a_scenario_cannot_affect_says_so_in_its_row_and_raises_no_warning():
    result = ask(packing, grid(staff=[1, 3]), Compare(baseline="staff=1", replications=40), crn=True)
    assert result.warnings == [] and str(result).count("no change seen") == 2
    assert result.html().count("no change seen") == 2


def test_a_scenario_that_changes_nothing_at_all_is_still_warned_of():
    systems = {"now": {"staff": 1}, "same": {"staff": 1}}
    (warning,) = ask(packing, systems, Compare(baseline="now", replications=40), crn=True).warnings
    assert "may be far too narrow" in warning
