"""The instructions that all of a phase's requests share."""

from orchestrator.intake import Intake
from procedures.core.procedure import Procedure
from simselect.pipeline.request import Instructions
from workers.models.uncertain.drawing import Uncertain


def shared_instructions(procedure: Procedure, intake: Intake, uncertain: Uncertain | None) -> Instructions:
    """Each request has a copy, with its own `certain`."""
    shared = Instructions(
        seed=intake.problem.seed,
        crn=intake.problem.crn,
        needed=dict(vars(intake.needed)),
        named=procedure.requirements.all_parameters(intake.problem.metric),
        certain=0,
    )
    if uncertain is not None:
        shared["uncertain"] = uncertain.stored()
    return shared
