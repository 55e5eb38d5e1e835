"""`evaluate`: how often a procedure is right, and what it costs, on normal systems with known means."""

import math
import secrets
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

from orchestrator.contest import refusals
from procedures import registry
from procedures.classic.standard import AgainstStandard
from procedures.core.fields import Natural, Number, Settings, Whole, must
from procedures.core.machine import Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.fixed_counts import FixedCounts
from procedures.questions.percentage import absolute
from procedures.stats.tally import Floats
from procedures.synthetic import Noise, Synthetic, standard_normal
from simselect.api import select
from simselect.run.options import Goal, plain_errors
from workers.cluster.pool import Pool
from workers.errors import InputError
from workers.models.output.columns import LARGEST, numbers


class Evaluation(BaseModel):
    """The rates of correct and of good selection, and the mean total replications, with standard errors."""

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
        procedure, sign = self.procedure, 1 if self.goal == "max" else -1
        problem = Problem([str(i) for i in range(len(self.means))], self.correlation > 0, seed)
        machine = registry.start(procedure, problem, self.goal)
        means = sign * self.means
        Synthetic(means, self.sds, self.correlation, rng, self.noise).run(machine, procedure.needs_areas)
        if procedure.knows_standard:
            means = np.append(means, sign * dict(procedure)["standard_mean"])
        chosen = machine.verdict(at_limit=False).chosen
        if not chosen:
            raise Refusal(machine.refusal or machine.notes[-1])
        behind, delta = means.max() - means, absolute(getattr(procedure, "delta", math.nan), means.max())
        loss = np.delete(means, chosen).max() - means[chosen].min()
        correct = loss <= 0
        if (
            isinstance(procedure, AgainstStandard)
            and behind[standard := procedure.standard_index(problem)] == 0
        ):
            correct = chosen == [standard]
        rounding = 1e-9 * delta + 4 * np.spacing(abs(means.max()))
        outcome = {"replications": machine.tally.n.sum(), "correct": correct, "good": loss < delta - rounding}
        if machine.intervals is not None:
            lead = np.where(behind > 0, -behind, np.partition(behind, 1)[1])
            outcome["covered"] = ((machine.intervals[:, 0] <= lead) & (lead <= machine.intervals[:, 1])).all()
        return outcome


def repeat(experiment: Any, count: int, seed: int, workers: int | Pool | None) -> Any:
    """The system whose mean is the total replications, and whose metrics are the rates."""
    sample, systems = FixedCounts(counts=[count]), {"experiment": dict[str, Any]()}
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
    goal: str,
    correlation: float = 0.0,
    macroreplications: int = 1000,
    seed: int | None = None,
    workers: int | Pool | None = 0,
) -> Evaluation:
    """Repeat a procedure on normal systems named "0", "1", ... with these means and standard deviations.

    A `correlation` above 0 means common random numbers. A selection is correct if it has the best mean
    (against a standard, keeping it is correct when no mean is better), and good if it is less than delta
    behind the best. The figures do not depend on `workers`.
    """
    with plain_errors():
        options = _Options(goal=goal, correlation=correlation, macroreplications=macroreplications, seed=seed)
    centres, spreads = numbers(means), numbers(sds)
    if centres.ndim != 1 or not (np.abs(centres) < LARGEST).all():
        raise InputError(f"means = {means!r:.100}, but it must be a list of finite numbers.")
    if spreads.shape not in ((), centres.shape) or not ((spreads >= 0) & (spreads < LARGEST)).all():
        raise InputError(
            f"sds = {sds!r:.100}, but it must be one number from 0, or one for each of the means."
        )
    if isinstance(procedure, Procedure) and (
        procedure.side_metrics or procedure.reads_all_metrics or procedure.needs_limit
    ):
        raise InputError(
            f"evaluate cannot try {procedure!r}: it takes a procedure that selects on one metric and ends by itself."
        )
    experiment = Experiment(procedure, centres, spreads + np.zeros(len(centres)), goal, options.correlation)
    with refusals():
        experiment(np.random.default_rng(0), 1)  # Refuse bad settings before any worker starts.
    count = options.macroreplications
    outcome = repeat(
        experiment, count, secrets.randbits(32) if options.seed is None else options.seed, workers
    )
    pcs, pgs = outcome.metrics["correct"], outcome.metrics["good"] if hasattr(procedure, "delta") else None
    return Evaluation(
        pcs=pcs,
        pcs_se=math.sqrt(pcs * (1 - pcs) / count),
        pgs=pgs,
        pgs_se=None if pgs is None else math.sqrt(pgs * (1 - pgs) / count),
        replications=outcome.mean,
        replications_se=outcome.sd / math.sqrt(count),
    )
