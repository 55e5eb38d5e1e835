"""Whether a kept program's patterns match after its answer, where a launched program's would have counted.

Nothing marks the end of such an answer, so it is taken to be whole once every pattern has matched. A later match either
is seen before the next request is sent, or joins the next answer and changes the order of the matches in that.
"""

import re
from collections.abc import Mapping

from workers.reducing import Reduce, way_for

Order = tuple[str, ...]  # the metric of each match in an answer


def order_of_matches(patterns: Mapping[str, str], lines: list[str]) -> Order:
    text = "\n".join(lines)
    ends = [
        (found.end(), metric)
        for metric, pattern in patterns.items()
        for found in re.finditer(pattern, text, re.MULTILINE)
    ]
    return tuple(metric for _, metric in sorted(ends))


def late_metric(
    patterns: Mapping[str, str], reduce: Reduce | None, answer: list[str], late: list[str]
) -> str | None:
    """One whose value the late lines would change, in this answer or in the next.

    A figure that is only printed again does no harm, as the next answer's own replaces it. But a match of the pattern
    that ends an answer would end the next one early.
    """
    for metric, pattern in patterns.items():
        before = re.findall(pattern, "\n".join(answer), re.MULTILINE)
        after = re.findall(pattern, "\n".join([*answer, *late]), re.MULTILINE)
        if after == before:
            continue
        uses_the_last = reduce is None or way_for(reduce, metric) in (None, "last")
        if not uses_the_last or after[-1:] != before[-1:] or metric == order_of_matches(patterns, answer)[-1]:
            return metric
    return None
