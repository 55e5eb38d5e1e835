"""Columns of numbers with equal decimals."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

SMALLEST_WITHOUT_EXPONENT = 1e-4
LARGEST_WITHOUT_EXPONENT = 1e12

# A column's last digit stands for one step. These bound the steps in its largest value, and in its spread.
LEAST_STEPS_IN_SIZE = 1000
LEAST_STEPS_IN_SPREAD = 100
MOST_STEPS_IN_SPREAD = 10_000
FINEST_SHARE_OF_SIZE = 1e-12

# An interval's width, as a share of the column's largest value.
ROUNDING_ERROR_SHARE = 1e-12
NARROWEST_SHOWN_SHARE = 1e-4

LEAST_PARAMETER_DIGITS = 3
TYPED_DIGITS = 8  # A number with more was computed or sampled.

UNKNOWN = "unknown"


@dataclass(frozen=True)
class NumberFormat:
    """One format serves a whole column, so that its decimals line up.

    None is shown as an empty cell. The infinite end of an interval is one that is not yet known, and is shown so.
    """

    style: str

    def __call__(self, value: float | None) -> str:
        if value is None:
            return ""
        if math.isinf(value):
            return UNKNOWN
        return format(value + 0.0, self.style)  # The sum turns -0.0 into 0.0.

    def signed(self, value: float | None) -> str:
        number = self(value)
        if number and float(number) > 0:
            return f"+{number}"
        return number

    def span(self, low: float | None, high: float | None) -> str:
        """Such as '1.5 to 2.5'."""
        if low is None:
            return ""
        if (low, high) == (-math.inf, math.inf):
            return f"both ends {UNKNOWN}"
        return f"{self(low)} to {self(high)}"


def cost_margin(margin: float) -> str:
    """It is a difference of known costs, so it is not rounded."""
    return f"{margin:,.12g}"


def lone_number(value: float | None) -> str:
    """Four digits, or all those before the point."""
    if value is None:
        return ""
    return f"{value:.0f}" if 1000 <= abs(value) < LARGEST_WITHOUT_EXPONENT else f"{value:.4g}"


def known_number(value: float) -> str:
    """The user gave it, so it has more digits than an estimate."""
    return f"{value:.0f}" if 1e6 <= abs(value) < LARGEST_WITHOUT_EXPONENT else f"{value:z.6g}"


def rounded_parameters(values: Sequence[object]) -> list[str]:
    """One parameter's values. Unless all could have been typed, floats keep the fewest digits that tell them apart."""
    floats = {value for value in values if isinstance(value, float) and math.isfinite(value)}
    if all(_rounded(value, TYPED_DIGITS) == value for value in floats):
        return list(map(str, values))
    digits = LEAST_PARAMETER_DIGITS
    while digits < TYPED_DIGITS and len({_rounded(value, digits) for value in floats}) < len(floats):
        digits += 1
    return [f"{_rounded(value, digits):.12g}" if isinstance(value, float) else str(value) for value in values]


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def percentage(share: float) -> str:
    """With its sign, such as '+0.35%' or '-12%'."""
    percent = 100 * share
    return f"{percent:+,.0f}%" if abs(percent) >= 10 else f"{percent:+.2g}%"


def share_in_percent(share: float | None) -> str:
    """Such as '35%'. Only none is 0%, and only all is 100%."""
    if share is None:
        return ""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def with_span(centre: str, span: str) -> str:
    """Such as '2.0 (1.5 to 2.5)'."""
    return f"{centre} ({span})" if span else centre


def format_for_values(values: Iterable[float | None]) -> NumberFormat:
    """Four digits or more, and enough to tell the values apart."""
    known = sorted({value for value in values if value is not None})
    size = max(map(abs, known), default=0) or 1
    if _needs_exponent(size):
        return NumberFormat(".6g")
    gap = min((high - low for low, high in zip(known, known[1:])), default=size)
    spread = known[-1] - known[0] if len(known) > 1 else size
    step = max(gap, spread / MOST_STEPS_IN_SPREAD)
    step = min(step, size / LEAST_STEPS_IN_SIZE, spread / LEAST_STEPS_IN_SPREAD)
    step = max(step, size * FINEST_SHARE_OF_SIZE)
    return NumberFormat(f".{_decimals(step, digits=1)}f")


def format_for_intervals(
    intervals: Iterable[tuple[float | None, float | None]], digits: int = 3
) -> NumberFormat:
    """So many digits of the narrowest interval, but beyond seven in all only if the usual interval needs them."""
    known = [(low, high) for low, high in intervals if low is not None and high is not None]
    size = max((max(-low, high) for low, high in known), default=0) or 1
    widths = [high - low for low, high in known if high - low > ROUNDING_ERROR_SHARE * size] or [size / 10]
    usual = statistics.median(widths)
    if _needs_exponent(size):
        return NumberFormat(f"z.{max(4, digits + math.floor(math.log10(size / usual)))}g")
    narrowest = max(min(widths), min(size * NARROWEST_SHOWN_SHARE, usual))
    return NumberFormat(f"z.{_decimals(narrowest, digits)}f")


def _needs_exponent(size: float) -> bool:
    return not SMALLEST_WITHOUT_EXPONENT < size < LARGEST_WITHOUT_EXPONENT


def _decimals(value: float, digits: int) -> int:
    """How many it takes to show so many digits of the value."""
    return max(0, digits - 1 - math.floor(math.log10(value)))
