"""Which values are drawn."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from scipy.stats import gamma, norm

import simselect
from tests.simselect.uncertain.literal import TWO, compared, echo, literal_u, ramp, table_of
from workers.models.streams import system_key
from workers.models.uncertain.uniforms import uniforms

HISTOGRAM = scipy.stats.rv_histogram(([1, 0, 3], [0.0, 1.0, 2.0, 4.0]), density=False)
DIE = scipy.stats.rv_discrete(values=([1, 2, 6], [0.5, 0.3, 0.2]))
newer = pytest.mark.skipif(
    not hasattr(scipy.stats, "Binomial"), reason="This SciPy lacks the newer distributions."
)


def test_u_follows_the_recipe_in_the_format():
    u = uniforms(system_key(7, "a"), "arrivals", 0, 1000)
    assert u.tolist() == literal_u("7:a", "arrivals", 1000).tolist()
    assert uniforms(system_key(7, None), "größe", 3, 5).tolist() == literal_u("7", "größe", 5)[3:].tolist()
    assert u[:2].tolist() == [0.5792420481817041, 0.08908088338757769]


def test_u_is_uniform_and_independent_between_inputs_systems_and_replications():
    count = 50_000
    streams = [uniforms(system_key(0, name), label, 0, count + 1) for name in "ab" for label in "xy"]
    assert all(scipy.stats.kstest(u, "uniform").pvalue > 1e-4 for u in streams)
    correlations = np.corrcoef([*(u[1:] for u in streams), streams[0][:-1]])[np.triu_indices(5, 1)]
    assert np.abs(correlations).max() < 4.5 / math.sqrt(count)


def drawn_by(given, count=40):
    """What the model gets in system a, which must be what the result gives too."""
    got = {}

    def model(x, replication):
        got.setdefault(replication, x)  # A check may run it again on another seed.
        return replication

    result = compared(model, {"x": given}, count, {"a": {}})
    values = [got[j] for j in range(count)]
    assert result.observations()["x"].tolist() == values
    return values


@pytest.mark.parametrize(
    ("given", "kind"),
    [
        (gamma(100, scale=0.1), float),
        (scipy.stats.poisson(4, loc=2), int),
        (scipy.stats.poisson(4, loc=0.5), float),
        (HISTOGRAM, float),
        (HISTOGRAM(loc=5, scale=2), float),
        (DIE, int),
        (scipy.stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), float),
        (ramp(3), float),
    ],
)
def test_a_draw_is_the_quantile_at_u_as_one_of_pythons_numbers(given, kind):
    values = drawn_by(given)
    assert values == pytest.approx(given.ppf(literal_u("1:a", "x", 40)), rel=1e-12)
    assert set(map(type, values)) == {kind}


@newer
def test_the_newer_distributions_are_drawn_from_by_icdf():
    normal = scipy.stats.Normal(mu=3, sigma=2)
    binomial = scipy.stats.Binomial(n=9, p=0.3)
    for given in (normal, scipy.stats.exp(normal), scipy.stats.Uniform(a=2, b=5), binomial):
        values = drawn_by(given)
        assert values == pytest.approx(given.icdf(literal_u("1:a", "x", 40)), rel=1e-12)
        assert type(values[0]) is (int if given is binomial else float)


@pytest.mark.parametrize(
    ("given", "items"),
    [
        (["slow", "fast", "slow"], ["slow", "fast", "slow"]),
        ((8, 12), [8, 12]),
        (range(3, 30, 3), list(range(3, 30, 3))),
        (np.array([0.5, 1.5]), [0.5, 1.5]),
        (np.array(["p", "q"]), ["p", "q"]),
        (pd.Series([4, 5, 6], index=[9, 0, 1]), [4, 5, 6]),
        ([10, math.inf], [10, math.inf]),
        ([True, None], [True, None]),
    ],
)
def test_a_draw_from_a_list_is_the_item_at_u_times_its_length(given, items):
    expected = [items[math.floor(u * len(items))] for u in literal_u("1:a", "x", 40)]
    values = drawn_by(given)
    assert values == expected
    assert list(map(type, values)) == list(map(type, expected))


def test_the_model_gets_dates_as_they_are_and_the_observations_have_them_as_text():
    days = pd.Series(pd.to_datetime(["2020-03-01", "2021-03-01"]))
    result = compared(lambda day: day.year, {"day": days})
    table = table_of(result)
    assert table["day"] == [f"{year:.0f}-03-01 00:00:00" for year in table["value"]]
    assert result.uncertain[0].drawn_from == "a list of 2 values"


def test_systems_share_their_draws_only_under_crn():
    shared = compared(echo, {"x": norm()}, crn=True).observations()["x"]
    assert shared == pytest.approx(np.tile(norm.ppf(literal_u("1", "x", 20)), 2))
    own = compared(echo, {"x": norm()}).observations()["x"]
    assert own[20:] == pytest.approx(norm.ppf(literal_u("1:b", "x", 20)))


def test_adding_an_input_changes_no_other_nor_the_models_own_streams():
    def model(rng, seed, x=0, y=0):
        return {"own": rng.random(), "given": seed, "seen": x}

    none, one, two = (table_of(compared(model, u)) for u in ({}, {"x": norm()}, {"y": [1, 2], "x": norm()}))
    assert none["own"] == one["own"] == two["own"] and none["given"] == two["given"]
    assert one["seen"] == two["seen"]
    assert list(two)[-2:] == ["y", "x"]


def test_a_table_is_drawn_a_row_at_a_time_on_the_stream_of_its_label():
    frame = pd.DataFrame({"p": [1, 2, 3, 3], "q": ["one", "two", "three", "three"]})

    def model(p, q, x=0):
        return p

    for uncertain, label in ((frame, "table"), ({"fit": frame, "x": norm()}, "fit")):
        result = compared(model, uncertain, crn=True)
        rows = np.tile((4 * literal_u("1", label, 20)).astype(int), 2)
        table = table_of(result)
        assert table["value"] == table["p"] == frame.p[rows].tolist()
        assert table["q"] == frame.q[rows].tolist()
    assert [(one.input, one.drawn_from, one.drawn_with) for one in result.uncertain] == [
        ("p", "a table of 4 rows", ("q",)),
        ("q", "a table of 4 rows", ("p",)),
        ("x", "norm()", ()),
    ]


@pytest.mark.parametrize(
    "data",
    [
        b"rate,beds\n1.5,3\n2,4\n2,4\n",
        b",rate,beds\n7,1.5,3\n2,2.0,4\n2,2.0,4\n",
        b'"","rate","beds"\r\n"1",1.5,3\r\n"2",2,4\r\n"3",2,4\r\n',
        "Rate;Beds\r\n1,5;3\r\n2;4\r\n2;4\r\n\r\n".encode("utf-8-sig"),
        "rate\tbeds\n$1.50\t3\n$2.00\t4\n$2.00\t4\n".encode("utf-16"),
    ],
)
def test_a_file_as_people_save_it_gives_the_draws_of_its_dataframe(tmp_path, data):
    def model(rate, beds):
        assert (type(rate), type(beds)) == (float, int)
        return rate * beds

    (tmp_path / "draws.csv").write_bytes(data)
    frame = pd.DataFrame({"rate": [1.5, 2, 2], "beds": [3, 4, 4]})
    assert table_of(compared(model, tmp_path / "draws.csv")) == table_of(compared(model, frame))


def test_an_input_that_is_named_like_a_metric_has_another_heading():
    result = compared(lambda x, system: {"x": 2 * x}, {"x": [1, 2], "system": ["s"]})
    table = result.observations()
    assert list(table) == ["system", "replication", "x", "x (input)", "system (input)"]
    assert (table["x"] == 2 * table["x (input)"]).all()


def test_a_mean_is_over_the_uncertainty_too():
    def model(rate, rng):
        return rng.poisson(rate)

    count = 4000
    (estimate,) = compared(model, {"rate": gamma(4, scale=2.5)}, count, {"a": {}}).estimates
    variance = 10 + 4 * 2.5**2  # of a negative binomial, whose excess kurtosis is 6 / 4 + 1 / 35
    assert estimate.mean == pytest.approx(10, abs=4 * math.sqrt(variance / count))
    assert estimate.sd**2 == pytest.approx(variance, rel=4 * math.sqrt(3.53 / count))


def test_a_started_run_keeps_to_the_list_as_it_was_given():
    values = [1.0, 2.0]
    run = simselect.start(
        echo, TWO, simselect.Compare(replications=20), seed=1, workers=0, uncertain={"x": values}
    )
    values[:] = [5.0]
    assert table_of(run.result()) == table_of(compared(echo, {"x": [1.0, 2.0]}))
