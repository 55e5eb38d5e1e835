"""All four questions on generated worlds, beside the earlier releases."""

from collections.abc import Iterator
from typing import Any

from benchmarks.generated import tables
from benchmarks.generated.running import RUNS, WORLDS, measured

RELEASES = "0.3.0", "0.2.0"
HELD_OUT = range(1008, 1008 + WORLDS)
HELD_OUT_RUNS = 4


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

    ours = measured(HELD_OUT, HELD_OUT_RUNS)
    earlier = {release: measured(HELD_OUT, HELD_OUT_RUNS, release=release) for release in RELEASES}
    yield "### Worlds that no rule was tuned on"
    yield (
        f"There are {len(HELD_OUT)} more, with {HELD_OUT_RUNS} runs each. A few worlds make most of a family's errors, "
        "so a cell differs between the two sets by more than its standard error."
    )
    yield from tables.silent_errors(ours, earlier)
