"""Which worker runs each system again, when the closing checks go side by side."""

from collections import Counter
from collections.abc import Callable, Mapping

from orchestrator.checks.witnesses import Witnesses


def spread(
    systems: list[int],
    loads: Mapping[int, int],
    witnesses: Witnesses,
    holds: Callable[[int, int], bool] | None,
) -> dict[int, list[int]]:
    """The systems for each worker, in order. `holds` says whether a worker has set a system up, if set-ups are kept.

    State that one system leaves behind shows on a worker that has run others, and a value that is written once shows
    on another worker than the first. Each worker pays for one set-up at most, so a late system may be left out.
    """
    given: dict[int, list[int]] = {}
    counts: Counter[int] = Counter()
    paying: set[int] = set()

    def rank(worker: int, system: int) -> tuple[int, bool, int, bool, int, bool]:
        run = witnesses.run_on.get(worker, [])
        others = len(set(run) - {system})
        was_last = run[-1:] == [system]
        return (
            counts[worker],
            not others,
            loads[worker],
            was_last,
            -others,
            worker == witnesses[system].worker,
        )

    for system in systems:
        holders = [worker for worker in loads if holds is None or holds(worker, system)]
        payers = [worker for worker in loads.keys() - holders if worker not in paying]
        # The first system stays where it is set up. That shows what later set-ups have done to it.
        able = (holders or payers) if system == systems[0] else (payers or holders)
        if not able:
            continue
        worker = min(able, key=lambda worker: (rank(worker, system), worker))
        counts[worker] += 1
        if worker in holders:
            given.setdefault(worker, []).insert(0, system)  # before a set-up can push it out
        else:
            given.setdefault(worker, []).append(system)
            paying.add(worker)
    return given
