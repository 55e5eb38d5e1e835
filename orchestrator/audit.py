"""After a run, a few of its replications are run again, to see that each depends on its seed and on nothing else."""

import functools
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from orchestrator.contest import Contest
from orchestrator.scheduling.scheduler import Scheduler
from procedures.core.wording import listing
from procedures.stats.tally import Floats
from workers.checking.probing import run_again
from workers.checking.set_order import SET_ORDER
from workers.messages import News, Probe, Repeats, Report, Workers
from workers.models.model import Model
from workers.models.output.left_out import left_out_warning, note
from workers.models.parameter_copies import cannot_be_copied
from workers.repeating import agree, is_discrete
from workers.unsteady import does_not_repeat, of_metrics, unsteady_finding, unsteady_in

MOST_WATCHED, MOST_REPLICATIONS_KEPT = 200, 20  # systems, and replications of each
LIKELY_PROBES = 3  # replications, when they are slow enough to matter
MOST_SYSTEMS, MOST_OF_EACH = 4, 3  # that are run again
# Seconds for a replication: the quicker it is, the more are run again.
TRIFLING, QUICK, SLOW = 0.005, 0.05, 1.0
FALSE_ALARM_CHANCE = 1e-5  # that a sound model gives the same values on another seed
PATIENCE_SECONDS = 2.0  # seconds, beside what a probe should take

Replication = tuple[int, int]  # with its system

IGNORES_SEED = (
    "The model ignores its seed: with another one, it gave the same values. So a new seed gives no new evidence, and "
    "unless crn is on, the systems share random numbers that the guarantee takes to be independent. Take all "
    "randomness from rng or seed, and not from a fixed seed or the replication's number."
)
SHARED_BY_NUMBER = (
    "The program is given {replication} and no {seed}. If that number picks its random numbers, all the systems share "
    "them, but the guarantee takes them to be independent. Set crn to true, or pass {seed}."
)
SEARCH_BY_NUMBER = (
    "The program is given {replication} and no {seed}. So the finalists are confirmed on the random numbers that they "
    "were picked on, and the guarantee may not hold. Pass {seed}."
)
COPIES_GENERATOR = (
    "The model's output depends on a generator that never moves, so it draws from a copy of it, and gets the same "
    "draws in every replication. Unless that is a fixed scenario, the result cannot be trusted. Make the generator "
    "inside the model, from seed."
)
SET_UP_DRAWS = (
    "The model's set-up draws random numbers that bear on its output, and each system gets other ones. So the systems "
    "are compared in different scenarios, and the result cannot be trusted. Draw the scenario from a generator with a "
    "fixed seed, or use crn=True."
)


@dataclass
class _Witness:
    worker: int
    seconds: float  # for a replication
    rows: dict[int, Floats] = field(default_factory=dict)  # by replication, in order

    def keep(self, start: int, rows: Floats) -> None:
        """The earliest replications stay, in whatever order they arrive, as the procedure may never use later ones."""
        new_rows = dict(enumerate(rows[:MOST_REPLICATIONS_KEPT].copy(), start))
        known = new_rows | self.rows
        self.rows = {j: known[j] for j in sorted(known)[:MOST_REPLICATIONS_KEPT]}

    def would_keep(self, replication: int) -> bool:
        return len(self.rows) < MOST_REPLICATIONS_KEPT or replication < next(reversed(self.rows))


