"""The error of the inputs' shares, beside SALib's first-order indices from as many runs of the model."""

import math

import numpy as np
from SALib.analyze import rbd_fast, sobol
from SALib.sample import sobol as saltelli

from benchmarks.markdown import table
from benchmarks.validation.inputs.cases import Case, ishigami, saw_teeth
from procedures.stats.tally import Floats

BASE_SAMPLES = 128  # Saltelli's design runs each of them once, and again for each input and once more.
RUNS = 100
CASES = {
    "Smooth": ishigami(0),
    "Smooth, noise of σ = 3": ishigami(3),
    "Rough, 4 teeth": saw_teeth(4),
    "Rough, 20 teeth": saw_teeth(20),
}


def _estimates(case: Case, seed: int) -> list[Floats]:
    """Ours, Saltelli's, and that of SALib's RBD-FAST on our very replications."""
    names = list(case.shares)
    problem = {
        "num_vars": len(names),
        "names": names,
        "bounds": [one.support() for one in case.uncertain.values()],
    }
    design = saltelli.sample(problem, BASE_SAMPLES, calc_second_order=False, seed=seed)
    output = case.gain(**dict(zip(names, design.T))) + case.noise(np.random.default_rng(seed), len(design))
    by_design = sobol.analyze(problem, output, calc_second_order=False, num_resamples=2, seed=seed)["S1"]

    result = case.run(seed, len(design))
    ours = np.array([row.share for row in result.influence if row.system == "B"])
    observations = result.observations()
    of_b = observations["system"] == "B"
    draws = np.column_stack([observations[name][of_b] for name in names])
    by_spectrum = rbd_fast.analyze(problem, draws, observations["value"][of_b], num_resamples=2, seed=seed)[
        "S1"
    ]
    return [ours, by_design, np.array(by_spectrum)]


def errors() -> str:
    rows = []
    for title, case in CASES.items():
        misses = np.array([_estimates(case, seed) for seed in range(1, RUNS + 1)]) - list(
            case.shares.values()
        )
        ours, *peers = (math.sqrt(square) for square in np.square(misses).mean(axis=(0, 2)))
        rows.append((title, f"{ours:.3f}", *(f"{peer:.3f} ({peer / ours:.1f}×)" for peer in peers)))
    return table(["Function", "simselect", "SALib, Saltelli", "SALib, RBD-FAST"], rows)
