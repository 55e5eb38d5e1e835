"""The records of `worth`."""

import numpy as np

from procedures.core.wording import listing
from procedures.inputs.folds import FOLDS
from procedures.inputs.worth import Gain, contenders, gains
from procedures.stats.tally import Floats
from simselect.records import Switch, Worth
from simselect.run.input_effects.evidence import DIGITS, Evidence, Output


class _NoChoice(Exception):
    """Its message says why there is no worth."""


def worth_of(evidence: Evidence) -> tuple[list[Worth], list[str]]:
    """With notes on what is left out, and why."""
    if len(evidence.names) == 1:
        return [], []
    try:
        benefits = _benefits(evidence)
    except _NoChoice as why:
        return [], [f"`worth` is empty, as {why}."]

    kept = contenders(benefits, evidence.alpha)
    count = min(len(benefits[system]) for system in kept)
    names = [evidence.names[system] for system in kept]
    notes = []
    if count < max(map(len, benefits)):
        notes.append(f"`worth` is from the first {count:,} replications, which all its systems have.")
    if left_out := sorted(set(evidence.names) - set(names)):
        notes.append(
            f"`worth` leaves out {listing(left_out)}, as clearly behind a system with more replications."
        )
    return _records(evidence, names, np.column_stack([benefits[system][:count] for system in kept])), notes


def _benefits(evidence: Evidence) -> list[Floats]:
    """Each system's values of the metric that the choice is by, so that more is better."""
    result = evidence.result
    if not result.crn:
        raise _NoChoice(
            "each system drew its own inputs. With crn=True they meet the same ones, and `influence` is then of the "
            "differences from the baseline"
        )
    if len({output.base for output in evidence.outputs} - {None}) > 1:
        raise _NoChoice("systems in different conditions are not choices. Compare those of one condition")
    if result.goal is None:
        raise _NoChoice("there is no goal to choose by. Set goal")
    metrics = {output.metric for output in evidence.outputs}
    if result.metric is None and len(metrics) > 1:
        raise _NoChoice("no metric is named to choose by. Set metric")
    metric = result.metric or metrics.pop()
    if metric in result.statistics:
        raise _NoChoice(
            f"{metric!r} has no value in a single replication. Set metric to one of the model's own"
        )

    sign = 1 if result.goal == "max" else -1
    benefits = [sign * evidence.values(Output(system, metric)) for system in range(len(evidence.names))]
    if not all(map(len, benefits)):
        raise _NoChoice("a system has no replications yet")
    if any(np.isnan(values).any() for values in benefits):
        raise _NoChoice(f"some replications gave no number for {metric!r}")
    return benefits


def _records(evidence: Evidence, names: list[str], benefits: Floats) -> list[Worth]:
    inputs = [*evidence.inputs, None]
    if len(benefits) < FOLDS:
        return [Worth(name, 0.0, 0.0, names[benefits.mean(axis=0).argmax()]) for name in inputs]
    is_used = np.ones(len(benefits), bool)
    terms = evidence.terms(0, is_used)
    leader, found = gains(terms, evidence.sources(is_used), benefits, evidence.alpha)
    if not evidence.allows_bounds(terms):
        found = [gain._replace(low=0.0) for gain in found]
    return [_record(name, gain, names, leader) for name, gain in zip(inputs, found)]


def _record(name: str | None, gain: Gain, names: list[str], leader: int) -> Worth:
    value, low = (float(f"{figure:.{DIGITS}g}") for figure in (gain.value, gain.low))
    switches = tuple(Switch(names[system], start, end) for system, start, end in gain.stretches)
    picks = {names[system]: share for system, share in enumerate(gain.picks.tolist()) if share}
    return Worth(name, value, low, names[leader], switches, picks)
