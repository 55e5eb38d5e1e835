"""All four questions on generated worlds, beside the earlier releases."""

from collections.abc import Iterator
from typing import Any

from benchmarks.generated import tables
from benchmarks.generated.running import RUNS, WORLDS, measured

RELEASES = "0.3.0", "0.2.0"


def sections(workers: Any) -> Iterator[str]:
    ours = measured(range(WORLDS), RUNS)
    earlier = {release: measured(range(WORLDS), RUNS, release=release) for release in RELEASES}
    yield "## Generated worlds"
    yield (
        f"There are {WORLDS} problems with known means, [composed at random](generated.md) to invite a wrong answer. "
        f"Each question is asked {RUNS} times in each, at its defaults, and every release sees the same output. A cell "
        "for one family and question has 320 runs, so a rate of 5% has a standard error of 1.2. All is of the five "
        "ways of asking, without the winner's bounds."
    )
    yield from tables.sections(ours, earlier)
