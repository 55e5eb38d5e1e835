"""A search proposes the same trials on another kind of processor, whose linear algebra rounds differently."""

import os
import platform
import subprocess
import sys

import pytest

SEARCHES = """
import simselect


def model(x, y, z, rng):
    near = (x - 12) ** 2 + (y - 25) ** 2 + z
    far = (x - 30) ** 2 + (y - 5) ** 2 - z
    return {"near": near / 20 + rng.normal(), "far": far / 20 + rng.normal()}


space = simselect.space(x=range(41), y=range(41), z=range(9))
objectives = {name: {"goal": "min", "delta": 0.5} for name in ["near", "far"]}
searches = [
    (simselect.Best(delta=0.05), {"metric": "near", "goal": "min", "max_replications": 150}),
    (simselect.Best(delta=0.05), {"metric": "near", "goal": "min", "max_replications": 1500}),
    (simselect.Pareto(objectives=objectives), {"max_replications": 600}),
]
for question, settings in searches:
    for seed in range(2):
        result = simselect.select(model, space, question, seed=seed, workers=0, **settings)
        print([(system.name, system.n) for system in result.systems])
"""


def searched(**settings):
    command = [sys.executable, "-c", SEARCHES]
    return subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.skipif(platform.machine() != "x86_64", reason="OpenBLAS has these kernels only for x86")
def test_kernels_without_fused_multiplication_give_the_same_finalists():
    own = searched()
    assert len(own.splitlines()) == 6
    assert searched(OPENBLAS_CORETYPE="Nehalem") == own
