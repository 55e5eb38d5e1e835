"""A comparison's `influence` and `worth`, from the replications that it has kept."""

import functools
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orchestrator.kept_observations import MOST_VALUES_KEPT
from procedures.core.wording import ENOUGH_REPLICATIONS, listing
from procedures.inputs.folds import FOLDS
from procedures.inputs.influence import shares
from procedures.inputs.levels import unusual_count
from procedures.inputs.terms import Terms
from procedures.inputs.worth import Gain, contenders, gains
from procedures.stats.shape import FEW
from procedures.stats.tally import Bools, Floats
from simselect.records import Influence, ResultRecord, Switch, Worth
from simselect.views.facts.replications import Replications

MOST_REPLICATIONS = 100_000  # of one system. Later ones would add little but time.
BLOCK_VALUES = 2_000_000  # fitted at once, which bounds the memory
MOST_OUTPUTS_AT_ONCE = 500
DIGITS = 10  # Those beyond depend on the machine's linear algebra.


class _Output(NamedTuple):
    """One system's values of one metric, or their differences from its base."""

    system: int
    metric: str
    base: int | None


_Figures = dict[_Output, list[list[float]]]  # for each output, every input's share and its bound


class InputEffects:
    """Call `notes` after `influence` and `worth`. They say what is left out of those, and why."""

    def __init__(self, result: ResultRecord, replications: Replications, varying: Sequence[str]) -> None:
        """`varying` are the inputs that have more than one value to draw."""
        self._varying = varying
        self._rare: dict[str, None] = {}
        self._terms = functools.lru_cache(1)(self._new_terms)
        self._result = result
        self._replications = replications
        self._names = [system.name for system in result.systems]
        self._inputs = [one.input for one in result.uncertain]
        self._together = [frozenset((one.input, *one.drawn_with)) for one in result.uncertain]
        self._alpha = float(result.procedure.chance_of_error or 0)

    @cached_property
    def _outputs(self) -> list[_Output]:
        """A percentile or a ratio has no value in a single replication."""
        places = {name: place for place, name in enumerate(self._names)}
        has_bases = self._result.crn and vars(self._result.procedure)["baseline"] is not None
        return [
            _Output(
                places[row.system], row.metric, places[row.baseline] if has_bases and row.baseline else None
            )
            for row in self._result.estimates
            if row.statistic == "mean"
        ]

    def _values(self, output: _Output) -> Floats:
        return self._replications.values(*output)[:MOST_REPLICATIONS]

    def _new_terms(self, system: int, used: bytes) -> Terms:
        is_used = np.frombuffer(used, bool)
        drawn = self._replications.draws(system, len(is_used))
        sources = dict.fromkeys(self._together)
        tables = [sorted(map(self._inputs.index, names)) for names in sources if len(names) > 1]
        return Terms.of([drawn[name][is_used] for name in self._inputs], tables)

    def _has_bounds(self, terms: Terms) -> bool:
        """An input that has hardly varied may yet make most of the variance."""
        draws = dict(zip(self._inputs, terms.draws))
        rare = [name for name in self._varying if unusual_count(draws[name]) < FEW]
        self._rare |= dict.fromkeys(rare)
        return not rare

    def _sources(self, is_used: Bools) -> list[Hashable]:
        """Among the replications that gave a value, the inputs may depend on each other."""
        if not is_used.all():
            return [None] * len(self._inputs)
        return list(self._together)

    def influence(self) -> list[Influence]:
        if not self._replications.are_kept:
            return []
        found: _Figures = {}
        for outputs in self._groups():
            found |= self._shares(outputs)
        nothing = [[0.0, 0.0]] * len(self._inputs)
        return [
            Influence(self._names[output.system], output.metric, name, share, low, self._name(output.base))
            for output in self._outputs
            for name, (share, low) in zip(self._inputs, found.get(output, nothing))
        ]

    def _name(self, system: int | None) -> str | None:
        return None if system is None else self._names[system]

    def _groups(self) -> list[list[_Output]]:
        """The outputs that can be fitted, with those together that have the very same draws."""
        groups: dict[Hashable, list[_Output]] = {}
        for output in self._outputs:
            values = self._values(output)
            is_used = ~np.isnan(values)
            if is_used.sum() >= FOLDS and np.ptp(values[is_used]) > 0:
                stream = None if self._result.crn else output.system
                groups.setdefault((stream, is_used.tobytes()), []).append(output)
        return list(groups.values())

    def _shares(self, outputs: list[_Output]) -> _Figures:
        is_used = ~np.isnan(self._values(outputs[0]))
        terms = self._terms(0 if self._result.crn else outputs[0].system, is_used.tobytes())
        level = self._alpha / (len(self._names) * len(self._inputs))
        step = min(BLOCK_VALUES // len(is_used), MOST_OUTPUTS_AT_ONCE)
        found: _Figures = {}
        for start in range(0, len(outputs), step):
            some = outputs[start : start + step]
            values = np.column_stack([self._values(output)[is_used] for output in some])
            estimates, lows = shares(terms, self._sources(is_used), values, level)
            rounded = np.stack([estimates.T, lows.T * self._has_bounds(terms)], axis=-1).round(DIGITS)
            found |= zip(some, rounded.tolist())
        return found

    def worth(self) -> list[Worth]:
        if not self._replications.are_kept or len(self._names) == 1 or self._why_no_worth():
            return []
        benefits = np.column_stack(
            [self._benefits[system][: self._shared_count] for system in self._contenders]
        )
        names = [self._names[system] for system in self._contenders]
        if len(benefits) < FOLDS:
            return [
                Worth(name, 0.0, 0.0, names[benefits.mean(axis=0).argmax()]) for name in (*self._inputs, None)
            ]
        is_used = np.ones(len(benefits), bool)
        terms = self._terms(0, is_used.tobytes())
        leader, found = gains(terms, self._sources(is_used), benefits, self._alpha)
        has_bounds = self._has_bounds(terms)
        return [
            _worth(name, gain if has_bounds else gain._replace(low=0.0), names, leader)
            for name, gain in zip([*self._inputs, None], found)
        ]

    @cached_property
    def _benefits(self) -> list[Floats]:
        sign = 1 if self._result.goal == "max" else -1
        return [
            sign * self._values(_Output(system, self._metric, None)) for system in range(len(self._names))
        ]

    @cached_property
    def _contenders(self) -> list[int]:
        return contenders(self._benefits, self._alpha)

    @property
    def _shared_count(self) -> int:
        return min(len(self._benefits[system]) for system in self._contenders)

    @cached_property
    def _metric(self) -> str:
        """The run's metric, or the only one. It is empty if there is none such."""
        metrics = {output.metric for output in self._outputs}
        return self._result.metric or (metrics.pop() if len(metrics) == 1 else "")

    def _why_no_worth(self) -> str:
        result = self._result
        if not result.crn:
            return (
                "each system drew its own inputs. With crn=True they meet the same ones, and `influence` is then "
                "of the differences from the baseline"
            )
        if len({output.base for output in self._outputs} - {None}) > 1:
            return "systems in different conditions are not choices. Compare those of one condition"
        if result.goal is None:
            return "there is no goal to choose by. Set goal"
        if not self._metric:
            return "no metric is named to choose by. Set metric"
        if self._metric in result.statistics:
            return (
                f"{self._metric!r} has no value in a single replication. Set metric to one of the model's own"
            )
        if not all(map(len, self._benefits)):
            return "a system has no replications yet"
        if any(np.isnan(values).any() for values in self._benefits):
            return f"some replications gave no number for {self._metric!r}"
        return ""

    def notes(self) -> Iterator[str]:
        if not self._outputs:
            return
        if not self._replications.are_kept:
            yield (
                f"`influence` and `worth` are empty, as the run has over {MOST_VALUES_KEPT:,} values. Use fewer "
                "replications, or return fewer metrics."
            )
            return
        if len(self._names) > 1 and (why := self._why_no_worth()):
            yield f"`worth` is empty, as {why}."
        elif len(self._names) > 1:
            yield from self._notes_on_unequal_counts()
        counts = [system.n for system in self._result.systems]
        if min(counts) < FOLDS:
            yield f"From under {FOLDS} replications nothing is fitted, and the inputs' shares and worth are given as 0."
        elif min(counts) < ENOUGH_REPLICATIONS:
            yield (
                f"From under {ENOUGH_REPLICATIONS} replications, an input's share and worth are rough, and their "
                "lower bounds are 0. A few hundred usually serve."
            )
        if max(counts) > MOST_REPLICATIONS:
            yield f"The inputs' shares and worth are from the first {MOST_REPLICATIONS:,} replications."
        if self._rare and max(counts) >= ENOUGH_REPLICATIONS:
            yield (
                f"Under {FEW} replications drew an unusual value of {listing(list(self._rare))}. What that does is "
                "hardly known, so any input's share may be far off, and the lower bounds are 0. Run more."
            )

    def _notes_on_unequal_counts(self) -> Iterator[str]:
        if self._shared_count < max(map(len, self._benefits)):
            yield f"`worth` is from the first {self._shared_count:,} replications, which all its systems have."
        if left_out := [name for system, name in enumerate(self._names) if system not in self._contenders]:
            yield f"`worth` leaves out {listing(left_out)}, as clearly behind a system with more replications."


def _worth(name: str | None, gain: Gain, names: list[str], leader: int) -> Worth:
    value, low = (float(f"{figure:.{DIGITS}g}") for figure in (gain.value, gain.low))
    switches = tuple(Switch(names[system], start, end) for system, start, end in gain.stretches)
    picks = {names[system]: share for system, share in enumerate(gain.picks.tolist()) if share}
    return Worth(name, value, low, names[leader], switches, picks)
