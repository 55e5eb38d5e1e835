"""Optuna's TPE on a problem, as its users would run it: each trial is the mean of several replications."""

import math
from typing import Any

import numpy as np
import optuna

from benchmarks.search.problem import Problem
from orchestrator.search.trials import Design
from procedures.core.lattice import Axis
from simselect import Cheapest, space

TRIALS = 200


def best_trial(problem: Problem, replications: int, seed: int) -> Design | None:
    """None if no trial seemed to meet the limits."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed),
        direction="minimize" if problem.goal == "min" else "maximize",
    )
    designs = space(where=problem.where, **problem.axes)
    count = math.ceil(replications / TRIALS)
    trials = min(replications // count, TRIALS)
    worst = math.inf if problem.goal == "min" else -math.inf
    tried: dict[int, Design] = {}
    while len(tried) < trials:
        trial = study.ask()
        design = {axis.name: _suggested(trial, axis) for axis in designs.axes}
        if designs.allows is None or designs.allows(design):
            tried[trial.number] = design
            study.tell(trial, _value(problem, trial, design, count, seed))
        else:
            study.tell(trial, worst)
    try:
        return tried[study.best_trial.number]
    except ValueError:
        return None


def _suggested(trial: optuna.Trial, axis: Axis) -> Any:
    if axis.is_ordered:
        return axis.values[trial.suggest_int(axis.name, 0, len(axis.values) - 1)]
    return trial.suggest_categorical(axis.name, axis.values)


def _value(problem: Problem, trial: optuna.Trial, design: Design, count: int, seed: int) -> float:
    """Every trial has the same random numbers. A limit is set half its tolerance inside the edge."""
    rng = np.random.default_rng(seed)
    outputs = [problem.model(rng=rng, **design) for _ in range(count)]
    procedure = problem.procedure
    for metric, limit in (procedure.subject_to or {}).items():
        mean = float(np.mean([output[metric] for output in outputs]))
        rooms = [sign * (mean - edge) for sign, edge in limit.sides()]
        trial.set_constraint(metric, limit.slack / 2 - min(rooms))
    if isinstance(procedure, Cheapest):
        return procedure.cost_of(0, design)
    if problem.metric is not None:
        outputs = [output[problem.metric] for output in outputs]
    return float(np.mean(outputs))
