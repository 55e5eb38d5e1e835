"""`evaluate`: how often a procedure is right, and what it costs, on normal systems with known means."""

import math
import secrets
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict

from orchestrator.contest import refusals
from procedures import registry
from procedures.core.fields import Lasting, Natural, Number, Settings, Whole, must
from procedures.core.machine import Problem, Refusal
from procedures.core.percentage import absolute
from procedures.core.procedure import Procedure
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats
from procedures.synthetic import Noise, Synthetic, standard_normal
from simselect.api import select
from simselect.run.inputs import check_procedure
from simselect.run.options import Goal, plain_errors
from workers.cluster.pool import Pool
from workers.errors import InputError
from workers.models.output.columns import LARGEST, numbers

DELTA_ROUNDING = 1e-9  # A loss within this share of delta counts as a whole delta.


class Evaluation(Lasting):
    """What `evaluate` found.

    Attributes:
        pcs: The rate of correct selection: of the best mean, or of a standard that no mean beats.
        pcs_se: Its standard error.
        pgs: The rate of good selection: less than delta behind the best. None for a procedure without a delta.
        pgs_se: Its standard error.
        replications: The mean total of replications.
        replications_se: Its standard error.

    Example:
        rates = simselect.evaluate(simselect.KN(delta=1), means=[0, 0, 1], sds=1, goal="max", macroreplications=20)
        print(rates.pcs, rates.replications)
    """

    model_config = ConfigDict(frozen=True)

    pcs: float
    pcs_se: float
    pgs: float | None
    pgs_se: float | None
    replications: float
    replications_se: float


class _Options(Settings):
    goal: Goal
    correlation: Annotated[Number, must(lambda rho: 0 <= rho <= 1, "from 0 to 1")]
    macroreplications: Annotated[Whole, must(lambda count: count >= 2, "at least 2")]
    seed: Natural | None


@dataclass(frozen=True)
class Experiment:
    """A model whose one replication is a whole selection, so that workers can share the repeats."""

    procedure: Procedure
    means: Floats
    sds: Floats
    goal: str = "max"
    correlation: float = 0.0
    noise: Noise = standard_normal

    def __call__(self, rng: np.random.Generator, seed: int) -> dict[str, float]:
        procedure = self.procedure
        sign = 1 if self.goal == "max" else -1
        problem = Problem([str(i) for i in range(len(self.means))], self.correlation > 0, seed)
        machine = registry.start(procedure, problem, self.goal)
        means = sign * self.means
        Synthetic(means, self.sds, self.correlation, rng, self.noise).run(
            machine, procedure.requirements.needs_areas
        )
        if procedure.known_mean is not None:
            means = np.append(means, sign * procedure.known_mean)
        chosen = machine.verdict(at_limit=False).chosen
        if not chosen:
            raise Refusal(machine.refusal or machine.findings[-1].message)
        loss = np.delete(means, chosen).max() - means[chosen].min()
        correct = loss <= 0
        standard = procedure.standard_index(problem)
        if standard is not None and means[standard] == means.max():
            correct = chosen == [standard]
        outcome = {
            "replications": machine.tally.n.sum(),
            "correct": correct,
            "good": self._is_good(loss, means.max()),
        }
        if machine.intervals is not None:
            outcome["covered"] = _all_cover(machine.intervals, means)
        return outcome

    def _is_good(self, loss: float, best_mean: float) -> bool:
        if self.procedure.difference_that_matters is None:
            return False
        delta = absolute(self.procedure.difference_that_matters, best_mean)
        rounding = DELTA_ROUNDING * delta + 4 * np.spacing(abs(best_mean))
        return loss < delta - rounding


def _all_cover(intervals: Floats, means: Floats) -> bool:
    """Whether each interval holds its system's mean minus the best of the others."""
    behind = means.max() - means
    lead = np.where(behind > 0, -behind, np.partition(behind, 1)[1])
    low, high = intervals.T
    return bool(((low <= lead) & (lead <= high)).all())


def repeat(experiment: Any, count: int, seed: int, workers: int | Pool | None) -> Any:
    """The system whose mean is the total replications, and whose metrics are the rates."""
    sample = FixedCounts(counts=[count])
    systems: dict[str, dict[str, Any]] = {"experiment": {}}
    return select(
        experiment,
        systems,
        sample,
        goal="max",
        metric="replications",
        seed=seed,
        workers=workers,
        progress=False,
    ).systems[0]


def evaluate(
    procedure: Procedure,
    means: ArrayLike,
    sds: ArrayLike,
    *,
    goal: Literal["min", "max"],
    correlation: float = 0.0,
    macroreplications: int = 1000,
    seed: int | None = None,
    workers: int | Pool | None = 0,
) -> Evaluation:
    """Repeat a procedure on normal systems named "0", "1", ..., to see how often it is right and what it costs.

    Args:
        procedure: One that selects on one metric and ends by itself.
        means: The true mean of each system.
        sds: One standard deviation for all the systems, or one for each.
        goal: "min" or "max".
        correlation: Between any two systems. Above 0, it means common random numbers.
        macroreplications: How often to repeat the whole selection.
        seed: Any integer from 0. When missing, one is drawn.
        workers: As for `select`. The figures do not depend on it.

    Example:
        rates = simselect.evaluate(simselect.KN(delta=1), means=[0, 0, 1], sds=1, goal="max", macroreplications=20)
        print(rates.pcs, rates.replications)
    """
    with plain_errors():
        options = _Options(goal=goal, correlation=correlation, macroreplications=macroreplications, seed=seed)
    centres = numbers(means)
    spreads = numbers(sds)
    if centres.ndim != 1 or not (np.abs(centres) < LARGEST).all():
        raise InputError(f"means = {means!r:.100}, but it must be a list of finite numbers.")
    if spreads.shape not in ((), centres.shape) or not ((spreads >= 0) & (spreads < LARGEST)).all():
        raise InputError(
            f"sds = {sds!r:.100}, but it must be one number from 0, or one for each of the means."
        )
    check_procedure(procedure)
    asked = procedure.requirements
    if asked.side_metrics or asked.needs_limit or procedure.reads_all_metrics:
        raise InputError(
            f"evaluate cannot try {procedure!r}: it takes a procedure that selects on one metric and ends by itself."
        )
    experiment = Experiment(procedure, centres, spreads + np.zeros(len(centres)), goal, options.correlation)
    with refusals():
        experiment(np.random.default_rng(0), 1)  # Refuse bad settings before any worker starts.
    count = options.macroreplications
    seed = secrets.randbits(32) if options.seed is None else options.seed
    outcome = repeat(experiment, count, seed, workers)
    pcs = outcome.metrics["correct"]
    pgs = None if procedure.difference_that_matters is None else outcome.metrics["good"]
    return Evaluation(
        pcs=pcs,
        pcs_se=math.sqrt(pcs * (1 - pcs) / count),
        pgs=pgs,
        pgs_se=None if pgs is None else math.sqrt(pgs * (1 - pgs) / count),
        replications=outcome.mean,
        replications_se=outcome.sd / math.sqrt(count),
    )
