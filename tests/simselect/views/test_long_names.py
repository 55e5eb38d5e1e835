"""Systems whose names are too long to print, as those of sampled designs are."""

import re

import numpy as np
import pytest

from simselect import KN, Best, Cheapest, Compare, Pareto, analyze, grid, select, space
from tests.driving import cli
from tests.simselect.views.page_text import answer_box, figures, table, words

WIDEST = 135
LIMIT = {"level": {"at_least": 0, "tolerance": 1}}
BY_LEVEL = {"goal": "max", "metric": "level"}


def pond(rng, **inputs):
    return {"level": rng.normal(5 * sum(inputs.values())), "loss": rng.normal(inputs["a"]), "dry": 0}


def sampled(count, parameters=10):
    rows = np.random.default_rng(0).random((count, parameters)).tolist()
    return [dict(zip("abcdefghij", row)) for row in rows]


def described(characters):
    return {f"{'x' * characters} {place}": given for place, given in enumerate(sampled(6))}


def run(systems, question, **options):
    return select(pond, systems, question, seed=1, workers=0, **options)


def widest(result):
    return max(map(len, str(result).splitlines()))


@pytest.mark.parametrize(
    "systems",
    [sampled(6), sampled(6, 4), described(45), described(90), described(300)],
    ids=["ten parameters", "four parameters", "45 characters", "90 characters", "300 characters"],
)
def test_no_question_prints_a_wide_line(systems):
    means = run(systems, Compare(replications=3))
    objectives = {"level": {"goal": "max", "delta": 3}, "loss": {"goal": "min", "delta": 3}}
    results = [
        means,
        run(systems, Compare(replications=3, baseline=means.systems[2].name)),
        run(systems, Compare(replications=3, known={"level": 20})),
        run(systems, Compare(precision={"level": 0.01}), max_replications=100),
        run(systems, Best(delta=2, m=3), **BY_LEVEL),
        run(systems, Best(delta=0.001), max_replications=60, **BY_LEVEL),
        run(systems, KN(delta=2), **BY_LEVEL),
        run(systems, Cheapest(cost="a", subject_to=LIMIT)),
        run(systems, Pareto(objectives=objectives)),
    ]
    output = {system.name: [place, place + 1, place + 3] for place, system in enumerate(means.systems)}
    results += [analyze(output, goal="max", method="tukey"), analyze(output, baseline=means.systems[0].name)]
    for result in results:
        assert widest(result) <= WIDEST, result


def test_rows_are_numbered_by_their_place_in_the_list_and_have_rounded_parameters():
    designs = sampled(8)
    result = run(designs, Best(delta=1), **BY_LEVEL)
    best = max(range(8), key=lambda place: sum(designs[place].values()))
    text = str(result)
    assert text.startswith(f"Selected: #{best + 1}\n")
    assert f"#{best + 1} is {result.selected!r}" in " ".join(text.split())
    assert result.selected == result.systems[best].name
    rows = re.findall(r"(?m)^(\d) +(0\.\d+) ", text)
    assert len(rows) == 8
    for number, a in rows:
        assert float(a) == pytest.approx(designs[int(number) - 1]["a"], rel=0.005)
    for row in table(result.html())["level"]:
        assert float(row["j"]) == pytest.approx(designs[int(row["#"]) - 1]["j"], rel=0.005)


def test_a_warning_gives_numbers_and_the_result_keeps_the_names():
    def patchy(rng, **inputs):
        return {"level": rng.normal(), "gaps": rng.normal() if rng.random() < 0.5 else np.nan}

    result = select(patchy, sampled(3), Compare(replications=30), seed=1, workers=0)
    assert "in '#1', '#2', '#3'." in " ".join(str(result).split())
    assert result.systems[0].name in result.warnings[0]


def test_every_number_in_a_picture_of_many_designs_has_a_row_in_the_table():
    page = run(sampled(700), Compare(replications=2)).html()
    rows = table(page)["level"]
    drawn = re.findall(r"#(\d+) ", " ".join([answer_box(page), *map(words, figures(page).values())]))
    assert len(drawn) >= 40
    assert set(drawn) <= {row["#"] for row in rows}
    assert list(rows[0])[:3] == ["#", "n", "mean"]


def test_the_page_keeps_a_long_name_that_is_more_than_its_parameters():
    systems = described(300)
    rows = table(run(systems, Compare(replications=3)).html())["level"]
    assert [row["system"] for row in rows] == list(systems)


def test_a_short_name_that_looks_like_a_number_is_not_taken_for_one():
    first, second = sampled(2)
    rows = table(run({"#2": first, "y" * 200: second}, Compare(replications=3)).html())["level"]
    assert [(row["#"], row["system"]) for row in rows] == [("1", "#2"), ("2", "y" * 200)]


def test_a_table_with_many_columns_is_printed_in_pieces():
    metrics = [f"the share of ward {number}" for number in range(8)]
    limits = {metric: {"at_most": 9, "tolerance": 1} for metric in metrics}

    def wards(beds, rng):
        return dict(zip(metrics, rng.random(8)))

    systems = {"few": {"beds": 1}, "many": {"beds": 2}}
    result = select(wards, systems, Cheapest(cost="beds", subject_to=limits), seed=1, workers=0)
    headings = [line for line in str(result).splitlines() if line.startswith("system ")]
    assert widest(result) <= WIDEST
    assert len(headings) == 2
    assert all(metric in "".join(headings) for metric in metrics)


@pytest.mark.slow
def test_a_search_and_its_folder_are_shown_with_numbers(tmp_path):
    axes = {key: np.linspace(1 / 7, 6 / 7, 30) for key in "abcdef"}
    result = run(space(**axes), Best(delta=3), explore=300, run_dir=tmp_path / "run", **BY_LEVEL)
    assert widest(result) <= WIDEST
    assert cli("report", "run", "--html", "page.html", cwd=tmp_path).returncode == 0
    assert {"Where the search looked", "The workers"} <= figures((tmp_path / "page.html").read_text()).keys()


def constant(rng, **parameters):
    return {"level": rng.normal(10), "the share of patients who left without being seen": rng.normal(10)}


@pytest.mark.parametrize(
    "axes",
    [
        {"reliability": [0.999, 0.9995, 0.9999], "note": ["n" * 100]},
        {"price": [100.25, 100.5], "note": ["n" * 100]},
        {"machines_in_the_shop": [3, 4], "mean_interarrival_time": [1.5, 2.0], "rule": ["a" * 25, "b" * 25]},
        {
            "file": [
                f"{'folder/' * 6}arrivals_{season}_{'hourly_' * 6}.csv" for season in ("winter", "summer")
            ]
        },
    ],
    ids=["near 1", "near each other", "one column too many", "unlike in the middle"],
)
def test_no_value_that_tells_the_systems_of_a_grid_apart_is_lost(axes):
    systems = grid(**axes)
    results = [
        select(constant, systems, Compare(baseline=next(iter(systems)), replications=3), seed=1, workers=0),
        select(constant, systems, Best(delta=5), seed=1, workers=0, **BY_LEVEL),
    ]
    varied = [str(value) for values in axes.values() if len(values) > 1 for value in values]
    for result in results:
        assert widest(result) <= WIDEST + 10
        for shown in (str(result), words(result.html())):
            assert all(value in shown for value in varied), shown
