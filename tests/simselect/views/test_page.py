import csv
import html
import re
import time

import numpy as np
import pytest

from orchestrator.storage.archive import FolderReader
from simselect import (
    BG,
    KN,
    Best,
    Cheapest,
    Compare,
    Envelope,
    Kim,
    NelsonGoldsman,
    Pareto,
    Rinott,
    Vectorized,
    analyze,
    grid,
    select,
)
from simselect.run.folder_result import stored_result
from simselect.views.charts.worker_chart import BEGIN, END, KIND, SET_UP, SHARE, UNUSED, USED, Timeline
from tests.driving import cli

NAMES = ["<b>x</b>", "=1+1", "[red]", "$a$ _b", "'=2", "_日本</svg><script>document.title=1</script>"]


class Model:
    def __init__(self, mean):
        time.sleep(0.01)
        self.mean = mean

    def __call__(self, rng):
        return {
            "y": rng.normal(self.mean),
            "<i>z</i>": rng.random(),
            "@gap": np.nan if rng.random() < 0.5 else 1,
        }


@pytest.fixture(scope="module")
def small(tmp_path_factory, session_pool):
    folder = tmp_path_factory.mktemp("small")
    systems = {name: {"mean": -i / 4} for i, name in enumerate(NAMES)}
    for procedure in (KN(delta=0.2), Rinott(delta=0.5)):
        result = select(
            Model,
            systems,
            procedure,
            goal="max",
            metric="y",
            seed=1,
            workers=session_pool,
            run_dir=folder / "run",
        )
    done = cli("report", "run", "--html", "page.html", "--csv", "rows.csv", cwd=folder)
    assert (
        done.returncode == 0 and "Warning" not in done.stderr and all(name in done.stdout for name in NAMES)
    )
    return folder, result


def test_the_csv_has_each_observation_used_and_analyze_reads_it_back(small):
    folder, result = small
    rows = list(csv.reader((folder / "rows.csv").read_text("utf-8-sig").splitlines()))
    assert (
        rows[0] == ["system", "replication", "y", "<i>z</i>", "'@gap"]
        and len(rows) == 1 + result.replications
    )
    assert not any(row[0].startswith("=") for row in rows)
    read = analyze(folder / "rows.csv", goal="max", metric="y")
    assert [(s.name, s.n, s.mean) for s in read.systems] == [(s.name, s.n, s.mean) for s in result.systems]


def test_the_timeline_accounts_for_the_set_ups_and_the_unused_work(tmp_path):
    class Slow:
        def __init__(self, mean):
            time.sleep(0.001)
            self.mean = mean

        def __call__(self, rng):
            time.sleep(0.001)
            return rng.normal(self.mean)

    # The second call uses 5 of each system's 20 stored replications, so some work is always unused.
    for replications in (20, 5):
        select(
            Slow, grid(mean=[0, 1]), Compare(replications=replications), seed=1, workers=0, run_dir=tmp_path
        )
    with FolderReader.opened(tmp_path) as archive:
        spans = Timeline(archive, stored_result(archive)).spans
        chunks = list(archive.chunks(archive.last_call.systems))
    seconds = spans[:, SHARE] * (spans[:, END] - spans[:, BEGIN])
    used, unused, setups = (seconds[spans[:, KIND] == kind].sum() for kind in (USED, UNUSED, SET_UP))
    assert setups == pytest.approx(sum(length for chunk in chunks for _, length in chunk.setups), abs=1e-3)
    assert used + unused + setups == pytest.approx(
        sum(chunk.ended - chunk.began for chunk in chunks), abs=1e-3
    )
    assert min(used, unused, setups) > 0


def test_the_page_stays_small_at_fifty_thousand_systems(tmp_path):
    model = Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), block=20)
    systems = grid(mean=np.random.default_rng(0).normal(size=50_000))
    select(model, systems, Envelope(delta=0.5), goal="max", seed=0, workers=0, run_dir=tmp_path / "run")
    assert cli("report", "run", "--html", "page.html", cwd=tmp_path).returncode == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert len(page.encode()) < 500_000 and "The mean against mean" in page and "The workers" in page


@pytest.mark.parametrize("limit", [1, 25])
def test_a_run_that_has_barely_begun_has_a_page_and_a_csv(limit, tmp_path):
    select(
        lambda x: 1.0,
        grid(x=[0, 1]),
        KN(delta=1),
        goal="max",
        workers=0,
        max_replications=limit,
        run_dir=tmp_path / "run",
    )
    done = cli("report", "run", "--html", "page.html", "--csv", "rows.csv", cwd=tmp_path)
    assert done.returncode == 0 and "Traceback" not in done.stderr and (tmp_path / "page.html").stat().st_size
    assert cli("report", "run", "--csv", "run/run.sqlite", cwd=tmp_path).returncode == 2


def words(found):
    """The page's text up to its first picture."""
    return html.unescape(re.sub("<[^>]*>", "", found.html().partition("<body>")[2].partition("<figure")[0]))


