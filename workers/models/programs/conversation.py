"""Requests to one running program, and its answers. An answer must never be credited to another request."""

import contextlib
import sys
import time
from typing import Any

from workers.models.output.columns import BadOutput
from workers.models.programs import answers, launching
from workers.models.programs.process import Ended, Process
from workers.models.programs.recipe import Recipe
from workers.models.programs.workplace import Workplace

LOOK_SECONDS = 0.25  # between looks at a silent program
IDLE_CPU_SHARE = 0.05  # A program that uses less of a CPU is waiting.
# An answer was held back until the end of the input, if it follows within this share of the silence before.
FLUSH_SHARE = 1 / 3
EXIT_SECONDS = 1.0  # for a program to end by itself, once its input or its output has
MOST_UNANSWERED_LINES = 2000  # that are kept, as they may turn out to be part of an answer
END_OF_FILE_WORDS = ("done", "ok")  # by which a program says that it has written its output file


class Died(BadOutput):
    """A new process may do better."""


class TwoAnswers(BadOutput):
    """What it has answered since the last check cannot be trusted."""


class HeldBack(Exception):
    """The answer came only when the program's input was closed."""


class Conversation:
    def __init__(self, recipe: Recipe, arguments: list[str], workplace: Workplace) -> None:
        self.answered = 0
        self.is_open = True  # whether it can take another request
        self.slowest = 0.0  # seconds for an answer
        self._recipe = recipe
        self._workplace = workplace
        self._process = Process(arguments, workplace)
        self._lines: list[str] = []  # since the last answer
        self._request = ""

    def ask(self, values: dict[str, Any], idle_seconds: float | None = None) -> Any:
        """After `idle_seconds` of silence, its input is closed, to see whether it holds its answer back."""
        self.refuse_more_answers(0)
        self._workplace.prepare(values)
        self._request = self._recipe.request_for(values)
        began = time.perf_counter()
        self._process.send(self._request)
        try:
            value = self._await_answer(idle_seconds)
            if self._recipe.output is not None:
                value, _ = self._recipe.read_file(self._workplace, values)
        except answers.Unreadable as problem:
            raise self.failure(str(problem)) from None
        self.answered += 1
        self.slowest = max(self.slowest, time.perf_counter() - began)
        self.refuse_more_answers(0)
        sys.stderr.write(self._process.take_errors())
        return value

    def _await_answer(self, idle_seconds: float | None) -> Any:
        idle_since = time.perf_counter()
        closed_at = None
        cpu_seconds = 0.0
        while True:
            try:
                line = self._process.line(LOOK_SECONDS)
            except Ended:
                raise self._death() from None
            now = time.perf_counter()
            if line is not None and (found := self._hear(line)) is not None:
                if closed_at is not None and now - closed_at < FLUSH_SHARE * (closed_at - idle_since):
                    raise HeldBack
                return found[0]
            if line is not None or idle_seconds is None or closed_at is not None:
                continue
            before, cpu_seconds = cpu_seconds, self._process.cpu_seconds()
            if cpu_seconds - before > IDLE_CPU_SHARE * LOOK_SECONDS:
                idle_since = now
            elif now - idle_since > idle_seconds:  # This does no harm to a program that is only slow.
                self.end_input()
                closed_at = now

    def _hear(self, line: str) -> tuple[Any] | None:
        """The answer, if this line ends one. What came before it is passed on."""
        recipe = self._recipe
        lines = self._lines
        lines.append(line)
        if recipe.output is not None and line.strip().lower() in END_OF_FILE_WORDS:
            return self._after_logs(None, len(lines) - 1)
        if recipe.metrics and recipe.output is None:
            text = "\n".join(lines)
            if answers.all_match(recipe.metrics, text):
                return self._after_logs(answers.matched(recipe.metrics, text, "printed"), 0)
        elif (found := answers.final_answer(lines)) is not None and not answers.is_inside_json(lines):
            return self._after_logs(*found)
        elif answers.has_decimal_comma(line):
            raise answers.no_answer(lines, "printed")
        if len(lines) > MOST_UNANSWERED_LINES:
            sys.stderr.write(f"{lines.pop(0)}\n")
        return None

    def _after_logs(self, value: Any, start: int) -> tuple[Any]:
        sys.stderr.write("".join(f"{line}\n" for line in self._lines[:start]))
        self._lines = []
        return (value,)

    def refuse_more_answers(self, seconds: float) -> None:
        """Of those that it has printed unasked, or prints within this time of the last."""
        with contextlib.suppress(Ended, answers.Unreadable):
            while self.answered and (line := self._process.line(seconds)) is not None:
                if self._hear(line) is not None:
                    raise self._two_answers(line)

    def count_answers(self) -> None:
        """Let it finish, and see whether it has answered more often than it was asked."""
        self.end_input()
        self.refuse_more_answers(EXIT_SECONDS + 2 * self.slowest)

    def _two_answers(self, line: str) -> TwoAnswers:
        problem = (
            f"gave two answers to one request: after it had answered {self._request!r:.200} and each request before, "
            f"it printed {line.strip()!r:.200} too. Print one answer for each request, and no other line that is a "
            "number or a JSON object. Logs can go to stderr."
        )
        return TwoAnswers(str(self.failure(problem)))

    def _death(self) -> Died:
        status = self._process.close(EXIT_SECONDS)
        problem = f"{launching.ending(status)} before it answered the request {self._request!r:.200}."
        try:
            if any(self._lines):
                self._recipe.read("\n".join(self._lines), "It printed")
        except answers.Unreadable as unreadable:
            problem += f" {unreadable}"
        if not status and self.is_open:
            problem += " It must go on reading requests until its input ends."
        return Died(str(self.failure(problem)))

    def failure(self, problem: str) -> BadOutput:
        self.close()
        return launching.failure(self._process.arguments, problem, self._process.take_errors())

    def end_input(self) -> None:
        self.is_open = False
        self._process.end_input()

    def close(self, seconds: float = 0) -> None:
        self.is_open = False
        self._process.close(seconds)
