"""The flags `--quantile cost:0.95` and `--ratio late/customers`."""

import re

from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio
from workers.errors import InputError

# A slash within brackets is part of a header's unit, as in "speed (km/h)".
_DIVIDING_SLASH = re.compile(r"/(?![^(\[]*[)\]])")


def statistics_from_flags(quantiles: list[str], ratios: list[str]) -> dict[str, Quantile | Ratio]:
    statistics: dict[str, Quantile | Ratio] = {}
    for quantile in map(_quantile, quantiles):
        statistics[f"{quantile.metric}.p{quantile.percent}"] = quantile
    for ratio in map(_ratio, ratios):
        statistics[f"{ratio.metric}/{ratio.per}"] = ratio
    return statistics


def _quantile(flag: str) -> Quantile:
    metric, _, p = flag.rpartition(":")
    try:
        return Quantile(metric.strip(), float(p))
    except ValueError:
        raise InputError(
            f"--quantile {flag}: write a column's name, a colon and a number between 0 and 1, such as cost:0.95."
        ) from None


def _ratio(flag: str) -> Ratio:
    parts = _DIVIDING_SLASH.split(flag)
    if len(parts) > 2:
        parts = flag.split(" / ")
    names = [part.strip() for part in parts]
    if len(names) != 2 or not all(names):
        raise InputError(
            f"--ratio {flag}: write two columns' names with a slash between them, such as late/customers. If a name "
            "has a slash of its own, put a space on each side of the one that divides."
        )
    return Ratio(*names)