def titles(found):
    return [
        html.unescape(title) for title in re.findall("<h2>(.*?)</h2>", found.html().partition("<h2>Every")[0])
    ]


def exactly(a, rng, b=0):
    return {"y": 10 * a + b + 0.001 * rng.normal(), "z": 6 / a + 0.001 * rng.normal()}


def ask(procedure, systems, **options):
    return select(exactly, systems, procedure, seed=1, workers=0, **options)


def test_the_best_is_told_with_its_lead_and_drawn_against_its_parameters():
    result = ask(Best(delta=1), grid(a=[1, 2, 3]), goal="min", metric="y")
    assert re.search(
        r"The mean y of 'a=1' is (10\.00|9\.99).*next best, 'a=2', it is (10\.00|9\.99).* higher\.",
        words(result),
        re.DOTALL,
    )
    assert result.guarantee in words(result)
    assert titles(result) == ["The mean y: difference from a=1", "The mean y against a"]
    assert (
        titles(ask(Best(delta=1), grid(a=[1, 2], b=[0, 3]), goal="max", metric="y"))[1]
        == "The mean y by a and b"
    )


def test_a_close_call_is_said_to_be_one_and_the_margin_is_drawn(tmp_path):
    options = {"goal": "min", "metric": "z", "run_dir": tmp_path}
    result = ask(Best(delta=0.0005), {"p": {"a": 1}, "q": {"a": 1}}, **options)
    assert "too close to tell them apart" in words(result) and titles(result)[-1] == "The margin as it shrank"
    assert cli("report", ".", "--html", "page.html", cwd=tmp_path).returncode == 0
    assert "The margin as it shrank" in (tmp_path / "page.html").read_text("utf-8")


def test_the_cheapest_is_told_with_its_cost_and_what_the_next_would_save():
    result = ask(
        Cheapest(cost={"a": 100}, subject_to={"z": {"at_most": 2.5, "tolerance": 0.1}}), grid(a=[1, 2, 3, 4])
    )
    assert "'a=3' costs 300" in words(result) and "'a=2' comes nearest. It would save 100" in words(result)
    assert titles(result) == ["The mean z against the cost"]


def test_changes_are_told_with_their_direction_and_each_metric_is_drawn():
    result = ask(Compare(baseline="a=2", replications=5), grid(a=[1, 2]), goal="min", metric="z")
    assert re.search(
        r"With a=1:\s+The mean z is (3\.00|2\.99).* higher than the baseline's [23].*worse", words(result)
    )
    assert titles(result) == [f"The mean {metric}: difference from a=2" for metric in "zy"]


def test_a_notebook_shows_the_main_picture_under_the_table():
    objectives = {"a": {"goal": "min"}, "z": {"goal": "min", "delta": 0.1}}
    shown = ask(Pareto(objectives=objectives), grid(a=[1, 2, 3]))._repr_html_()
    assert shown.index("</table>") < shown.index("The trade-off between a and z") < shown.index("<svg")


def test_analyze_writes_a_page_but_not_over_its_data(small):
    folder = small[0]
    done = cli("analyze", "rows.csv", "--baseline", "[red]", "--html", "analysis.html", cwd=folder)
    assert done.returncode == 0 and "difference from [red]" in (folder / "analysis.html").read_text("utf-8")
    assert cli("analyze", "rows.csv", "--html", "./rows.csv", cwd=folder).returncode == 2


def test_a_cheaper_system_inside_the_limit_is_said_to_be_too_near_it():
    result = ask(
        Cheapest(cost="a", subject_to={"z": {"at_most": 3.001, "tolerance": 0.5}}), grid(a=[1, 2, 3])
    )
    assert result.selected == "a=3" and "too near the limit to count, at a tolerance of 0.5" in words(result)


def test_every_scenario_gets_its_sentence():
    result = ask(Compare(baseline="a=2", replications=5), grid(a=[1, 2, 3]) + [{"a": 2, "b": 0}], crn=True)
    assert all(f"With {name}:" in words(result) for name in ("a=1", "a=3"))
    assert "With 'a=2, b=0', no change is clear" in words(result)


def test_wins_and_a_known_standard_are_told_as_what_they_are():
    won = ask(BG(theta=2), grid(a=[1, 2]), goal="max", metric="y")
    assert f"It won {won.systems[1].wins} replications, and no other won more than 0" in words(won)
    kept = ask(Kim(delta=1, standard_mean=40), grid(a=[1, 2]), goal="max", metric="y")
    assert re.search("the best alternative, 'a=2', is .* lower than the standard's", words(kept))


def test_an_exact_tie_is_the_next_best():
    result = ask(
        Best(delta=1), {"p": {"a": 1}, "twin": {"a": 1}, "far": {"a": 1.5}}, goal="min", metric="y", crn=True
    )
    assert "For the next best, 'twin', it is the same." in words(result)


def test_a_known_standard_counts_among_the_others_in_the_picture():
    result = ask(NelsonGoldsman(delta=1, standard_mean=40), grid(a=[1, 2]), goal="max", metric="y")
    assert re.search(r">a=2</span><span[^>]*>-20\.0", result.html())
