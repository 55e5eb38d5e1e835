"""Percentiles and ratios in the text, the notebook and the page."""

import csv
import functools
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from simselect import Best, Cheapest, Compare, Pareto, Quantile, Ratio, analyze, grid, select, space
from simselect.views.answers.lookup import answer_of, contradicted
from simselect.views.charts import run_charts, scatter
from tests.driving import cli
from tests.simselect.views.page_text import answer_box, figures, numbers, table, words
from tests.simselect.views.pages import MARKUP

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STATISTICS = {
    "bad_day": Quantile("cost", 0.95),
    "late_share": Ratio("late", per="customers"),
    "per_extra": Ratio("late", per="extras"),  # The smallest design has no extras.
}
SLOTS = [220, 260, 300]
LEAST = {"goal": "min", "metric": "bad_day"}
FEW_LATE = {"late_share": {"at_most": 0.05, "tolerance": 0.02}}
NO_VALUE = {"per_extra": {"at_most": 0.5, "tolerance": 0.1}}
OBJECTIVES = {"bad_day": {"goal": "min", "delta": 30}, "late_share": {"goal": "min", "delta": 0.02}}
POLICIES = grid(slots=SLOTS, policy=["plain", "overtime"])


def day(slots, rng, policy="plain"):
    customers = rng.poisson(300 if rng.random() < 0.15 else 100)
    late = max(customers - slots - 20 * (policy == "overtime"), 0)
    cost = slots + 3 * late + rng.normal(0, 5)
    return {"cost": cost, "late": late, "customers": customers, "extras": customers * (slots > 220)}


def run(question, systems=None, crn=True, statistics=STATISTICS, **options):
    systems = systems or grid(slots=SLOTS)
    return select(day, systems, question, statistics=statistics, crn=crn, seed=1, workers=0, **options)


CASES = {
    "best": lambda: run(Best(delta=10), **LEAST),
    "best of a ratio": lambda: run(Best(delta=0.01), goal="min", metric="late_share"),
    "best of a mean": lambda: run(Best(delta=5), goal="min", metric="cost"),
    "best two within limits": lambda: run(Best(delta=20, m=2, subject_to=FEW_LATE), POLICIES, **LEAST),
    "no leader yet": lambda: run(Best(delta=5), max_replications=60, **LEAST),
    "no value": lambda: run(Best(delta=0.01), goal="min", metric="per_extra", max_replications=300),
    "cheapest": lambda: run(Cheapest(cost="slots", subject_to=FEW_LATE)),
    "cheapest with no value": lambda: run(Cheapest(cost="slots", subject_to=NO_VALUE), max_replications=3000),
    "infeasible": lambda: run(Cheapest(cost="slots", subject_to={"bad_day": {"at_most": 9, "tolerance": 1}})),
    "pareto": lambda: run(Pareto(objectives=OBJECTIVES)),
    "stopped pareto": lambda: run(Pareto(objectives=OBJECTIVES), max_replications=60),
    "estimates": lambda: run(Compare(replications=30)),
    "changes": lambda: run(Compare(baseline="slots=220", replications=30)),
    "precision": lambda: run(Compare(baseline="slots=220", precision={"bad_day": 30, "cost": 4})),
    "policies": lambda: run(Compare(baseline={"policy": "plain"}, replications=30), POLICIES),
    "search": lambda: run(Cheapest(cost="slots", subject_to=FEW_LATE), space(slots=range(200, 400, 4))),
}


@functools.cache
def result_of(case):
    return CASES[case]()


@functools.cache
def page_of(case):
    return result_of(case).html()


def printed(result):
    return " ".join(str(result).split())


def printed_table(result):
    """Its rows, each of which has its cells by heading."""
    lines = next(block for block in str(result).split("\n\n") if "\n---" in block).splitlines()
    spans = [slice(*rule.span()) for rule in re.finditer("-+", lines[1])]
    return [{lines[0][span].strip(): line[span].strip() for span in spans} for line in lines[2:]]


def observed(result, system, metric):
    columns = result.observations()
    return columns[metric][columns["system"] == system]


