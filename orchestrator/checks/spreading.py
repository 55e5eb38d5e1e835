"""Which worker runs each system again, when the closing checks go side by side.

State that one system leaves behind shows on a worker that has run others. A value that is written once and then kept
shows on another worker than the first.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from orchestrator.checks.witnesses import Witnesses

Holds = Callable[[int, int], bool]  # whether a worker has set a system up


class Spreading:
    """Gives out systems one at a time. `given` then has each worker's systems, in the order in which to run them."""

    def __init__(self, loads: Mapping[int, int], witnesses: Witnesses) -> None:
        self.given: defaultdict[int, list[int]] = defaultdict(list)
        self._loads = loads
        self._witnesses = witnesses

    def anywhere(self, systems: list[int]) -> None:
        for system in systems:
            self.given[self._best(self._loads, system)].append(system)

    def with_set_ups(self, systems: list[int], sparser: int | None, holds: Holds) -> None:
        """Each worker pays for one set-up at most, so a system may be left out.

        A system that the run has set up on a second worker shows what a new set-up would. Then only a `sparser` system,
        which sets fewer parameters than others and so may inherit theirs, is worth one.
        """
        moved = self._first_moved(holds)
        if moved is not None:
            self.given[moved[0]].append(moved[1])
        paying: set[int] = set()
        for system in sorted(systems, key=lambda system: (system != sparser, system != systems[0])):
            if moved is not None and system == moved[1]:
                continue
            holders = {worker for worker in self._loads if holds(worker, system)}
            payers = self._loads.keys() - holders - paying
            # The first system stays where it is set up. That shows what later set-ups have done to it.
            stays = system == systems[0] and bool(holders)
            if payers and not stays and (moved is None or system == sparser):
                worker = self._best(payers, system)
                paying.add(worker)
                self.given[worker].append(system)
            elif holders:
                self.given[self._best(holders, system)].insert(0, system)  # before a set-up can push it out

    def _first_moved(self, holds: Holds) -> tuple[int, int] | None:
        """A worker that has run other systems, and one that it holds whose witnesses are from another worker."""
        for worker in self._loads:
            run = self._witnesses.run_on.get(worker, [])
            for system in run if len(set(run)) > 1 else ():
                witness = self._witnesses.get(system)
                if witness is not None and witness.worker != worker and holds(worker, system):
                    return worker, system
        return None

    def _best(self, workers: Iterable[int], system: int) -> int:
        def rank(worker: int) -> tuple[int, ...]:
            run = self._witnesses.run_on.get(worker, [])
            others = len(set(run) - {system})
            was_last = run[-1:] == [system]
            is_origin = worker == self._witnesses[system].worker
            probes = len(self.given.get(worker, ()))
            return probes, not others, self._loads[worker], was_last, -others, is_origin, worker

        return min(workers, key=rank)
