"""Runs the code in docs/guide/recipes.md, and checks each choice against a calculation that needs no simulation."""

import functools
import math
import re
import runpy
from multiprocessing.pool import ThreadPool

import pandas as pd
import pytest
from scipy import integrate, stats

import simselect
from orchestrator.scheduling import scheduler
from tests.driving import ROOT, answer


def read_recipes():
    """Each heading's files. A block is named by its info string, or else is the script."""
    _, *sections = re.split(r"^## ", (ROOT / "docs/guide/recipes.md").read_text("utf-8"), flags=re.M)
    recipes = {}
    for section in sections:
        blocks = re.findall(r"^```\w+ ?(\S*)\n(.*?)^```$", section, flags=re.M | re.S)
        files = {name or "recipe.py": text for name, text in blocks}
        assert len(files) == len(blocks), "a block would never be run"
        recipes[section.partition("\n")[0]] = files
    return recipes


def erlang_minutes(clerks, load=4):
    blocked = stats.poisson.pmf(clerks, load) / stats.poisson.cdf(clerks, load)
    delayed = clerks * blocked / (clerks - load * (1 - blocked))
    return 60 * delayed / (clerks - load)


def clerks_if_enough(clerks):
    return clerks if erlang_minutes(clerks) <= 25 else math.inf


def batch_queue_cost(speed):
    """With geometric batches of mean 2, an order's stay is 2 / (speed - 2) on average."""
    return speed + 4 * 2 / (speed - 2)


