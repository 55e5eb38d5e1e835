"""Checks of a 95% promise that have the power to fail."""

import functools

import numpy as np
from scipy import stats

NOMINAL = 0.95
# A cautious procedure shows that it is sound in a few runs, and an exact one needs many.
COUNTS = 50, 150, 450, 1350, 4050
# The chances at each count, which are about 3.1 and 2.6 standard errors.
FALSE_ALARM = 0.001
FALSE_PASS = 0.005


def assert_promise_kept(rate_of, rule_out=0.85):
    """Run more and more, until the rate is shown to be above `rule_out`, or below nominal.

    `rate_of(count)` is the share of `count` independent runs in which the promise held.
    """
    for count in COUNTS:
        kept = round(rate_of(count) * count)
        assert stats.binom.cdf(kept, count, NOMINAL) > FALSE_ALARM, f"it held in {kept} runs of {count}"
        if stats.binom.sf(kept - 1, count, rule_out) < FALSE_PASS:
            return
    raise AssertionError(f"{kept} runs of {count} do not rule out a rate of {rule_out}")


def assert_seldom_wrong_unwarned(run):
    """`run(seed)` gives a result, and whether it is right."""

    @functools.cache
    def is_sound(seed):
        result, is_right = run(seed)
        return is_right or bool(result.warnings)

    assert_promise_kept(lambda count: np.mean([is_sound(seed) for seed in range(count)]), rule_out=0.88)
