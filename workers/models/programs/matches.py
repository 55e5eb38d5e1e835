"""The matches of a kept program's patterns, in the order in which it printed them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from workers.reducing import Reduce, uses_the_last


class Match(NamedTuple):
    metric: str
    text: str  # of the pattern's group
    wording: str  # of its line up to there, without digits


def matches_in(patterns: Mapping[str, str], lines: list[str]) -> list[Match]:
    text = "\n".join(lines)
    found = [
        (one, metric)
        for metric, pattern in patterns.items()
        for one in re.finditer(pattern, text, re.MULTILINE)
    ]
    found.sort(key=lambda pair: pair[0].end())
    return [Match(metric, one[1], _wording(one)) for one, metric in found]


def _wording(found: re.Match[str]) -> str:
    start = max(found.start(1), found.start())
    line_start = found.string.rfind("\n", 0, start) + 1
    return re.sub(r"[-+.\d\s]", "", found.string[line_start:start])


def first_harmful(reduce: Reduce | None, answer: list[Match], late: list[Match]) -> Match | None:
    """Of the matches after an answer, one that a launched program's answer, or the next answer, would be changed by.

    A figure that is only printed again does no harm, as the next answer's own replaces it. But a match of the pattern
    that ends an answer would end the next one early.
    """
    if not late:
        return None
    values = {match.metric: match.text for match in answer}
    for match in late:
        is_repeat = uses_the_last(reduce, match.metric) and match.text == values[match.metric]
        if not is_repeat or match.metric == answer[-1].metric:
            return match
    return None
