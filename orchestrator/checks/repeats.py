"""Finds a replication that gives another value when it is run again, and says why."""

from collections.abc import Callable
from dataclasses import dataclass

from orchestrator.checks.rerun import Rerun
from orchestrator.findings import LEAK, REPEATS, SET_ORDER, Findings, found, from_messages
from procedures.core.finding import lone
from procedures.core.wording import listing
from workers.checking.probing import Replication
from workers.checking.set_order import SET_ORDER_ADVICE
from workers.models.parameter_copies import cannot_be_copied
from workers.repeating import Row, is_discrete
from workers.unsteady import does_not_repeat, of_metrics, unsteady_finding


def of_repeat_test(differing: list[str], same: list[str], is_decisive: bool) -> Findings:
    """What the first chunk's test would have said. A model that returns one number has no metric to name."""
    unnamed = found(REPEATS, does_not_repeat("one replication, run twice, gave different values"))
    return from_messages(unsteady_finding(differing, same, is_decisive)) or unnamed


@dataclass(frozen=True)
class RepeatCheck:
    """The first of the closing checks. Only a model that passes it can be asked where its randomness comes from."""

    rerun: Rerun
    shared_files: Callable[[], list[str]]  # that several workers have written in the model's folder
    may_follow_set_order: Callable[[], bool]
    is_first_test: bool  # whether the first chunk has made no repeat test

    def run(self, unsteady: set[str]) -> tuple[Findings, bool]:
        """Return the findings, and whether the model repeats on all that the answer rests on.

        A comparison reports every metric, and one may be the model's own run time. So a metric that is `unsteady`, or
        proves to be, is set aside there, as long as another shows that the seed is heeded.
        """
        rerun = self.rerun
        rests_on_all = not rerun.phase.intake.named_metrics
        # Workers that overwrite each other's files make a metric differ too, but only while several are at work.
        if rests_on_all and unsteady and not self.shared_files():
            rerun.ignored |= unsteady
        findings: Findings = {}
        while (changed := self._first_that_differs()) is not None:
            twice = rerun.probe([changed] * 2)
            differing = rerun.differing(*twice) if len(twice) == 2 else []
            first_again = twice[0] if twice else None
            if self.is_first_test and len(twice) == 2 and not differing:
                differing = self._differing_after_another(changed, first_again)
            same = {metric: value for metric, value in (first_again or {}).items() if metric not in differing}
            shows_a_seed = not all(map(is_discrete, same.values()))
            if not (differing and rests_on_all and shows_a_seed):
                if differing and self.is_first_test:
                    fault = of_repeat_test(differing, list(same), not rests_on_all) | self.likely_cause()
                else:
                    fault = (
                        self._files() or self._diagnosis(changed, first_again, differing) | self._uncopied()
                    )
                return findings | fault, False
            if not unsteady.issuperset(differing):
                findings |= from_messages(unsteady_finding(differing, list(same), is_decisive=False))
            rerun.ignored.update(differing)
        return findings, True

    def likely_cause(self) -> Findings:
        """For a model that is already known not to repeat."""
        return self._files() or self._uncopied()

    def _first_that_differs(self) -> Replication | None:
        """Run a few replications again, and return the first whose value differs. Its worker then runs the next probes.

        Each follows other systems than it did in the run. State that one system leaves behind then shows as a changed
        value.
        """
        rerun = self.rerun
        wanted = {
            worker: [at for system in systems for at in rerun.replications(system, self.shared_files)]
            for worker, systems in rerun.systems_by_worker(self.shared_files).items()
        }
        rows = rerun.probe_side_by_side(wanted)
        for worker, replications in wanted.items():
            for at, row in zip(replications, rows.get(worker, [])):
                if not rerun.is_same(at, row):
                    rerun.worker = worker
                    return at
        return None

    def _differing_after_another(self, at: Replication, before: Row | None) -> list[str]:
        """As in the first chunk's test: state that is carried over shows after another replication of the system."""
        system, replication = at
        others = [(system, other) for other in self.rerun.witnesses[system].kept if other != replication]
        rows = self.rerun.probe([others[0], at]) if others and not self.rerun.model.is_batched else []
        return self.rerun.differing(before, rows[1]) if len(rows) == 2 else []

    def _diagnosis(self, changed: Replication, again: Row | None, unsteady: list[str]) -> Findings:
        """`again` is what it gave next, and `unsteady` are the metrics on which it then differed once more."""
        rerun = self.rerun
        system, replication = changed
        name = rerun.problem.names[system]
        which = f"replication {replication} of {name!r}"
        if unsteady:
            message = does_not_repeat(f"{which} gives another value{of_metrics(unsteady)} each time")
            return found(REPEATS, message, [name], lone(unsteady))
        metrics = rerun.differing(rerun.first_row(changed), again)
        if again is not None and self._depends_on_worker(changed):
            message = (
                f"The workers disagree: {which} gives one value on one worker, and another on the next. So "
                f"the result cannot be reproduced. {SET_ORDER_ADVICE}"
            )
            return found(SET_ORDER, message, [name], lone(metrics))
        hint = " (see own_folder)" if rerun.had_several_workers else ""
        message = (
            f"One system changes another's output, so the result cannot be trusted: {which} gave another "
            f"value{of_metrics(metrics)} when it was run again after other systems. Look for what the model or its "
            f"set-up writes and does not reset: a settings class, a global variable, a cache, or a file{hint}. "
            "Set every one in each replication, or pass them as parameters."
        )
        return found(LEAK, message, [name], lone(metrics))

    def _depends_on_worker(self, at: Replication) -> bool:
        """Whether the model uses a set, and the worker that first ran the replication still gives its first value."""
        rerun = self.rerun
        if not self.may_follow_set_order():
            return False
        for worker in rerun.loads.keys() - {rerun.worker}:
            rerun.worker = worker
            if any(rerun.is_same(at, row) for row in rerun.probe([at])):
                return True
        return False

    def _files(self) -> Findings:
        if not (files := self.shared_files()):
            return {}
        message = (
            "A replication gave another value when it was run again, and the workers shared files in "
            f"one folder ({listing(files, 3)}). If the model reads what it writes, they overwrote each other's, "
            "and the result cannot be trusted. Give each a copy of the folder with own_folder=True, in the Pool "
            "or under [workers]."
        )
        return found("files", message)

    def _uncopied(self) -> Findings:
        parameters = self.rerun.problem.parameters
        keys = cannot_be_copied(parameters[next(iter(self.rerun.witnesses))]) if parameters else []
        if not keys:
            return {}
        message = (
            f"The parameter {listing(keys)} cannot be copied, so all replications share it. If the model "
            "changes it, or draws from a generator in it, that is why a replication gave another value."
        )
        return found("uncopied", message)
