"""What the printed result and the page say of uncertain inputs."""

import html
import re

import pandas as pd
import pytest
import scipy.stats

import simselect
from tests.simselect.uncertain.test_influence import INPUTS, NORMAL, TWO, compare, gain


def words(result):
    return " ".join(str(result).split())


def lead(result):
    """The paragraphs of the page's first box."""
    box = result.html().partition('<div class="answer')[2].partition("</div>")[0]
    return [html.unescape(text) for text in re.findall(r"<p>([^<]*)</p>", box)]


def test_the_page_leads_with_the_first_input_how_often_and_the_switch():
    result = compare(gain, INPUTS, replications=1000)
    observations = pd.DataFrame(result.observations()).pivot(
        index="replication", columns="system", values="value"
    )
    wins = (observations["new"] > observations["old"]).mean()
    first, second, third, *_ = lead(result)
    assert first.startswith("Of the inputs, a matters most on its own.")
    assert f"'new' beats the baseline in {wins:.0%} of replications" in second
    assert "'new' leads" in third and "'old' is better where a is about -0.5 or less" in third
    assert str(result).splitlines()[0].endswith("The input that matters most is a")
    assert "How the change in value depends on the inputs" in result.html()


def test_a_share_of_0_is_not_called_no_effect():
    result = compare(lambda is_new, a, b: is_new * a * b, INPUTS)
    assert "may still act together with others" in lead(result)[0]
    assert "no effect" not in words(result) + result.html()
    assert "matters most" not in words(result)


def test_of_two_equal_inputs_neither_is_said_to_matter_most():
    result = compare(lambda is_new, a, b: is_new * (a + b), INPUTS)
    assert "seems to matter most" in words(result)
    assert "matters most" not in words(result)


def test_a_tie_is_no_win():
    result = compare(lambda is_new, a: is_new * a, {"a": [0] * 9 + [1]}, replications=100)
    observations = result.observations()
    wins = (observations["value"] > 0).sum()
    assert result.estimates[1].share_above_baseline == wins / 100
    assert f"beats the baseline in {wins}% of replications" in words(result)


def test_shares_of_a_table_are_explained():
    table = pd.DataFrame({"a": [1, 2, 3, 4], "b": [2, 1, 4, 3]})
    assert "may add up to over 100%" in words(compare(gain, table))
    assert "may add up" not in words(compare(gain, INPUTS))


def test_a_result_from_json_has_the_words_and_the_table_but_no_dots():
    result = compare(gain, INPUTS)
    copy = simselect.Result.model_validate_json(result.model_dump_json())
    assert lead(copy) == lead(result)
    assert "What each input explains" in copy.html()
    assert "depends on the inputs" not in copy.html()


def test_users_text_stays_text():
    name = "<b>$x$\x1b[31m"

    def model(is_new, **inputs):
        return is_new * (1 if inputs[name] == "<i>" else -2)

    result = compare(model, {name: ["<i>", "<u>"]}, {"<s>": TWO["old"], "<q>": TWO["new"]})
    page = result.html()
    assert "is better where" in page
    assert not re.search("<b>|<i>|<u>|<s>|<q>|\x1b", page)
    assert "\x1b" not in str(result)


def test_long_and_noisy_names_are_shown_as_elsewhere():
    def model(slope, a, **others):
        return slope * a

    noisy = compare(model, {"a": NORMAL}, {f"slope={slope}": {"slope": slope} for slope in (1, 0.1 + 0.2)})
    assert "'slope=0.3' is better" in words(noisy) or "'slope=0.3' leads" in words(noisy)
    assert "0000004" not in words(noisy) and noisy.html()
    long = compare(
        model, {"a": NORMAL}, {f"slope={slope}, {'x' * 120}": {"slope": slope} for slope in (0, 1)}
    )
    assert re.search("'#[12]' is better where a", words(long)) and long.html()


def test_a_tornado_keeps_its_headline():
    def model(size, price, a):
        return size * (1 + a) + price

    systems = simselect.vary({"size": 10, "price": 1.0}, size="50%", price="10%")
    result = compare(model, {"a": scipy.stats.uniform()}, systems, goal=None)
    assert str(result).startswith("The mean depends most on size")
    assert "How each input moves" in result.html() and "What each input explains" in result.html()


def test_an_input_that_all_contenders_share_is_not_said_to_decide():
    def model(size, fee, a):
        return (size > 0) * (20 + 3 * fee) + (size == 2) * a

    systems = {f"size={size}": {"size": size} for size in range(3)}
    result = compare(model, {"fee": NORMAL, "a": NORMAL}, systems)
    assert str(result).splitlines()[0].endswith("The choice seems to turn most on a")
    assert lead(result)[0].startswith("Of the inputs, fee matters most")


def test_the_range_of_outcomes_is_printed_beside_the_means_interval():
    """A price that is uniform from 2,000 to 4,000 has its 5th and 95th percentiles at 2,100 and 3,900."""
    for crn in (True, False):
        result = compare(
            lambda is_new, price: is_new * price, {"price": scipy.stats.uniform(2000, 2000)}, crn=crn
        )
        span = re.search(
            r"middle 90% of replications, .*? runs from (\d+) to (\d+) with 'new'", words(result)
        )
        assert list(map(int, span.groups())) == pytest.approx(
            [2100, 3900], abs=3 * 2000 * (0.05 * 0.95 / 400) ** 0.5
        )
