"""Programs that are started once, and kept for one request after another."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

from workers.models.output.columns import BadOutput
from workers.models.programs.conversation import Conversation, Died, HeldBack, TwoAnswers
from workers.models.programs.late_matches import Heard, LateMatches
from workers.models.programs.recipe import Recipe
from workers.models.programs.workplace import Workplace

IDLE_SECONDS = 1.5  # The silence after which a first answer is suspected of being held back.
# The factor on that silence, each time that an answer comes only after the input is closed.
MORE_PATIENCE = 2.5
MOST_SILENCES = 2  # for one request. A slow program can seem to hold its answer back once, but not twice.
CHECK_EVERY = 20  # answers of one process, at the end of a chunk; and after its first
EXIT_SECONDS = 0.3  # for a program to tidy up when it is let go
DOES_NOT_FLUSH = (
    "answers only when its input is closed, so it holds its answer back. End each answer with a line break, and flush "
    "the output: flush(stdout()) in R, flush(stdout) in Julia, System.out.flush() in Java, flush=True in Python. And "
    "read the requests one line at a time. If it does flush, its reading waits for more than a line: in Octave, use "
    "input('', 's') in place of fgetl(stdin)."
)


@dataclass
class _Kept:
    conversation: Conversation
    latest: tuple[dict[str, Any], Any] | None = None  # its latest request's values, and the answer
    heard: Heard | None = None  # the matches in its latest answer
    check_at: int = 1  # the count of answers at which it is next checked


class KeptPrograms:
    """There is a process for each different list of arguments, and `resident` of them at most."""

    def __init__(self, recipe: Recipe, resident: int, retries: int) -> None:
        self.restarts = 0
        self.findings: dict[str, str] = {}
        self._recipe = recipe
        self._resident = resident
        self._retries = retries
        self._workplace = Workplace(recipe.templates, recipe.output)
        self._kept: OrderedDict[tuple[str, ...], _Kept] = OrderedDict()
        self._idle_seconds: float | None = IDLE_SECONDS  # None, once an answer has come with the input open
        self._repeats = True  # whether a request that is sent again gets the same answer
        self._fault: TwoAnswers | None = None
        self._late_matches = LateMatches(recipe.reduce)

    def is_running(self, values: dict[str, Any]) -> bool:
        kept = self._kept.get(tuple(self._recipe.arguments_for(values)))
        return kept is not None and kept.conversation.is_open

    def answer(self, values: dict[str, Any]) -> Any:
        try:
            return self._answer(values)
        except TwoAnswers as fault:
            self._fault = fault
            raise

    def _answer(self, values: dict[str, Any]) -> Any:
        deaths = 0
        silences = 0
        idle_seconds = self._idle_seconds
        while True:
            kept = self._process_for(values)
            try:
                answer = kept.conversation.ask(values, idle_seconds)
            except HeldBack:
                silences += 1
                if silences == MOST_SILENCES:
                    raise kept.conversation.failure(DOES_NOT_FLUSH) from None
                idle_seconds = idle_seconds and MORE_PATIENCE * idle_seconds
            except Died as death:
                deaths += 1
                if deaths > self._retries:
                    raise BadOutput(f"{deaths} times, {death}" if deaths > 1 else str(death)) from None
                self.restarts += 1
            else:
                conversation = kept.conversation
                self._idle_seconds = None if conversation.is_open else MORE_PATIENCE * conversation.slowest
                self._check_matches(kept, values)
                kept.latest = values, answer.value
                self.findings |= answer.findings
                return answer.value

    def _check_matches(self, kept: _Kept, values: dict[str, Any]) -> None:
        if self._recipe.prints_matches:
            before, kept.heard = kept.heard, Heard(values, kept.conversation.matches)
            self._late_matches.check(kept.conversation, before, kept.heard)

    def _process_for(self, values: dict[str, Any]) -> _Kept:
        arguments = self._recipe.arguments_for(values)
        key = tuple(arguments)
        if key in self._kept and not self._kept[key].conversation.is_open:
            self._kept.pop(key).conversation.close()
        if key not in self._kept:
            if len(self._kept) == self._resident:
                _, oldest = self._kept.popitem(last=False)
                self._let_go(oldest)
            self._kept[key] = _Kept(Conversation(self._recipe, arguments, self._workplace))
        self._kept.move_to_end(key)
        return self._kept[key]

    def _let_go(self, kept: _Kept) -> None:
        try:
            if kept.conversation.is_open:
                kept.conversation.count_answers()
        finally:
            kept.conversation.close()

    def vouch(self) -> None:
        """Refuse the answers since the last call, if a second answer may have put them out of step.

        A second answer that comes late is taken for the next request's, and so on from there. So now and then the
        latest request is sent again. If it gets another answer, the program is let finish, and its answers are counted.
        """
        fault, self._fault = self._fault, None
        if fault is not None:
            raise fault
        for kept in self._kept.values():
            conversation = kept.conversation
            if not conversation.is_open or kept.latest is None:
                continue
            conversation.refuse_more_answers(0)
            if self._repeats and conversation.answered >= kept.check_at:
                kept.check_at = conversation.answered + CHECK_EVERY
                self._check(kept, *kept.latest)

    def _check(self, kept: _Kept, values: dict[str, Any], answer: Any) -> None:
        try:
            again = kept.conversation.ask(values).value
        except Died:
            return
        self._check_matches(kept, values)
        if repr(again) != repr(answer):
            kept.conversation.count_answers()
            self._repeats = False  # The checks that every model gets will say so.

    def close(self) -> None:
        for kept in self._kept.values():
            kept.conversation.end_input()
        while self._kept:
            _, kept = self._kept.popitem()
            kept.conversation.close(EXIT_SECONDS)
        self._workplace.close()
