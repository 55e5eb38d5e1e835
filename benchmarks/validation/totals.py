"""Mean total replications beside the other published and independently computed figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, measure
from procedures.core.procedure import Procedure
from simselect import KN, MSS, ClarkYang, NelsonMatejcik, Paulson, Rinott, select
from simselect.examples.inventory.model import cost

POLICIES = [{"s": s, "S": S} for s, S in [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]]
DELTA = 1 / np.sqrt(10)
SC, MDM = [DELTA] + [0] * 9, list(-DELTA * np.arange(10))

INVENTORY = [  # the procedure, CRN, the reference, and Matejcik and Nelson's one run
    (KN(delta=1), False, 236, ""),
    (Rinott(delta=1), False, 1037, "1,072"),
    (KN(delta=1), True, 127, ""),
    (ClarkYang(delta=1), True, 864, "875"),
    (NelsonMatejcik(delta=1), True, 332, "330"),
]
NORMAL = [  # the title, the procedure, means, the standard deviation, and the reference
    ("k = 10, SC", KN(delta=DELTA), SC, 1, 977),
    ("k = 10, SC", MSS(delta=DELTA), SC, 1, 1950),
    ("k = 10, SC", Rinott(delta=DELTA), SC, 1, 1845),
    ("k = 10, MDM", KN(delta=DELTA), MDM, 1, 427),
    ("k = 10, MDM", MSS(delta=DELTA), MDM, 1, 982),
    ("k = 2, SC", Paulson(delta=1, alpha=0.1, sigma=10), [1, 0], 10, 591),
    ("k = 8, SC", Paulson(delta=1, alpha=0.1, sigma=10), [1] + [0] * 7, 10, 4655),
]


def on_inventory(procedure: Procedure, crn: bool, count: int) -> Measured:
    results = [
        select(cost, POLICIES, procedure, goal="min", crn=crn, seed=seed, workers=0) for seed in range(count)
    ]
    totals = [result.replications for result in results]
    correct = float(np.mean([result.selected == "s=20, S=80" for result in results]))
    return Measured(
        count, float(np.mean(totals)), float(np.std(totals, ddof=1) / np.sqrt(count)), {"correct": correct}
    )


def _figures(ours: Measured, reference: int) -> tuple[str, ...]:
    return (
        ours.shown_rate("correct"),
        ours.shown_total(),
        f"{reference:,}",
        f"{ours.total / reference - 1:+.1%}",
    )


def sections(workers: Any) -> Iterator[str]:
    header = ["Correct", "Ours", "Reference", "Difference"]
    yield "## Mean total replications"
    yield (
        "Koenig and Law's five inventory policies, through `select` on the `inventory` example, with δ = 1 and "
        "1,000 seeds. No paper prints the references: they are means from an independent implementation of ours. "
        "Matejcik and Nelson print one run."
    )
    yield table(
        ["Procedure", "CRN", *header, "The paper's run"],
        [
            (
                procedure.name,
                "yes" if crn else "no",
                *_figures(on_inventory(procedure, crn, 1000), reference),
                paper,
            )
            for procedure, crn, reference, paper in INVENTORY
        ],
    )
    yield (
        "Normal systems, 2,000 macroreplications. At k = 10, σ = 1 and δ = 1/√10, as in Hong and Nelson (2005). "
        "Paulson has σ = 10 known, δ = 1 and α = 0.1. SC: one system leads the rest by δ. MDM: means δ apart. "
        "The references were computed or reproduced independently of this code; only those at k = 10 are attributed to "
        "a paper."
    )
    yield table(
        ["Case", "Procedure", *header],
        [
            (
                title,
                procedure.name,
                *_figures(measure((title, procedure.name), procedure, means, sd, 2000, workers), reference),
            )
            for title, procedure, means, sd, reference in NORMAL
        ],
    )
