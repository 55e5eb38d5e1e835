"""The trials as tables: this checkout's errors and cost beside those of earlier releases, and its worst worlds."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from benchmarks.generated.questions import BOUNDS, FIXED, QUESTIONS, Trial, world_for
from benchmarks.generated.world import FAMILIES, generated
from benchmarks.markdown import table

ALL = "All"
WORST_SHOWN = 6
CHANCE = 0.025  # below which one side's excess of errors is not put down to luck


def is_silent(trial: Trial) -> bool:
    return trial.is_wrong and not trial.is_warned


@dataclass(frozen=True)
class Pairing:
    """Our trials, each with another version's on the same output."""

    pairs: list[tuple[Trial, Trial]]

    @staticmethod
    def of(ours: Sequence[Trial], theirs: Sequence[Trial]) -> "Pairing":
        by_key = {trial[:3]: trial for trial in theirs}
        return Pairing([(trial, by_key[trial[:3]]) for trial in ours if trial[:3] in by_key])

    @property
    def only_ours(self) -> int:
        """The runs in which we alone were wrong in silence."""
        return sum(is_silent(ours) and not is_silent(theirs) for ours, theirs in self.pairs)

    @property
    def only_theirs(self) -> int:
        return sum(is_silent(theirs) and not is_silent(ours) for ours, theirs in self.pairs)

    @property
    def chance_of_excess(self) -> float:
        """Of so many errors being ours alone, if both versions erred equally often. It is McNemar's exact test."""
        return float(scipy.stats.binom.sf(self.only_ours - 1, self.only_ours + self.only_theirs, 0.5))

    @property
    def cost_ratio(self) -> float:
        """The geometric mean of our replications over theirs, so that a few long runs do not decide it."""
        return math.exp(
            np.mean([math.log(ours.replications / theirs.replications) for ours, theirs in self.pairs])
        )


@functools.cache
def _family(world: int) -> str:
    return generated(world).family


def within(trials: Sequence[Trial], family: str, question: str) -> list[Trial]:
    """The winner's bounds are left out of all the questions together, as release 0.2.0 has none."""
    questions = QUESTIONS if question == ALL else (question,)
    return [one for one in trials if one.question in questions and family in (ALL, _family(one.world))]


def _percent(trials: Sequence[Trial], counts: Callable[[Trial], bool]) -> str:
    return f"{100 * np.mean(list(map(counts, trials))):.1f}" if trials else "none"


def _by_family(questions: Sequence[str], cell: Callable[[str, str], str]) -> str:
    rows = [(family, *(cell(family, question) for question in questions)) for family in (*FAMILIES, ALL)]
    return table(["Family", *questions], rows)


def _beside(ours: str, theirs: list[str]) -> str:
    return f"{ours} ({', '.join(theirs)})" if theirs else ours


def _asked(trials: Sequence[Trial]) -> list[str]:
    present = {trial.question for trial in trials}
    return [question for question in (*QUESTIONS, BOUNDS) if question in present]


def rates(
    ours: Sequence[Trial], earlier: Mapping[str, Sequence[Trial]], counts: Callable[[Trial], bool]
) -> str:
    def cell(family: str, question: str) -> str:
        first, *rest = (_percent(within(one, family, question), counts) for one in (ours, *earlier.values()))
        return _beside(first, rest)

    return _by_family([ALL, *_asked(ours)], cell)


def costs(ours: Sequence[Trial], earlier: Mapping[str, Sequence[Trial]]) -> str:
    def cell(family: str, question: str) -> str:
        trials = within(ours, family, question)
        if not trials:
            return "none"
        typical = math.exp(np.mean([math.log(trial.replications) for trial in trials]))
        ratios = [f"{Pairing.of(trials, theirs).cost_ratio:.2f}" for theirs in earlier.values()]
        return _beside(f"{typical:,.0f}", ratios)

    return _by_family([question for question in _asked(ours) if question not in (FIXED, BOUNDS)], cell)


def excesses(ours: Sequence[Trial], earlier: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    """The cells in which we are wrong in silence more often than an earlier release, beyond chance."""
    for release, theirs in earlier.items():
        for family in FAMILIES:
            for question in (ALL, *_asked(ours)):
                pairing = Pairing.of(within(ours, family, question), theirs)
                if pairing.chance_of_excess < CHANCE:
                    yield (
                        f"{family}, {question}: {pairing.only_ours} errors that {release} did not make, and "
                        f"{pairing.only_theirs} the other way"
                    )


def worst_worlds(ours: Sequence[Trial]) -> str:
    runs = Counter((trial.world, trial.question) for trial in ours)
    errors = Counter((trial.world, trial.question) for trial in ours if is_silent(trial))
    rows = [
        (number, question, f"{count} of {runs[number, question]}", world_for(question, number))
        for (number, question), count in errors.most_common(WORST_SHOWN)
    ]
    return table(["World", "Question", "Wrong with no warning", "Its parts"], rows)


def _brackets(earlier: Mapping[str, Sequence[Trial]]) -> str:
    return f" In brackets: {', then '.join(earlier)}." if earlier else ""


def silent_errors(ours: Sequence[Trial], earlier: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    yield f"The percentage of runs that were wrong with no warning.{_brackets(earlier)}"
    yield rates(ours, earlier, is_silent)
    if earlier:
        found = "".join(f"\n- {line}" for line in excesses(ours, earlier))
        yield f"Cells with more such runs than an earlier release, by McNemar's test at {CHANCE}:{found or ' none.'}"


def sections(ours: Sequence[Trial], earlier: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    yield from silent_errors(ours, earlier)
    yield f"The percentage that were warned, right or wrong.{_brackets(earlier)}"
    yield rates(ours, earlier, lambda trial: trial.is_warned)
    ratios = f" In brackets, its ratio to {', then '.join(earlier)}." if earlier else ""
    yield f"The geometric mean of the total replications.{ratios}"
    yield costs(ours, earlier)
    yield "The worst worlds."
    yield worst_worlds(ours)
