"""Curves in the printed result, and on the page."""

import re

import numpy as np
import pandas as pd
import pytest

from simselect import Best, Compare, Curve, grid, select
from tests.simselect.curves.literal import walking


def compare(model, systems, baseline=None):
    return select(model, systems, Compare(baseline=baseline, replications=5), seed=1, workers=0)


def figure_of(page, curve):
    [figure] = [part for part in page.split("<figure") if f"<h2>Curve: {curve}</h2>" in part]
    return figure.partition("</figure>")[0]


def legend(figure):
    return re.findall("●</span> (.*?)</span>", figure)


def test_the_text_names_the_curves_in_one_line():
    text = str(compare(walking, grid(level=[0, 1])))
    assert [line[:14] for line in text.splitlines() if "walk" in line] == ["Curve: 'walk'."]


def test_a_comparison_of_curves_alone_promises_nothing_about_a_whole_curve():
    result = compare(lambda x, rng: Curve(rng.random(3)), grid(x=[1, 2]), "x=1")
    assert str(result).startswith("1 curve of 2 systems\n")
    assert "for that point alone" in result.guarantee and "together" not in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(("baseline", "titles"), [(None, []), ("level=1", ["level=1"])])
def test_the_difference_is_drawn_under_the_systems_if_there_is_a_baseline(baseline, titles):
    figure = figure_of(compare(walking, grid(level=[0, 1]), baseline).html(), "walk")
    assert re.findall(">Difference from (.*?)</text>", figure) == titles
    assert sorted(legend(figure)) == ["level=0", "level=1"]


@pytest.mark.slow
def test_of_many_systems_a_comparison_draws_the_baseline_and_a_span_and_a_selection_its_leaders():
    def model(x, rng):
        return {"cost": x + rng.normal(0, 0.01), "queue": Curve(x + rng.random(3))}

    systems = grid(x=range(22))
    page = compare(model, systems, "x=21").html()
    assert legend(figure_of(page, "queue")) == ["x=21", "x=0", "x=5", "x=10", "x=15", "x=20"]
    page = select(model, systems, Best(delta=0.5), goal="max", seed=1, workers=0).html()
    assert legend(figure_of(page, "queue")) == [f"x={x}" for x in range(21, 15, -1)]


@pytest.mark.slow
def test_the_page_stays_small_for_ten_thousand_points():
    page = compare(lambda x, rng: Curve(x + rng.random(10_000)), grid(x=range(4)), "x=0").html()
    assert len(page) < 250_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "tick"),
    [
        (Curve([1, 2], ["<b>Mon", "$x$"]), "&lt;b&gt;Mon"),
        (Curve(np.arange(90), pd.date_range("2030-01-01", periods=90)), "Mar"),
        (Curve([1, 2], ["2019-20", "2020-21"]), "2019-20"),
        (Curve([1], [777]), "777"),
        (Curve([None, None], ["never", "seen"]), "never"),
    ],
)
def test_the_foot_shows_the_places_as_they_were_given(curve, tick):
    page = compare(lambda x: {"<i>": curve}, grid(x=[1, 2]), "x=1").html()
    assert f">{tick}</text>" in figure_of(page, "&lt;i&gt;")
    assert "<i>" not in page and "<b>" not in page
