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
        self._paying: set[int] = set()  # workers that have been given a set-up

    def anywhere(self, systems: list[int]) -> None:
        for system in systems:
            self.given[self._best(self._loads, system)].append(system)

    def among_many_held(self, systems: list[int], holds: Holds) -> None:
        """For workers that keep several systems set up. Each pays for one set-up at most, so a system may be left out.

        The first system stays where it is set up, and is run after a new set-up there, to show what that does to it.
        """
        first, *others = systems
        keepers = self._holders(first, holds)
        if not keepers:
            self._with_one_set_up_each(systems, holds)
            return
        keeper = self._best(keepers, first)
        newcomer = next((system for system in others if not holds(keeper, system)), None)
        if newcomer is not None:
            others.remove(newcomer)
            self._pay(keeper, newcomer)
        self._with_one_set_up_each(others, holds)
        self.given[keeper].append(first)

    def with_one_held(self, systems: list[int], sparser: int | None, holds: Holds) -> None:
        """For workers that keep one system set up.

        A system that the run has set up on a second worker shows what a new set-up would. Then only a `sparser` system,
        which sets fewer parameters than others and so may inherit theirs, is worth one.
        """
        moved = self._first_moved(holds)
        if moved is None:
            self._with_one_set_up_each(systems, holds)
            return
        worker, moved_system = moved
        self.given[worker].append(moved_system)
        for system in systems:
            if system == sparser != moved_system:
                self._with_one_set_up_each([system], holds)
            elif system != moved_system:
                self._run_where_held(system, holds)

    def _with_one_set_up_each(self, systems: list[int], holds: Holds) -> None:
        for system in systems:
            if payers := self._loads.keys() - self._holders(system, holds) - self._paying:
                self._pay(self._best(payers, system), system)
            else:
                self._run_where_held(system, holds)

    def _pay(self, worker: int, system: int) -> None:
        self._paying.add(worker)
        self.given[worker].append(system)

    def _run_where_held(self, system: int, holds: Holds) -> None:
        if holders := self._holders(system, holds):
            self.given[self._best(holders, system)].insert(0, system)  # before a set-up can push it out

    def _holders(self, system: int, holds: Holds) -> set[int]:
        return {worker for worker in self._loads if holds(worker, system)}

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
            return probes, not others, is_origin, self._loads[worker], was_last, -others, worker

        return min(workers, key=rank)
