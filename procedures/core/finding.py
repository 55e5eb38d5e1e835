"""A warning as data. docs/guide/findings.md says what each kind means, and a released kind keeps its name."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    # The model
    "leak",
    "does_not_repeat",
    "ignores_seed",
    "generator",
    "set_up_draws",
    "shared_files",
    "set_order",
    "not_sent",
    "placeholder",
    "left_out",
    "reading",
    # Its output
    "constant",
    "lockstep",
    "few_events",
    "skewed",
    "variances",
    "correlated_systems",
    "correlated_batches",
    "short_warm_up",
    "row_order",
    "missing_values",
    "out_of_range",
    "unbounded",
    "tie",
    # The run
    "procedure",
    "cannot_go_on",
    "end_of_axis",
    "not_settled",
    "failed_designs",
    "reused_choice",
    "contradicted",
    "unverified",
    "on_event",
    "other",
]


@dataclass(frozen=True)
class Finding:
    """One warning, as data that a program can act on.

    Attributes:
        kind: One of a few fixed words, such as "leak" or "skewed". The manual lists them.
        message: The warning's words, as in `warnings`. They may change from one release to the next.
        systems: The names of the systems that it concerns. It is empty if no system stands out.
        metric: The metric that it concerns. It is None if that is a bare number, or if there are several or none.

    Example:
        result = simselect.select(lambda x: x, simselect.grid(x=[1, 2]), simselect.KN(delta=1), goal="max", workers=0)
        for finding in result.findings:
            print(finding.kind, finding.systems)
    """

    kind: Kind
    message: str
    systems: list[str] = field(default_factory=list)
    metric: str | None = None


def lone(metrics: Iterable[str | None]) -> str | None:
    """A finding's `metric`, from all those that it concerns."""
    distinct = set(metrics)
    return (distinct.pop() or None) if len(distinct) == 1 else None


def of_unknown_kind(warnings: Iterable[str]) -> list[Finding]:
    """Up to release 0.3.0, a warning was stored as its words alone."""
    return [Finding("other", warning) for warning in warnings]