class Audit:
    def __init__(self, contest: Contest, model: Model, workers: Workers, scheduler: Scheduler) -> None:
        self._contest, self._model, self._workers, self._scheduler = contest, model, workers, scheduler
        self._witnesses: dict[int, _Witness] = {}  # by system, in order of arrival
        self._worker = 0  # that runs the probes
        self._has_unused_generators = True  # as that worker last said
        self._end = math.inf  # when the call's time is up
        self._reported: dict[str, str] = {}  # warnings that came from the workers, by kind
        self._left_out: dict[str, str] = {}
        self.may_follow_set_order: Callable[[], bool] = lambda: False
        self.unsteady: set[str] = set()  # metrics that are known not to repeat, from earlier calls too
        self._keys: list[str] = []  # of the rows' values
        self._ignored: set[str] = set()  # those of them that are no longer compared
        self.is_whole = True  # False if there was no time for a check
        self.likely_seconds = 0.0  # that the checks will take

    def hear(self, news: News) -> None:
        """Keep each system's first few replications."""
        if not isinstance(news, Report) or self._model.supply is not None:
            return
        self._reported = news.findings | self._reported
        note(self._left_out, news.left_out)
        if not any(map(self._is_wanted, news.segments)):
            return
        self._keys = self._contest.keys_of_pieces(news.columns)
        found = self._contest.pieces(news.segments, news.columns)
        for segment, (system, start, rows), seconds in zip(news.segments, found, news.model_seconds):
            if self._is_wanted(segment):
                witness = self._witnesses.setdefault(system, _Witness(news.worker, seconds / len(rows)))
                witness.keep(start, rows)
                self.likely_seconds = max(self.likely_seconds, LIKELY_PROBES * self._seconds(system))

    def _is_wanted(self, segment: tuple[int, int, int]) -> bool:
        if (witness := self._witnesses.get(segment[0])) is None:
            return len(self._witnesses) < MOST_WATCHED and (segment[1] == 0 or not self._model.one_run)
        return witness.would_keep(segment[1])

    def findings(
        self,
        repeats: Repeats | None,
        written: Callable[[], list[str]],
        seconds: float = math.inf,
    ) -> dict[str, str]:
        """Warnings by their kind, from checks that take these `seconds` at most.

        `written` gives the files that were changed in the model's folder.
        """
        self._end = time.perf_counter() + seconds
        self.unsteady |= unsteady_in(self._reported)
        found = self._faults(repeats, written) | self._reported
        if self._left_out:
            found["output"] = left_out_warning(self._left_out)
        return found

    def _faults(self, repeats: Repeats | None, written: Callable[[], list[str]]) -> dict[str, str]:
        loads = self._scheduler.loads()
        if not self._witnesses or not loads:
            return {}
        # The worker that set a system up has it still. Otherwise another worker shows more.
        origin = next(iter(self._witnesses.values())).worker
        self._worker = min(loads, key=lambda w: (self._model.sets_up and w != origin, loads[w], w == origin))
        shared = functools.cache(written) if len(loads) > 1 else list[str]  # It walks the folder.
        if repeats is Repeats.NO:
            return _shared_files(shared()) or self._uncopied()
        # Workers that overwrite each other's files make a metric differ too, but only while several are at work.
        if not self._contest.named_metrics and self.unsteady and not shared():
            self._ignore(self.unsteady)
        found: dict[str, str] = {}
        while (changed := self._changed(shared)) is not None:
            twice = self._probe([changed] * 2, Probe.SAME_SEED) or []
            differing = self._differing(*twice) if len(twice) == 2 else []
            same = [key for key in self._keys if key not in {*differing, *self._ignored}]
            if not differing or self._contest.named_metrics or not self._shows_a_seed(twice[0], same):
                return found | (
                    _shared_files(shared()) or self._diagnosis(changed, twice, loads) | self._uncopied()
                )
            if not self.unsteady.issuperset(differing):
                found |= unsteady_finding(differing, same, is_decisive=False)
            self._ignore(set(differing))
        return found | ({} if repeats is Repeats.ALWAYS else self._unseeded())

    def _shows_a_seed(self, row: Floats | None, same: list[str]) -> bool:
        """Whether one of the metrics that repeated could not have done so by chance."""
        return row is not None and any(
            key in same and not is_discrete(value) for key, value in zip(self._keys, row)
        )

    def _ignore(self, metrics: set[str]) -> None:
        self._ignored |= metrics
        for witness in self._witnesses.values():
            witness.rows = {j: self._without_ignored(row) for j, row in witness.rows.items()}

    def _without_ignored(self, row: Floats) -> Floats:
        return np.where([key in self._ignored for key in self._keys[: len(row)]], 0.0, row)

    def _differing(self, one: Floats | None, other: Floats | None) -> list[str]:
        """A row that was kept early lacks the metrics that were first seen later."""
        if one is None or other is None or one.tobytes() == other.tobytes():
            return []
        width = min(len(one), len(other))
        return [key for key, is_same in zip(self._keys, agree(one[:width], other[:width])) if not is_same]

    def _changed(self, shared_files: Callable[[], list[str]]) -> Replication | None:
        """The systems go in reverse, so that each follows another than before, and the first has all behind it."""
        wanted = [(i, j) for i in reversed(self._systems()) for j in self._replications(i, shared_files)]
        found = self._probe(wanted, Probe.SAME_SEED) or []
        return next((at for at, row in zip(wanted, found) if not self._is_same(at, row)), None)

    def _unseeded(self) -> dict[str, str]:
        """Randomness that does not come from the replication's stream."""
        if self._model.is_driven_by_number:
            return self._shared_by_number()
        if self._model.may_vary_without_seed() and self._ignores_seed():
            return {"seed": IGNORES_SEED}
        if self._has_unused_generators and self._is_changed_by(Probe.UNUSED_RESEEDED):
            return {"template": COPIES_GENERATOR}
        problem = self._contest.problem
        if (
            self._model.sets_up
            and problem.k > 1
            and not problem.crn
            and self._is_changed_by(Probe.OTHER_SET_UP)
        ):
            return {"set-up": SET_UP_DRAWS}
        return {}

    def _shared_by_number(self) -> dict[str, str]:
        problem = self._contest.problem
        if problem.is_shortlist:
            return {"seed": SEARCH_BY_NUMBER}
        return {"seed": SHARED_BY_NUMBER} if problem.k > 1 and not problem.crn else {}

    def _is_changed_by(self, probe: Probe) -> bool:
        system = self._systems()[0]
        wanted = [(system, j) for j in self._replications(system, list)]
        found = self._probe(wanted, probe) or []
        return any(row is not None and not self._is_same(at, row) for at, row in zip(wanted, found))

    def _uncopied(self) -> dict[str, str]:
        parameters = self._contest.problem.parameters
        keys = cannot_be_copied(parameters[next(iter(self._witnesses))]) if parameters else []
        if not keys:
            return {}
        return {
            "uncopied": f"The parameter {listing(keys)} cannot be copied, so all replications share it. If the model "
            "changes it, or draws from a generator in it, that is why a replication gave another value."
        }

    def _systems(self) -> list[int]:
        """The first, the leader, the last, and the one that sets fewest parameters, as it inherits most."""
        seen, parameters = list(self._witnesses), self._contest.problem.parameters
        sparest = min(reversed(seen), key=lambda system: len(parameters[system]) if parameters else 0)
        wanted = dict.fromkeys([seen[0], self._contest.machine.leader(), sparest, *seen[::-1]])
        is_slow = self._model.one_run or max(map(self._seconds, seen)) > SLOW
        return [system for system in wanted if system in self._witnesses][: 2 if is_slow else MOST_SYSTEMS]

    def _replications(self, system: int, shared_files: Callable[[], list[str]]) -> list[int]:
        rows, is_quick = self._witnesses[system].rows, self._seconds(system) < QUICK
        kept = list(rows)
        if self._model.one_run:  # A later batch shows what happened to the run while it was paused.
            return [kept[-1] if is_quick else kept[0]]
        # One can agree by chance: if it is a count, or if only workers that run at once disturb each other.
        may_clash = self._workers.remote and self._seconds(system) < TRIFLING
        by_chance = may_clash or all(map(is_discrete, rows[kept[0]].tolist()))
        count = MOST_OF_EACH if is_quick and (by_chance or shared_files()) else 1
        return sorted({kept[place] for place in np.linspace(0, len(kept) - 1, count).astype(int).tolist()})

    def _diagnosis(
        self, changed: Replication, twice: list[Floats | None], loads: dict[int, int]
    ) -> dict[str, str]:
        """`twice` are its rows when it was run twice more."""
        which = f"replication {changed[1]} of {self._contest.name(changed[0])!r}"
        if len(twice) == 2 and (differing := self._differing(*twice)):
            return {
                "repeats": does_not_repeat(f"{which} gives another value{of_metrics(differing)} each time")
            }
        first = self._witnesses[changed[0]].rows[changed[1]]
        metrics = of_metrics(self._differing(first, twice[0]) if twice else [])
        if twice and self._depends_on_worker(changed, twice[0], loads):
            return {
                "order": f"The workers disagree: {which} gives one value on one worker, and another on the next. So "
                f"the result cannot be reproduced. {SET_ORDER}"
            }
        hint = " (see own_folder)" if len(loads) > 1 else ""
        return {
            "leak": f"One system changes another's output, so the result cannot be trusted: {which} gave another "
            f"value{metrics} when it was run again after other systems. Look for what the model or its set-up "
            f"writes and does not reset: a settings class, a global variable, a cache, or a file{hint}. "
            "Set every one in each replication, or pass them as parameters."
        }

    def _depends_on_worker(self, at: Replication, row: Floats | None, loads: dict[int, int]) -> bool:
        """Whether the model uses a set, and the worker that first ran the replication still gives its first value."""
        if row is None or not self.may_follow_set_order():
            return False
        for worker in loads.keys() - {self._worker}:
            self._worker = worker
            found = self._probe([at], Probe.SAME_SEED)
            if found and self._is_same(at, found[0]):
                return True
        return False

    def _ignores_seed(self) -> bool:
        """The rarest values go first, so a sound model is cleared by about one replication."""
        for system in sorted(self._witnesses):
            used = self._contest.machine.tally.n[system]
            rows = {j: row for j, row in self._witnesses[system].rows.items() if j < used}
            counts = Counter(row.tobytes() for row in rows.values())
            chances = {j: counts[row.tobytes()] / len(rows) for j, row in rows.items()}
            if (
                len(counts) == len(rows) > 2
            ):  # Values that are all different, and no counts, never come twice.
                chances |= {j: 0 for j, row in rows.items() if not all(map(is_discrete, row.tolist()))}
            if math.prod(chances.values()) > FALSE_ALARM_CHANCE:
                continue
            chance = 1.0
            for j in sorted(chances, key=chances.__getitem__):
                found = self._probe([(system, j)], Probe.OTHER_SEED)
                if not found or not self._is_same((system, j), found[0]):
                    if not self._model.one_run:  # The model may save files by the replication's number.
                        self._probe([(system, j)], Probe.SAME_SEED)
                    return False
                if (chance := chance * chances[j]) <= FALSE_ALARM_CHANCE:
                    return True
        return False

    def _seconds(self, system: int) -> float:
        witness = self._witnesses.get(system)
        return (witness.seconds if witness else self._scheduler.pace.replication.value) * self._model.grain

    def _is_same(self, at: Replication, row: Floats | None) -> bool:
        return row is not None and not self._differing(self._witnesses[at[0]].rows[at[1]], row)

    def _probe(self, wanted: list[Replication], probe: Probe) -> list[Floats | None] | None:
        """The rows, and None for one that failed. No list if there is no time, or the worker is lost or stuck."""
        pace = self._scheduler.pace
        running = sum(self._seconds(i) * (1 + j * self._model.one_run) for i, j in wanted)
        left = self._end - time.perf_counter()
        if running > left:
            self.is_whole = False
            return None
        expected = running + len(wanted) * pace.setup.value + pace.replication.value
        report = run_again(
            self._workers,
            self._worker,
            self._model,
            wanted,
            probe,
            min(PATIENCE_SECONDS + 5 * expected, left),
        )
        if report is None:
            self.is_whole = time.perf_counter() < self._end and self.is_whole
            return None
        self._has_unused_generators = report.has_unused_generators
        count = len(next(iter(report.columns.values()), ()))
        done = [(system, j, 1) for system, j in wanted[:count]]
        if done:
            self._keys = self._contest.keys_of_pieces(report.columns)
        rows = [self._without_ignored(rows[0]) for _, _, rows in self._contest.pieces(done, report.columns)]
        return [*rows, *[None] * len(report.failures)]


def _shared_files(files: list[str]) -> dict[str, str]:
    if not files:
        return {}
    return {
        "files": "A replication gave another value when it was run again, and the workers shared files in "
        f"one folder ({listing(files, 3)}). If the model reads what it writes, they overwrote each other's, "
        "and the result cannot be trusted. Give each a copy of the folder with own_folder=True, in the Pool "
        "or under [workers]."
    }
