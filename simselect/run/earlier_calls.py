"""Warnings that need a memory of earlier calls: those of a run folder, and those of this process."""

import contextlib
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.contest import Contest
from orchestrator.replay import replay
from orchestrator.storage.archive import FolderReader
from procedures.core.finding import Finding
from procedures.core.wording import listing
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Ints
from simselect.result import Result
from simselect.run.contest_statistics import values_of_statistics
from simselect.views.answers.lookup import contradicted
from workers.messages import BARE, VALUE, Job

MOST_REMEMBERED = 100  # choices, of one model


@dataclass(frozen=True)
class Choice:
    """Some systems that were picked for their output, and how many they were picked from."""

    chosen: frozenset[str]
    among: int


@dataclass(frozen=True)
class RememberedChoice:
    """A run folder keeps each name for one system. In a process, a later call may give the name to another."""

    parameters: dict[str, dict[str, Any]]  # of each system that was picked, by its name
    among: int

    @staticmethod
    def of(result: Result) -> "RememberedChoice":
        chosen = set(result.chosen)
        parameters = {system.name: system.parameters for system in result.systems if system.name in chosen}
        return RememberedChoice(parameters, len(result.systems))

    def among_systems_of(self, result: Result) -> Choice:
        same = (one.name for one in result.systems if self.parameters.get(one.name) == one.parameters)
        return Choice(frozenset(same), self.among)


_ByStreams = dict[tuple[int, bool], list[RememberedChoice]]  # by the seed, and whether there was CRN

_choices: weakref.WeakKeyDictionary[Any, _ByStreams] = weakref.WeakKeyDictionary()
_programs_choices: dict[Any, _ByStreams] = {}


def against_earlier_calls(
    result: Result, contest: Contest, job: Job, archive: FolderReader | None
) -> list[Finding]:
    """It also remembers this call's choice. `archive` is given if earlier calls have stored replications there."""
    remembered = _choices_in_this_process(job)
    choices = [choice.among_systems_of(result) for choice in remembered if result.procedure.reads_all_metrics]
    findings: list[Finding] = []
    if archive is not None:
        choices += _choices_in_folder(archive)
        findings += _contradiction(result, contest, archive)
    choice = RememberedChoice.of(result)
    if result.chosen and choice not in remembered:
        remembered.append(choice)
    return [*findings, *_reuse_of_a_choice(result, choices)]


def _choices_in_this_process(job: Job) -> list[RememberedChoice]:
    """Those of the same model on the same streams. The caller may add to the list."""
    by_streams: _ByStreams = {}
    if job.model.files():
        by_streams = _programs_choices.setdefault(tuple(job.model.files()), {})
    else:
        with contextlib.suppress(TypeError):  # The model cannot be weakly referred to.
            by_streams = _choices.setdefault(job.model.function, {})
    if len(by_streams) > MOST_REMEMBERED:
        del by_streams[next(iter(by_streams))]
    return by_streams.setdefault((job.seed, job.crn), [])


def _choices_in_folder(archive: FolderReader) -> Iterator[Choice]:
    for systems, verdict in archive.conclusions():
        picked = [system for system in verdict.chosen if system < len(systems)]  # A known standard is not.
        yield Choice(frozenset(archive.names[systems[system]] for system in picked), len(systems))


def _reuse_of_a_choice(result: Result, choices: Iterable[Choice]) -> Iterator[Finding]:
    """A comparison of all the systems that a winner was picked from allows for the picking. One of fewer does not."""
    if not result.procedure.reads_all_metrics:
        return
    names = {system.name for system in result.systems}
    picked = {name for choice in choices if choice.among > len(names) for name in choice.chosen & names}
    if picked:
        message = (
            f"An earlier call picked {listing(sorted(picked))} from more systems, on these same replications, so the "
            "intervals flatter it. Compare with another seed, and another run folder if you use one."
        )
        yield Finding("reused_choice", message, sorted(picked))


def _used_earlier(archive: FolderReader, systems: Ints) -> Ints:
    """The most replications that any call has used, of each of these systems."""
    most = np.zeros(max(len(archive.names), systems.max() + 1), np.int64)
    for numbers, verdict in archive.conclusions():
        most[numbers] = np.maximum(most[numbers], verdict.counts)
    return most[systems]


def _contradiction(result: Result, contest: Contest, archive: FolderReader) -> Iterator[Finding]:
    """Whether replications that an earlier call used, and this one did not, speak against the answer."""
    numbers = {name: number for number, name in enumerate(archive.names)}
    systems = np.array([numbers[name] for name in contest.problem.names])
    used = contest.machine.tally.n
    counts = np.maximum(_used_earlier(archive, systems), used)
    if (counts == used).all():
        return
    procedure = FixedCounts(counts=counts.tolist(), compared=False)
    fuller = Contest(procedure, replace(contest.problem, limit=None), None, None)
    replay(archive.chunks(systems), fuller)
    if not fuller.done:
        return
    means = {metric or VALUE: values for metric, values in fuller.intake.metrics.means().items()}
    if fuller.intake.metrics.compared == BARE:
        means[VALUE] = fuller.machine.tally.mean()
    means |= values_of_statistics(fuller, fuller.intake.kept.columns(None) if result.statistics else None)
    if names := contradicted(result, means, has_more=counts > used):
        figures, other_cure = ("estimates", "") if result.statistics else ("means", ", or set ranges")
        message = (
            f"The run folder holds replications that an earlier call used and this one did not need, and with those "
            f"the {figures} of {listing(names)} contradict this answer. The output may have rare, large events. Do not "
            f"trust the answer: raise n0 to {counts.max():,}, which uses them{other_cure}."
        )
        yield Finding("contradicted", message, names)