def renewal_cost(age):
    life = stats.weibull_min(3, scale=10)
    return (100 + 400 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


def reed_frost_cases(doses):
    @functools.cache
    def cases(susceptible, infectious):
        risk = 1 - 0.96**infectious
        return sum(
            math.comb(susceptible, new)
            * risk**new
            * (1 - risk) ** (susceptible - new)
            * (new + cases(susceptible - new, new))
            for new in range(1, susceptible + 1)
        )

    return cases(55 - doses, 5)


def bottleneck_minutes(**changes):
    """The work that one arrival brings to a server at the busiest station, which caps the throughput."""
    from treat_sim.model import Scenario

    centre = Scenario(**changes)
    trauma, other = centre.prob_trauma, 1 - centre.prob_trauma
    return max(
        centre.triage_mean / centre.n_triage,
        other * centre.reg_mean / centre.n_reg,
        other * centre.exam_mean / centre.n_exam,
        other * centre.non_trauma_treat_p * centre.non_trauma_treat_mean / centre.n_cubicles_1,
        trauma * centre.trauma_mean / centre.n_trauma,
        trauma * centre.trauma_treat_mean / centre.n_cubicles_2,
    )


def newsvendor_loss(stock):
    return 2 * stock - 500 * (1 - math.exp(-stock / 100))


def stall_loss(x, y):
    """A Gaussian kernel averaged over Gaussian positions is a wider one."""
    shares = {(0, 0): 0.22, (5, 0): 0.33, (0, 5): 0.27, (5, 5): 0.18}
    return -sum(80 * share * math.exp(-(math.dist(at, (x, y)) ** 2) / 2.5) for at, share in shares.items())


RECIPES = read_recipes()
LOSSES = {  # of a system's parameters; the least is best
    "SimPy": clerks_if_enough,
    "Ciw": batch_queue_cost,
    "salabim": renewal_cost,
    "treat-sim": bottleneck_minutes,
    "A compiled program": newsvendor_loss,
    "An optimiser's finalists": stall_loss,
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a recipe as a script in a temporary folder, with options added to its call of select."""
    monkeypatch.chdir(tmp_path)
    select = simselect.select

    def run(files, **options):
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        monkeypatch.setattr(simselect, "select", functools.partial(select, **options))
        with ThreadPool(1) as thread:  # salabim inspects the whole call stack, and pytest's is deep.
            return thread.apply(runpy.run_path, (str(tmp_path / "recipe.py"), None, "__main__"))["result"]

    return run


def seeding_warnings(warnings):
    return [warning for warning in warnings if re.search("does not repeat|was constant", warning)]


def test_every_recipe_is_tested():
    assert set(RECIPES) == {*LOSSES, "Mesa", "Scenarios against a baseline"}


def test_compare_keeps_an_end_of_scipys_interval_on_every_metric_of_treat_sim(run, pool):
    result = run(RECIPES["Scenarios against a baseline"], workers=pool)
    table = pd.DataFrame(result.observations()).pivot(index="replication", columns="system")
    estimates = pd.DataFrame(result.estimates).query("system != 'as it is'")
    assert len(estimates) == 2 * len(table.columns.levels[0]) >= 30
    for row in estimates.itertuples():
        own, base = table[row.metric, row.system], table[row.metric, "as it is"]
        if (own - base).std() > 1e-12:  # One metric differs by rounding alone.
            low, high = stats.ttest_rel(own, base, nan_policy="omit").confidence_interval(0.975)
            moved_out = low - row.difference_low, row.difference_high - high
            assert min(moved_out) == pytest.approx(0, abs=1e-9)
        else:
            unseen_share = stats.binomtest(0, own.count()).proportion_ci(0.975).high
            reach = (own.max() - own.min()) * unseen_share
            assert (row.difference_low, row.difference_high) == pytest.approx((-reach, reach))


@pytest.mark.parametrize("title", LOSSES)
def test_a_recipe_selects_the_best_whatever_the_workers(title, run, pool, capsys):
    result = run(RECIPES[title], workers=0)
    losses = {system.name: LOSSES[title](**system.parameters) for system in result.systems}
    best, second, *_ = sorted(losses, key=losses.get)
    assert losses[best] < losses[second]
    assert result.selected == best
    assert not seeding_warnings(result.warnings)
    assert str(result) in capsys.readouterr().out

    on_ray = run(RECIPES[title], workers=pool)
    assert on_ray.cost.workers > 1
    assert answer(on_ray) == answer(result)


def test_pareto_keeps_every_level_of_vaccination(run, pool):
    result = run(RECIPES["Mesa"], workers=0)
    assert result.chosen == ["doses=10", "doses=30", "doses=50"]
    assert not seeding_warnings(result.warnings)
    assert answer(run(RECIPES["Mesa"], workers=pool)) == answer(result)


def test_enough_replications_bound_the_cases_at_each_level_of_vaccination(run):
    source = RECIPES["Mesa"]["recipe.py"].replace("Pareto(", "Pareto(n0=90, ")
    for system in run({"recipe.py": source}, workers=0).systems:
        low, high = system.bounds["cases"]
        assert -math.inf < low <= reed_frost_cases(**system.parameters) <= high < math.inf


@pytest.mark.parametrize(
    ("title", "right", "wrong"),
    [
        ("salabim", "random_seed=seed, ", ""),
        ("Mesa", "__init__(rng=rng)", "__init__()"),
        ("treat-sim", "Scenario(**changes), random_no_set=seed", "Scenario(seed, **changes)"),
    ],
)
def test_the_seeding_traps_are_real_and_are_reported(title, right, wrong, run, monkeypatch):
    """A count can agree with itself once by chance, so the first chunk gets time for all of its repeats."""
    monkeypatch.setattr(scheduler, "LONGEST_SECONDS", 60)
    source = RECIPES[title]["recipe.py"]
    assert right in source
    files = {"recipe.py": source.replace(right, wrong)}
    assert seeding_warnings(run(files, workers=0, max_replications=40).warnings)


def test_ciws_own_generator_follows_the_stream_without_being_seeded(run):
    files = {"recipe.py": RECIPES["Ciw"]["recipe.py"].replace("ciw.seed(seed)", "pass")}
    assert answer(run(files, workers=0, max_replications=30)) == answer(
        run(files, workers=0, max_replications=30)
    )
