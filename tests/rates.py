"""Checks of a 95% promise that have the power to fail.

The rule is Wald's sequential probability ratio test, of the nominal rate against a lower rate that is to be ruled
out. Under either rate, the likelihood ratio in favour of the other rate is a martingale with mean 1. So by Ville's
inequality, the chance that the ratio ever reaches 1 / p is at most p. `tests/procedures/test_rates.py`
computes both chances exactly.
"""

import math

NOMINAL = 0.95
FALSE_ALARM = 0.001  # the most chance of failing a promise that holds at the nominal rate
FALSE_PASS = 0.005  # the most chance of passing a promise that holds at the rate to be ruled out
MOST_RUNS = 4050  # A promise that is still in doubt after so many runs fails.


def decide(kept, count, rule_out, nominal=NOMINAL):
    """Whether a promise passes after it held in `kept` runs of `count`, or None if more runs are needed."""
    log_ratio = kept * math.log(nominal / rule_out) + (count - kept) * math.log(
        (1 - nominal) / (1 - rule_out)
    )
    if log_ratio >= -math.log(FALSE_PASS):
        return True
    if log_ratio <= math.log(FALSE_ALARM) or count >= MOST_RUNS:
        return False
    return None


def assert_promise_kept(holds, rule_out=0.85, nominal=NOMINAL):
    """Add one run at a time, until the runs tell the nominal rate from `rule_out`.

    `holds(seed)` makes an independent run, and says whether the promise held in it. The seeds are 0, 1, 2 and so on.
    """
    kept = count = 0
    while (passes := decide(kept, count, rule_out, nominal)) is None:
        held = holds(count)
        assert held in (False, True), f"run {count} gave {held!r}, and not whether the promise held"
        kept += bool(held)
        count += 1
    assert passes, f"it held in {kept} runs of {count}, which does not rule out a rate of {rule_out}"


def assert_seldom_wrong_unwarned(run):
    """`run(seed)` gives a result, and whether it is right."""

    def is_sound(seed):
        result, is_right = run(seed)
        return is_right or bool(result.warnings)

    assert_promise_kept(is_sound, rule_out=0.88)
