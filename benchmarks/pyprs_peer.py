"""Runs PyPRS on the flow lines, and prints its results as JSON. It needs an environment of its own.

Usage: python pyprs_peer.py DESIGNS.json RUNS, with the flowline example's folder on PYTHONPATH.
"""

import json
import sys
from typing import Any

import ray
from PyPRS.Procedures.GSP import GSP
from PyPRS.Procedures.KT import KT
from PyPRS.SampleGen.SampleGenerate import SampleGenerate

SHARED = {"delta": 0.1, "Number of Processors": 2, "CRNs": False, "Reference Seed": [1, 2, 3]}
PROCEDURES = {
    "KT": (KT, {"alpha": 0.05, "n0": 20, "g": 100}),
    "GSP": (GSP, {"alpha1": 0.025, "alpha2": 0.025, "n1": 50, "r_bar": 10, "beta": 100}),
}


def simulate(arguments: list[int], seed: object) -> float:
    """One generator for each process, so that PyPRS pays nothing for streams."""
    import numpy as np

    model: Any = __import__("model")
    if not hasattr(model, "rng"):
        model.rng = np.random.default_rng()
    return model.throughput(*arguments[1:], model.rng)


def run(name: str, designs: list[list[int]]) -> dict[str, Any]:
    alternatives = [SampleGenerate(simulate) for _ in designs]
    for number, (alternative, design) in enumerate(zip(alternatives, designs), 1):
        alternative.set_args([number, *design])
    procedure, settings = PROCEDURES[name]
    return procedure(alternatives, SHARED | settings, 1)[-1]


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        designs = json.load(file)
    ray.init(num_cpus=2, include_dashboard=False, _node_ip_address="127.0.0.1")
    run("KT", designs[:200])  # to compile the model on both workers
    results = {name: [run(name, designs) for _ in range(int(sys.argv[2]))] for name in PROCEDURES}
    ray.shutdown()
    print(json.dumps(results, default=float))
