"""What a result says of its uncertain inputs. Every result that has any passes through `with_inputs`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from orchestrator.kept_observations import MOST_VALUES_KEPT
from procedures.core.finding import Finding
from procedures.inputs.levels import unusual_count
from simselect.records import UncertainInput
from simselect.result import Result
from simselect.run.input_effects.evidence import Evidence
from simselect.run.input_effects.influence import influence_of
from simselect.run.input_effects.worth import worth_of
from simselect.run.result_findings import with_more_findings
from simselect.uncertain.kept_draws import KeptDraws
from simselect.views.facts.replications import Replications
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Drawn

TOO_MANY = (
    f"`influence` and `worth` are empty, as the run has over {MOST_VALUES_KEPT:,} values. Use fewer replications, or "
    "return fewer metrics."
)
LEAST_TO_WARN = 10  # replications. Fewer are too few for any purpose, as the result says.
FIRST_LOOK = 100  # replications. Most inputs have varied by then, and drawing them all again takes time.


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
    replications = Replications(summed_up, summed_up._kept)
    varying = [name for source in uncertain.sources for name in source.varying_names]
    summed_up = with_more_findings(summed_up, list(_never_varied(result, replications, varying)))
    if not result.procedure.reads_all_metrics:
        return summed_up
    return summed_up.model_copy(update=_effects(summed_up, replications, varying))


def _effects(result: Result, replications: Replications, varying: list[str]) -> dict[str, Any]:
    """The fields that a comparison gains."""
    evidence = Evidence(result, replications, varying)
    if not evidence.outputs:
        return {}
    if not replications.are_kept:
        return {"reading": [*result.reading, TOO_MANY]}
    influence = influence_of(evidence)
    worth, notes = worth_of(evidence)
    return {"influence": influence, "worth": worth, "reading": [*result.reading, *notes, *evidence.notes()]}


def _never_varied(result: Result, replications: Replications, varying: list[str]) -> Iterator[Finding]:
    """The guarantee cannot allow for a value that was never drawn. The most replicated system has seen the most."""
    counts = [system.n for system in result.systems]
    most = max(counts, default=0)
    if most < LEAST_TO_WARN:
        return
    for count in sorted({min(most, FIRST_LOOK), most}):
        if varying:
            drawn = replications.draws(counts.index(most), count)
            varying = [name for name in varying if not unusual_count(drawn[name])]
    for name in varying:
        message = (
            f"The uncertain input {name!r} was {drawn[name][:1].tolist()[0]!r:.100} in all {most:,} replications of "
            f"{result.systems[counts.index(most)].name!r}, so nothing here allows for its other values. Run more "
            "replications, or a larger n0."
        )
        yield Finding("few_events", message)
