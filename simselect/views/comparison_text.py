"""The table of a comparison: for each metric, the baseline, each change from it, and which changes are clear."""

from collections.abc import Iterator, Mapping

from procedures.core.wording import counted
from simselect.records import Estimate
from simselect.views.sheet import MOST_ROWS, TextTable, interval_formatter, signed

MOST_METRICS = 20
SEE_ALL = "`estimates` has them all, as does --json."


def by_metric(estimates: list[Estimate]) -> dict[str, list[Estimate]]:
    metrics: dict[str, list[Estimate]] = {}
    for estimate in estimates:
        metrics.setdefault(estimate.metric, []).append(estimate)
    return metrics


def comparison(
    estimates: list[Estimate],
    baseline: str | None,
    goal: str | None,
    metric: str | None,
    needs: Mapping[str, str],
    paired: bool,
) -> tuple[str, list[str | TextTable]]:
    """A headline, and the table with its notes. The goal is for `metric`, or for the only one."""
    metrics = by_metric(estimates)
    k, rows = max(map(len, metrics.values()), default=0), list[list[str]]()
    for name, found in list(metrics.items())[:MOST_METRICS]:
        shown = sorted(found, key=lambda estimate: estimate.system != baseline)[:MOST_ROWS]
        lines = (
            _means(shown)
            if baseline is None
            else _changes(shown, goal if name == metric or len(metrics) == 1 else None)
        )
        for place, (estimate, line) in enumerate(zip(shown, lines)):
            wants = [needs.get(estimate.system, "") if len(rows) < len(shown) else ""] * bool(needs)
            rows.append(["" if place else name, estimate.system, f"{estimate.n:,}", *line, *wants])
    header = [
        "metric",
        "system",
        "n",
        "mean",
        *(["interval"] if baseline is None else ["change", "interval", "clear?"]),
    ]
    header += ["still"] * bool(needs)
    words = tuple(
        place for place, name in enumerate(header) if name in ("metric", "system", "clear?", "still")
    )
    parts: list[str | TextTable] = [TextTable(header, rows, words)] if rows else []
    if k > MOST_ROWS or len(metrics) > MOST_METRICS:
        parts.append(
            f"These are the first of {counted(k, 'system')} and {counted(len(metrics), 'metric')}. {SEE_ALL}"
        )
    if baseline is None:
        return f"Means of {counted(k, 'system')}, on {counted(len(metrics), 'metric')}", parts
    changes = [estimate for estimate in estimates if estimate.difference_low is not None]
    clear = sum(map(bool, map(direction, changes)))
    if goal and metric is None and len(metrics) > 1:
        parts.append(
            "The goal is for one metric. Name it (metric), and its changes are called better or worse."
        )
    if paired and any(len({row.n for row in found}) > 1 for found in metrics.values()):
        parts.append(
            "A change is over the replications that both have, so go by it and not by the two means."
        )
    if clear < len(changes):
        parts.append(
            "A change is clear when its interval leaves out 0. One that is not clear may still be real."
        )
    return (
        f"Changes from {baseline}: {clear:,} of {len(changes):,} {'is' if clear == 1 else 'are'} clear",
        parts,
    )


def _means(shown: list[Estimate]) -> Iterator[list[str]]:
    number = interval_formatter((estimate.low, estimate.high) for estimate in shown)
    for estimate in shown:
        yield [
            number(estimate.mean),
            "" if estimate.low is None else f"{number(estimate.low)} to {number(estimate.high)}",
        ]


def _changes(shown: list[Estimate], goal: str | None) -> Iterator[list[str]]:
    """The baseline comes first."""
    base, *others = shown
    number = interval_formatter(
        interval
        for row in shown
        for interval in ((row.low, row.high), (row.difference_low, row.difference_high))
    )
    yield [number(base.mean), "", "", "(baseline)"]
    for row in others:
        interval = (
            ""
            if row.difference_low is None
            else f"{number(row.difference_low)} to {number(row.difference_high)}"
        )
        clear = "no change seen" if row.difference_low == row.difference_high == 0 else "no"
        if row.difference_low is None:
            clear = "too few values"
        if way := direction(row):
            clear = "higher" if way > 0 else "lower"
        if way and goal:
            clear = "better" if (way > 0) == (goal == "max") else "worse"
        yield [number(row.mean), signed(number(row.difference)), interval, clear]


def direction(row: Estimate) -> int:
    if row.difference_low is None or row.difference_high is None:
        return 0
    return (row.difference_low > 0) - (row.difference_high < 0)
