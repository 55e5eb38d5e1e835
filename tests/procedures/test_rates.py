"""The rule that checks a 95% promise has the error rates that it states."""

import collections

import pytest

from tests.rates import assert_promise_kept, decide

RULES = [(0.85, 0.95), (0.88, 0.95), (0.9, 0.95), (0.65, 0.8)]  # the rate to rule out, and the nominal rate


def chances(rate, rule_out, nominal):
    """The exact chances of passing and of failing, by carrying forward the chance of each undecided tally."""
    undecided = {0: 1.0}  # by the number of runs in which the promise held
    ended = {True: 0.0, False: 0.0}
    count = 0
    while undecided:
        count += 1
        reached = collections.Counter()
        for kept, chance in undecided.items():
            reached[kept + 1] += chance * rate
            reached[kept] += chance * (1 - rate)
        undecided = {}
        for kept, chance in reached.items():
            if (passes := decide(kept, count, rule_out, nominal)) is None:
                undecided[kept] = chance
            else:
                ended[passes] += chance
    assert sum(ended.values()) == pytest.approx(1)
    return ended[True], ended[False]


@pytest.mark.parametrize(("rule_out", "nominal"), RULES)
def test_false_alarms_and_false_passes_are_as_rare_as_stated(rule_out, nominal):
    _, false_alarm = chances(nominal, rule_out, nominal)
    false_pass, _ = chances(rule_out, rule_out, nominal)
    assert 0 < false_alarm <= 0.001
    assert 0 < false_pass <= 0.005


def test_a_promise_that_always_holds_passes_at_the_first_count_that_rules_out_the_lower_rate():
    seeds = []
    assert_promise_kept(lambda seed: seeds.append(seed) is None, rule_out=0.9)
    assert seeds == list(range(98))
    assert (0.95 / 0.9) ** 97 < 1 / 0.005 < (0.95 / 0.9) ** 98


@pytest.mark.parametrize(("rule_out", "one_in"), [(0.85, 7), (0.9, 10), (0.9, 1)])
def test_a_promise_that_is_broken_too_often_fails(rule_out, one_in):
    with pytest.raises(AssertionError, match=f"does not rule out a rate of {rule_out}"):
        assert_promise_kept(lambda seed: (seed + 1) % one_in != 0, rule_out)


def test_a_share_of_runs_is_not_taken_for_one_run():
    with pytest.raises(AssertionError, match="not whether the promise held"):
        assert_promise_kept(lambda seed: 0.5)
