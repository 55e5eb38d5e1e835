"""The rows of a result's `curves`."""

from dataclasses import dataclass

from simselect.records.rows import _Row


@dataclass(frozen=True, slots=True)
class CurvePoint(_Row):
    """One point of one system's curve, across replications. Its intervals are for this point alone.

    Attributes:
        system: The system's name.
        metric: The curve's name; "value" for a bare curve.
        at: Where the point lies. A date is ISO 8601 text, and a duration is in seconds.
        n: The replications that gave a number there.
        mean: Their mean.
        low: The lower end of the mean's interval.
        high: Its upper end.
        p5: The 5th percentile of single replications.
        median: Their median.
        p95: Their 95th percentile.
        difference: From the baseline at the same `at`. Under CRN, it is over the replications that both have.
        difference_low: The lower end of the difference's interval.
        difference_high: Its upper end.
        baseline: The name of the system that the difference is from. None for that system itself.
    """

    system: str
    metric: str
    at: int | float | str
    n: int
    mean: float | None
    low: float | None
    high: float | None
    p5: float | None
    median: float | None
    p95: float | None
    difference: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    baseline: str | None = None
