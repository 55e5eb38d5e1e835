"""`result.search.designs`: what exploring saw of each design that it tried."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from orchestrator.search.rounds import Rounds
from orchestrator.search.trials import Design
from simselect.data.names import name_of
from simselect.records.statistic_rows import sample_by_system
from workers.messages import VALUE


def design_records(rounds: Rounds) -> list[dict[str, Any]]:
    """A flat record for each design that was tried, in the order in which they were first tried."""
    tally = rounds.tally
    designs = [design for proposal in rounds.trials.proposals for design in proposal.designs]
    trials_of: dict[str, list[int]] = {}
    for trial in np.flatnonzero(tally.n).tolist():
        trials_of.setdefault(identity_of(designs[trial]), []).append(trial)
    groups = list(trials_of.values())
    records = [dict(designs[trials[0]]) for trials in groups]
    counts: list[float] = [int(tally.n[trials].sum()) for trials in groups]
    for name, figures in [("n", counts), *_means(rounds, groups), *_statistics(rounds, groups)]:
        for record, figure in zip(records, figures):
            record[free_key(name, record)] = figure if math.isfinite(figure) else None
    return records


def identity_of(design: Design) -> str:
    """Its name, but with 3 for 3.0, as a run folder may be continued with fractions on an axis of whole numbers."""
    return name_of({key: int(value) if _is_whole_float(value) else value for key, value in design.items()})


def _is_whole_float(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer()


def _means(rounds: Rounds, groups: list[list[int]]) -> Iterator[tuple[str, list[float]]]:
    """Each metric's name, and its mean in each group of trials."""
    metrics = rounds.intake.metrics
    columns = {name: (means, metrics.counts()[name]) for name, means in metrics.means().items()}
    if metrics.compared is not None and metrics.compared not in rounds.intake.problem.parameters_as_metrics:
        columns = {metrics.compared or VALUE: (rounds.tally.mean(), rounds.tally.n)} | columns
    for name, (means, counts) in columns.items():
        totals = [float(np.nansum(means[trials] * counts[trials])) for trials in groups]
        sizes = [int(counts[trials].sum()) for trials in groups]
        yield name, [total / size if size else math.nan for total, size in zip(totals, sizes)]


def _statistics(rounds: Rounds, groups: list[list[int]]) -> Iterator[tuple[str, list[float]]]:
    """Each statistic's name, and its value on all the replications of each group of trials."""
    intake = rounds.intake
    columns = intake.kept.columns(intake.metrics.compared)
    if not columns:
        return
    ends = intake.counts.cumsum()
    starts = ends - intake.counts
    rows = [np.concatenate([np.arange(starts[trial], ends[trial]) for trial in trials]) for trials in groups]
    by_metric = {name: dict(enumerate(values[own] for own in rows)) for name, values in columns.items()}
    counts = dict(enumerate(map(len, rows)))
    for name, statistic in (intake.problem.statistics or {}).items():
        samples = sample_by_system(statistic, by_metric, counts)
        yield name, list(map(statistic.value, samples.values()))


def free_key(name: str, record: dict[str, Any]) -> str:
    """The key for a figure whose name a parameter may have."""
    return f"{name} (output)" if name in record else name
