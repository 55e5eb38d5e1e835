"""Kim's Tables 3 to 6: mean total replications of her procedure, and of Nelson and Goldsman's."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, measure
from simselect import Kim, NelsonGoldsman

DELTA, N0 = 1 / np.sqrt(10), 10
COLUMNS = list(itertools.product(("MDM", "SC"), ("increasing", "decreasing")))
CELLS = Path(__file__).parents[2] / "docs/methods/kim-tables.csv"
# (table, k, correlation): NG's four columns, then Kim's.
PUBLISHED = {
    (3, 5, 0): (1918, 802, 1932, 795, 419, 307, 673, 384),
    (3, 100, 0): (772964, 5443, 774855, 5444, 5726, 1751, 187093, 2881),
    (4, 5, 0): (2279, 647, 2291, 644, 322, 124, 1283, 365),
    (4, 100, 0): (789504, 4984, 789973, 4976, 5653, 1268, 318798, 2813),
    (5, 5, 0): (4032, 1773, 4056, 1747, 991, 711, 1225, 780),
    (5, 5, 0.02): (3070, 1319, 3070, 1327, 995, 716, 1245, 799),
    (5, 5, 0.25): (2330, 1011, 2351, 1013, 764, 545, 941, 603),
    (5, 5, 0.5): (1576, 689, 1572, 686, 517, 374, 620, 412),
    (5, 5, 0.75): (834, 355, 835, 354, 268, 196, 331, 209),
    (5, 100, 0): (1257089, 9329, 1264627, 9338, 7262, 2886, 191405, 3979),
    (5, 100, 0.02): (739163, 5487, 736493, 5505, 7240, 2875, 187881, 3959),
    (5, 100, 0.25): (580859, 4510, 579492, 4499, 5884, 2427, 156862, 3209),
    (5, 100, 0.5): (413682, 3450, 414250, 3445, 4413, 1911, 120698, 2375),
    (5, 100, 0.75): (245638, 2353, 243845, 2371, 2806, 1444, 74112, 1651),
    (6, 5, 0): (4615, 1623, 4618, 1603, 599, 360, 2239, 867),
    (6, 5, 0.02): (3439, 1192, 3483, 1189, 595, 347, 2229, 844),
    (6, 5, 0.25): (2650, 919, 2673, 912, 461, 270, 1696, 654),
    (6, 5, 0.5): (1809, 631, 1805, 624, 311, 184, 1153, 441),
    (6, 5, 0.75): (959, 336, 958, 337, 162, 104, 633, 244),
    (6, 100, 0): (1279121, 8800, 1281718, 8788, 6370, 1903, 346924, 4081),
    (6, 100, 0.02): (753097, 5176, 749379, 5177, 6346, 1884, 341809, 4004),
    (6, 100, 0.25): (594238, 4229, 591112, 4230, 5239, 1682, 267538, 3272),
    (6, 100, 0.5): (418327, 3204, 420295, 3205, 3931, 1425, 188194, 2481),
    (6, 100, 0.75): (246252, 2166, 245564, 2183, 2574, 1191, 104430, 1786),
}


def cell(row: tuple[int, int, float], place: int, count: int, workers: Any) -> Measured:
    """Ours for PUBLISHED[row][place]."""
    (number, k, correlation), (spacing, trend) = row, COLUMNS[place % 4]
    best, known = number % 2, number < 5
    distance = np.abs(np.arange(k + 1) - best)
    means = DELTA * (1 - distance) if spacing == "MDM" else DELTA * (distance == 0) * best
    variances = (1 + DELTA * distance) ** (1 if trend == "increasing" else -1)
    standard: dict[str, Any] = {"standard_mean": means[0]} if known else {"standard": "0"}
    procedure = (NelsonGoldsman, Kim)[place // 4](delta=DELTA, **standard)
    return measure(
        (row, place),
        procedure,
        means[known:],
        np.sqrt(variances)[known:],
        count,
        workers,
        correlation=correlation,
    )


def _explanation(ours: dict[Any, Measured]) -> str:
    """Of the gap in Kim's procedure at k = 5."""

    def fit(simulated: bool) -> tuple[str, float, float]:
        cells = [
            (row, place) for row, place in ours if row[1] == 5 and place >= 4 and (row[0] >= 5) == simulated
        ]
        published = np.array([PUBLISHED[row][place] for row, place in cells])
        gaps = np.array([ours[key].total for key in cells]) - published
        # The paper's figures are means of 1,000, so each has a standard error too.
        errors = np.array([ours[key].total_se * np.sqrt(1 + ours[key].count / 1000) for key in cells])
        weights = errors**-2.0
        offset = (
            f"{np.average(gaps, weights=weights):+.1f} ± {weights.sum() ** -0.5:.1f} over {len(cells)} cells"
        )
        return offset, float(weights @ np.square(gaps - N0)), float(np.abs((gaps - N0) / published).max())

    (simulated, chi_square, largest), (known, _, _) = fit(True), fit(False)
    return (
        f"For Kim's procedure at k = 5, ours less the published total is {simulated} with a simulated standard, and "
        f"{known} with a known one (weighted means, with the paper's own errors counted). So the paper's totals "
        f"seem to leave out the standard's first {N0} replications, although it does not say so. Without those, "
        f"the former cells are within {largest:.1%}, and their χ² is {chi_square:.0f}. Ours count every replication, "
        "and agree with a literal version of the paper's steps."
    )


def sections(workers: Any) -> Iterator[str]:
    ours = {
        (row, place): cell(row, place, 2000 if row[1] == 5 else 60 if published > 50_000 else 150, workers)
        for row, figures in PUBLISHED.items()
        for place, published in enumerate(figures)
    }
    off = {
        (row, place): measured.total / PUBLISHED[row][place] - 1 for (row, place), measured in ours.items()
    }
    yield "## Kim's Tables 3 to 6"
    yield (
        "Mean total replications at δ = 1/√10, α = 0.05 and n0 = 10, beside the published ones; "
        "[kim-tables.csv](kim-tables.csv) has every cell. The standard is known in Tables 3 and 4, and is best in "
        "4 and 6. There are 2,000 macroreplications at k = 5; at k = 100 there are 150, or 60 where a run "
        "takes over 50,000 replications. The correlation is that under common random numbers. The variance of "
        "system i is 1 + δ|i − best| (increasing) or its inverse (decreasing). MDM: means δ apart. SC: the best "
        "alternative leads by δ, or all means equal the standard's. A known standard adds nothing to a total."
    )
    groups = [
        (name, k, limit, [d for (row, place), d in off.items() if row[1] == k and place // 4 == which])
        for which, name, limit in ((1, "Kim", 0.05), (0, "NG", 0.07))
        for k in (5, 100)
    ]
    yield table(
        ["Procedure", "k", "Cells", "Mean difference", "Largest", "Target", "Cells outside it"],
        [
            (
                name,
                k,
                len(d),
                f"{np.mean(d):+.1%}",
                f"{max(d, key=abs):+.1%}",
                f"{limit:.0%}",
                int((np.abs(d) > limit).sum()),
            )
            for name, k, limit, d in groups
        ],
    )
    yield _explanation(ours)
    lines = ["table,k,correlation,procedure,means,variances,ours,standard_error,published"]
    for (row, place), found in ours.items():
        figures = f"{found.total:.0f}", f"{found.total_se:.0f}", PUBLISHED[row][place]
        lines.append(",".join(map(str, (*row, ("NG", "Kim")[place // 4], *COLUMNS[place % 4], *figures))))
    CELLS.write_text("\n".join(lines) + "\n", "utf-8")
