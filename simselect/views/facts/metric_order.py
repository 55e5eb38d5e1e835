"""The order in which metrics are shown, with day2 before day10. A record keeps its own order, as programs index it."""

import re
from collections.abc import Container, Iterable

NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


def natural_order(metrics: Iterable[str]) -> list[str]:
    return sorted(metrics, key=_by_value_of_numbers)


def _by_value_of_numbers(metric: str) -> tuple[list[str | float], str]:
    """Text and numbers alternate, and text comes first, so like is always compared with like."""
    pieces = NUMBER.split(metric)
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)], metric


def with_series_together(metrics: Iterable[str], fixed: Container[str]) -> list[str]:
    """Metrics that differ only in their numbers are a series, which goes in natural order where its first one stood.

    Those that are `fixed` belong to no series.
    """
    series: dict[str | tuple[str, ...], list[str]] = {}
    for metric in metrics:
        key = metric if metric in fixed else tuple(NUMBER.split(metric)[::2])
        series.setdefault(key, []).append(metric)
    return [metric for members in series.values() for metric in natural_order(members)]