def bad_day(costs):
    return np.quantile(costs, 0.95, method="inverted_cdf")


@pytest.mark.parametrize("case", CASES)
def test_a_statistic_is_defined_once_is_never_a_mean_and_has_no_made_up_number(case):
    result = result_of(case)
    for text in (printed(result), words(page_of(case)), words(result._repr_html_())):
        assert text.count("'bad_day' is the 95th percentile of 'cost'.") == 1
        assert text.count("'late_share' is the total of 'late' over the total of 'customers'.") == 1
        assert not re.search(r"(?i)mean (of )?'?(bad_day|late_share|per_extra)", text)
        assert not re.search(r"\b(inf|nan)\b|±", text)
    assert all(name in printed_table(result)[0] or f"\n{name} " in str(result) for name in STATISTICS)
    labels = list(table(page_of(case)))
    assert max(map(labels.index, STATISTICS)) < labels.index("mean customers")


def test_the_table_has_each_systems_own_percentile_and_its_difference_over_shared_replications():
    result = result_of("best")
    assert len({system.n for system in result.systems}) > 1
    leader = observed(result, result.selected, "cost")
    for row in printed_table(result):
        costs = observed(result, row["system"], "cost")
        assert not {"mean", "paired mean", "sd"} & set(row)
        assert float(row["bad_day"]) == pytest.approx(bad_day(costs), abs=0.05)
        if row["system"] != result.selected:
            shared = min(len(costs), len(leader))
            apart = bad_day(costs[:shared]) - bad_day(leader[:shared])
            assert numbers(row["vs leader"])[0] == pytest.approx(apart, abs=0.5)
    assert "paired mean" not in words(page_of("best"))
    assert f"The bad_day of {result.selected!r} is {bad_day(leader):.0f}" in answer_box(page_of("best"))


def test_a_comparison_pairs_its_means_but_not_its_percentiles():
    result = result_of("precision")
    rows = printed_table(result)
    assert [row["metric"] for row in rows[:6:3]] == ["bad_day", "mean cost"]
    base = observed(result, "slots=220", "cost")
    costs = observed(result, "slots=260", "cost")
    assert len(costs) < len(base)
    assert float(rows[1]["estimate"]) == pytest.approx(bad_day(costs), abs=0.05)
    paired = base.mean() + np.mean(costs - base[: len(costs)])
    assert float(rows[4]["estimate"]) == pytest.approx(paired, abs=0.05)


def test_an_end_that_is_not_known_is_said_and_drawn_so():
    result = result_of("estimates")
    page = page_of("estimates")
    assert str(result).startswith("Estimates for 3 systems, on 4 metrics and 3 statistics")
    assert all(re.fullmatch(r"[\d.]+ to unknown", row["interval"]) for row in printed_table(result)[:3])
    assert all(row["estimate"].endswith("to unknown") for row in table(page)["bad_day"])
    assert re.findall(r'x2="(\d+%)"[^>]*dasharray', figures(page)["The bad_day"]) == ["100%"] * 3
    assert "dasharray" not in figures(page)["The late_share"]


def test_a_scatter_runs_a_dotted_line_off_the_picture_on_the_unknown_side_alone():
    subject = answer_of(result_of("estimates")).subject
    axes = Figure().add_subplot()
    up = scatter.of_means(subject, subject.systems, "bad_day")
    scatter.Scatter(subject, subject.systems, scatter.exact("slots", SLOTS), up).line(axes)
    dotted = [line.get_ydata() for line in axes.lines if line.is_dashed()]
    assert dotted == [[value, axes.get_ylim()[1]] for value in up.values]


def test_a_ratio_without_a_value_is_unknown_and_goes_last():
    last = printed_table(result_of("no value"))[-1]
    assert (last["system"], last["per_extra"]) == ("slots=220", "unknown")
    assert "The per_extra is unknown with 'slots=220'." in answer_box(page_of("estimates"))
    assert "its per_extra is unknown" in answer_box(page_of("cheapest with no value"))
    assert "no dot for 1 system" in words(page_of("cheapest with no value"))


