"""A program at work for one job on one worker."""

from time import perf_counter
from typing import Any

from workers.messages import Job, Report
from workers.models import streams
from workers.models.model import Sampler, key_of
from workers.models.output.columns import BadOutput, NotANumber, Output
from workers.models.programs.answers import LOCALE_ADVICE, has_decimal_comma
from workers.models.programs.kept import KeptPrograms
from workers.models.programs.launched import Launched
from workers.models.programs.reading import HAS_LISTS
from workers.models.programs.recipe import Recipe


class _ProgramSampler(Sampler):
    def __init__(self, job: Job) -> None:
        self._job = job
        self.drawer = job.model.new_drawer()

    def _answer(self, system: int, values: dict[str, Any]) -> Any:
        raise NotImplementedError

    def _values(self, system: int, replication: int, key: bytes) -> dict[str, Any]:
        supplied = {
            "seed": streams.small_seed(key, replication),
            "replication": streams.number_told(key, replication),
        }
        drawn = {} if self.drawer is None else self.drawer.at(key, replication)
        return {**self._job.parameters[system], **drawn, **supplied}

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        key = key_of(self._job, system)
        for replication in range(start, stop):
            self.again(system, replication, key, output)
            if perf_counter() > deadline:
                return

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        values = self._values(system, replication, key)
        began = perf_counter()
        answer = self._answer(system, values)
        output.seconds += perf_counter() - began
        try:
            output.add(answer)
        except NotANumber as error:
            raise BadOutput(f"{error.finding} {_advice_on(error.value)}") from None


def _advice_on(value: Any) -> str:
    if isinstance(value, list):
        return HAS_LISTS
    if isinstance(value, str) and has_decimal_comma(value):
        return LOCALE_ADVICE
    return "Make it print one number there, without quotation marks."


class LaunchSampler(_ProgramSampler):
    def __init__(self, recipe: Recipe, job: Job) -> None:
        super().__init__(job)
        self._launched = Launched(recipe)

    def _answer(self, system: int, values: dict[str, Any]) -> Any:
        return self._launched.answer(values)

    def vouch(self, report: Report) -> None:
        report.findings |= self._launched.findings

    def close(self) -> None:
        self._launched.close()


class RequestSampler(_ProgramSampler):
    def __init__(self, recipe: Recipe, job: Job, resident: int) -> None:
        super().__init__(job)
        self._programs = KeptPrograms(recipe, resident, job.retries)
        self._early: dict[tuple[int, int], Any] = {}  # a set-up's answer, by system and replication

    def set_up(self, system: int, start: int) -> bool:
        """A program has started only when it answers, so the set-up takes in the first replication."""
        values = self._values(system, start, key_of(self._job, system))
        if self._programs.is_running(values):
            return False
        self._early = {(system, start): self._programs.answer(values)}
        return True

    def _answer(self, system: int, values: dict[str, Any]) -> Any:
        early, self._early = self._early, {}
        place = system, values["replication"]
        if place in early:
            return early[place]
        return self._programs.answer(values)

    def vouch(self, report: Report) -> None:
        report.restarts, self._programs.restarts = self._programs.restarts, 0
        self._programs.vouch()
        report.findings |= self._programs.findings

    def close(self) -> None:
        self._programs.close()
