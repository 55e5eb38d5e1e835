"""What a result says of its uncertain inputs. Every result that has any passes through `with_inputs`."""

from collections.abc import Mapping
from dataclasses import replace

from simselect.records import UncertainInput
from simselect.result import Result
from simselect.run.input_effects import InputEffects
from simselect.uncertain.kept_draws import KeptDraws
from simselect.views.facts.replications import Replications
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Drawn


def with_inputs(
    result: Result, uncertain: Uncertain | None, known: Mapping[str, Drawn] | None = None
) -> Result:
    """`known` are the draws that a run folder holds, as it cannot make them again."""
    if uncertain is None:
        return result
    inputs = [
        UncertainInput(name, source.words, tuple(other for other in source.names if other != name))
        for source in uncertain.sources
        for name in source.names
    ]
    summed_up = result.model_copy(update={"uncertain": inputs})
    summed_up._kept = replace(result._kept, draws=KeptDraws(uncertain, result, known))
    return _with_effects(summed_up) if result.procedure.reads_all_metrics else summed_up


def _with_effects(result: Result) -> Result:
    effects = InputEffects(result, Replications(result, result._kept))
    reading = [*result.reading, *effects.notes()]
    return result.model_copy(
        update={"influence": effects.influence(), "worth": effects.worth(), "reading": reading}
    )
