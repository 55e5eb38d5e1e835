"""Requests to one running program, and its answers. An answer must never be credited to another request."""

import contextlib
import re
import sys
import time
from typing import Any

from workers.models.output.columns import BadOutput
from workers.models.programs import answers, launching
from workers.models.programs.matches import Match, first_harmful, matches_in
from workers.models.programs.process import Ended, Process
from workers.models.programs.reading import Answer
from workers.models.programs.recipe import TABLE_NEEDS_OUTPUT, Recipe
from workers.models.programs.rows import is_table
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
        self.matches: list[Match] = []  # in its last answer, if patterns are looked for in what it prints
        self._recipe = recipe
        self._workplace = workplace
        self._process = Process(arguments, workplace)
        self._lines: list[str] = []  # since the last answer
        self._unmatched = dict(recipe.metrics or {})  # the patterns that the next answer still lacks
        self._values: dict[str, Any] = {}
        self._request = ""

    def ask(self, values: dict[str, Any], idle_seconds: float | None = None) -> Answer:
        """After `idle_seconds` of silence, its input is closed, to see whether it holds its answer back."""
        self.refuse_more_answers(0)
        self._workplace.prepare(values)
        self._values = values
        self._request = self._recipe.request_for(values)
        began = time.perf_counter()
        self._process.send(self._request)
        try:
            answer = self._await_answer(idle_seconds)
            if self._recipe.output is not None:
                answer = self._read_file(values)
        except answers.Unreadable as problem:
            raise self.failure(problem) from None
        self.answered += 1
        self.slowest = max(self.slowest, time.perf_counter() - began)
        self.refuse_more_answers(0)
        sys.stderr.write(self._process.take_errors())
        return answer

    def _read_file(self, values: dict[str, Any]) -> Answer:
        recipe = self._recipe
        grown = self._workplace.last_output_if_grown()
        answer = recipe.read_file(self._workplace.read_output(values, watches=True))
        if grown is not None and self._has_changed(*grown, answer):
            problem = f"went on writing to {recipe.output} after it had said 'done'. Close the file first."
            raise TwoAnswers(str(self.failure(problem)))
        return answer

    def _has_changed(self, as_read: bytes, as_finished: bytes, following: Answer) -> bool:
        """A footer changes nothing, and a log that is left open gets the following answer too."""
        try:
            used, right = (self._recipe.read_file(data).value for data in (as_read, as_finished))
        except answers.Unreadable:
            return False
        return repr(right) not in (repr(used), repr(following.value))

    def _await_answer(self, idle_seconds: float | None) -> Answer:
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
                return found
            if line is not None or idle_seconds is None or closed_at is not None:
                continue
            before, cpu_seconds = cpu_seconds, self._process.cpu_seconds()
            if cpu_seconds - before > IDLE_CPU_SHARE * LOOK_SECONDS:
                idle_since = now
            elif now - idle_since > idle_seconds:  # This does no harm to a program that is only slow.
                self.end_input()
                closed_at = now

    def _hear(self, line: str) -> Answer | None:
        """The answer, if this line ends one. What came before it is passed on."""
        recipe = self._recipe
        lines = self._lines
        lines.append(line)
        if recipe.prints_matches:
            return self._match()
        if recipe.output is not None and line.strip().lower() in END_OF_FILE_WORDS:
            return self._after_logs(None, len(lines) - 1)
        if (found := answers.final_answer(lines)) is not None and not answers.is_inside_json(lines):
            return self._after_logs(*found)
        if answers.has_decimal_comma(line):
            raise self._comma_or_table()
        if len(lines) > MOST_UNANSWERED_LINES:
            sys.stderr.write(f"{lines.pop(0)}\n")
        return None

    def _match(self) -> Answer | None:
        text = "\n".join(self._lines[-MOST_UNANSWERED_LINES:])
        for metric, pattern in list(self._unmatched.items()):
            if re.search(pattern, text, re.MULTILINE):
                del self._unmatched[metric]
        if self._unmatched:
            return None
        self._unmatched = dict(self._recipe.metrics or {})
        lines, self._lines = self._lines, []
        self.matches = matches_in(self._recipe.metrics or {}, lines)
        return self._recipe.read("\n".join(lines), "printed")

    def _comma_or_table(self) -> answers.Unreadable:
        if len(self._lines) > 1 and re.fullmatch(r"[^\d\s,][^,]*,[^\d\s,][^,]*", self._lines[-2]):
            return answers.Unreadable(
                f"printed a table, headed {self._lines[-2]!r:.200}. {TABLE_NEEDS_OUTPUT}"
            )
        return answers.no_answer(self._lines, "printed")

    def _after_logs(self, value: Any, start: int) -> Answer:
        sys.stderr.write("".join(f"{line}\n" for line in self._lines[:start]))
        self._lines = []
        return Answer(value)

    def refuse_more_answers(self, seconds: float) -> None:
        """Of those that it has printed unasked, or prints within this time of the last."""
        with contextlib.suppress(Ended, answers.Unreadable):
            while self.answered and (line := self._process.line(seconds)) is not None:
                if self._recipe.prints_matches and self.is_open:  # As it ends, it may print a summary.
                    self._refuse_late_match(line)
                if self._hear(line) is not None:
                    raise self._two_answers(line)

    def _refuse_late_match(self, line: str) -> None:
        late = matches_in(self._recipe.metrics or {}, [line])
        if (harmful := first_harmful(self._recipe.reduce, self.matches, late)) is not None:
            raise self.late_match(harmful)

    def late_match(self, match: Match) -> TwoAnswers:
        return self.stray_match(match, f"after its answer to {self._request!r:.200}")

    def stray_match(self, match: Match, when: str) -> TwoAnswers:
        problem = (
            f"printed a match of the pattern for {match.metric!r}, with {match.text!r:.100}, {when}. A kept program's "
            "answer ends as soon as every pattern has matched. Make each pattern match only the lines that count; or "
            "write them to a file, name it as output, and print 'done'."
        )
        return TwoAnswers(str(self.failure(problem)))

    def count_answers(self) -> None:
        """Let it finish, and see whether it has answered more often than it was asked."""
        self.end_input()
        self.refuse_more_answers(EXIT_SECONDS + 2 * self.slowest)

    def last_matches(self) -> list[Match]:
        """Let it finish, and return those since its last answer."""
        self.end_input()
        with contextlib.suppress(Ended):
            while (line := self._process.line(EXIT_SECONDS + 2 * self.slowest)) is not None:
                self._lines.append(line)
        return matches_in(self._recipe.metrics or {}, self._lines)

    def _two_answers(self, line: str) -> TwoAnswers:
        problem = (
            f"gave two answers to one request: after it had answered {self._request!r:.200} and each request before, "
            f"it printed {line.strip()!r:.200} too. Print one answer for each request, and no other line that is a "
            "number or a JSON object. Logs can go to stderr. If the lines are rows, write them to a file, name it as "
            "output, and set reduce."
        )
        return TwoAnswers(str(self.failure(problem)))

    def _death(self) -> Died:
        status = self._process.close(EXIT_SECONDS)
        problem = f"{launching.ending(status)} before it answered the request {self._request!r:.200}."
        printed = "\n".join(self._lines)
        if status:
            problem += self._workplace.what_it_lacks()
        elif any(self._lines) and self._recipe.output is None:
            problem += f" {self._what_is_wrong_with(printed)}"
        if not status and self.is_open:
            problem += " It must go on reading requests until its input ends."
        written = launching.decoded(self._workplace.written(self._values))
        return Died(str(self.failure(problem, printed, written)))

    def _what_is_wrong_with(self, printed: str) -> str:
        try:
            self._recipe.read(printed, "It printed")
        except answers.Unreadable as unreadable:
            if self._recipe.metrics or not is_table(printed):
                return str(unreadable)
        return f"It printed a table. {TABLE_NEEDS_OUTPUT}"

    def failure(self, problem: str | answers.Unreadable, printed: str = "", written: str = "") -> BadOutput:
        self.close()
        return launching.failure(
            self._process.arguments, problem, self._process.take_errors(), printed, written
        )

    def end_input(self) -> None:
        self.is_open = False
        self._process.end_input()

    def close(self, seconds: float = 0) -> None:
        self.is_open = False
        self._process.close(seconds)