def test_changes_without_an_interval_are_counted_but_are_not_clear():
    result = result_of("changes")
    assert " of 14 are clear" in str(result)
    for row in printed_table(result)[1:3]:
        assert (row["interval"], row["clear?"]) == ("both ends unknown", "not yet")


def test_one_known_end_can_make_a_change_clear():
    rng = np.random.default_rng(1)
    data = {"old": rng.normal(size=400), "new": rng.normal(10, size=30)}
    analysis = analyze(data, baseline="old", statistics={"worst": Quantile("value", 0.95)})
    row = printed_table(analysis)[-1]
    assert row["interval"].endswith("to unknown") and row["clear?"] == "higher"
    assert "2 of 2 are clear" in str(analysis)
    assert re.search(r"worst: .* to unknown\) higher", answer_box(analysis.html()))
    assert "For 'worst' they need no normal output" in printed(analysis)
    assert "Welch" not in str(analysis)


def test_an_equal_median_of_counts_is_not_called_the_same_in_every_replication():
    old = np.array([1] * 180 + [5] * 20)
    data = {"old": old, "new": np.where(old == 5, 9, 1)}
    analysis = analyze(data, baseline="old", statistics={"usual": Quantile("value", 0.5)})
    row = printed_table(analysis)[-1]
    assert numbers(row["interval"]) == [0, 0] and row["clear?"] == "no"


def test_the_goal_is_still_for_a_models_only_metric():
    data = {"old": np.arange(50.0), "new": np.arange(50.0) * 3}
    analysis = analyze(data, baseline="old", goal="min", statistics={"usual": Quantile("value", 0.5)})
    assert [row["clear?"] for row in printed_table(analysis)[1::2]] == ["worse", "higher"]


@pytest.mark.parametrize("case", ["best", "best of a ratio"])
def test_the_race_follows_the_statistic(case):
    result = result_of(case)
    axes = Figure().add_subplot()
    run_charts.race(axes, answer_of(result).ranking, result._kept.columns, str)
    counts, drawn = axes.lines[0].get_data()
    cost, late, customers = (
        observed(result, result.selected, name) for name in ("cost", "late", "customers")
    )
    expected = [bad_day(cost[:n]) if case == "best" else late[:n].sum() / customers[:n].sum() for n in counts]
    assert drawn == pytest.approx(expected)
    assert f"Each system's {result.metric} as" in words(figures(page_of(case))["The race"])


def test_more_replications_contradict_an_answer_by_its_statistic_and_not_by_the_mean():
    result = result_of("best")
    has_more = np.ones(3, bool)
    costs = np.array([250.0, 280, 300])
    assert not contradicted(result, {"cost": costs, "bad_day": np.array([480.0, 400, 320])}, has_more)
    assert contradicted(result, {"cost": costs[::-1], "bad_day": np.array([480.0, 250, 320])}, has_more)


def test_a_comparison_that_has_not_begun_shows_no_table():
    result = run(Compare(baseline="slots=220", precision={"bad_day": 30}), max_replications=5)
    assert str(result).startswith("Stopped early\n") and "---" not in str(result)


def test_a_statistics_name_stays_text():
    name = f"{MARKUP}\x1b[2J"
    result = run(Best(delta=20), statistics={name: Quantile("cost", 0.5)}, goal="min", metric=name)
    assert "\x1b" not in str(result)
    for markup in (result.html(), result._repr_html_()):
        assert "<i>" not in markup and "document.title=1</script>" not in markup


def test_a_run_folders_report_has_the_statistics(tmp_path):
    result = run(Compare(replications=30), run_dir=tmp_path / "run")
    done = cli("report", "run", "--html", "page.html", "--estimates", "out.csv", cwd=tmp_path)
    assert "'bad_day' is the 95th percentile" in done.stdout
    assert "bad_day" in table((tmp_path / "page.html").read_text("utf-8"))
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["metric"] == "bad_day")
    assert float(row["mean"]) == bad_day(observed(result, row["system"], "cost"))
    assert (row["statistic"], row["high"], row["sd"]) == ("quantile", "", "")
