"""What a `Selection` asks for, with all that `replicate` needs to run it."""

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from simselect.pipeline.packing import Lost, opened_parameters, packed_parameters
from simselect.pipeline.uncertain_pickles import opened_sources, packed_sources

WHEN_LOST = "Give a plain value in its place, such as a name, and let the model look up what it stands for."


class Instructions(TypedDict):
    """They are plain values, as a request may be stored, or sent as JSON. A new key must be optional."""

    seed: int
    crn: bool
    needed: dict[str, Any]  # the fields of a `Needed`
    named: tuple[str, ...]  # parameters that the question names, which the model need not take
    certain: int  # A failure in a replication below this one leaves the selection without an answer.
    stream: NotRequired[str]  # of a search's trial, in place of the system's own or CRN's
    # What a program gets in place of some parameters from a table: the cell as typed, if that matters, and its number.
    for_program: NotRequired[dict[str, tuple[str | None, float]]]
    uncertain: NotRequired[list[dict[str, Any]]]  # what each uncertain input is drawn from
    skips_failures: NotRequired[bool]  # whether a failure is to be told, as its trial is then passed over
    refusal: NotRequired[str]  # why the request has no parameters, and what to do


@dataclass(frozen=True)
class Request:
    """Replications that a `Selection` asks for. Two are equal if their `system`, `start` and `stop` are.

    Attributes:
        system: The system's name; or while a search explores, the trial's.
        start: The first replication wanted, counting from 0.
        stop: One past the last.
        parameters: The system's parameters, as they were given. None if the `Selection` has only names.
        instructions: What `replicate` needs beside those, such as the seed. Pass it on unchanged.

    Example:
        selection = simselect.Selection(simselect.Best(delta=0.5), simselect.grid(beds=[20, 30]), goal="max")
        for request in selection.ask():
            print(request.parameters, range(request.start, request.stop))
    """

    system: str
    start: int
    stop: int
    if TYPE_CHECKING:
        parameters: dict[str, Any] | None = None
        instructions: Instructions | None = None
    else:  # As fields they would also be in `astuple` and `asdict`, where earlier programs expect three.
        parameters: InitVar[dict[str, Any] | None] = None
        instructions: InitVar[Instructions | None] = None

        def __post_init__(self, parameters: dict[str, Any] | None, instructions: Instructions | None) -> None:
            vars(self).update(parameters=parameters, instructions=instructions)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if self.parameters is not None:
            state["parameters"] = packed_parameters(self.parameters, {})
        if self.instructions is not None and "uncertain" in self.instructions:
            sources = packed_sources(self.instructions["uncertain"])
            state["instructions"] = {**self.instructions, "uncertain": sources}
        return state

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        if isinstance(state, list):  # up to release 0.3.0
            state = dict(zip(("system", "start", "stop"), state))
        vars(self).update(state)
        if self.parameters is None:
            return
        try:
            vars(self)["parameters"] = opened_parameters(self.parameters, {})
            if self.instructions is not None and "uncertain" in self.instructions:
                sources = opened_sources(self.instructions["uncertain"])
                vars(self)["instructions"] = {**self.instructions, "uncertain": sources}
        except Lost as lost:
            vars(self)["parameters"] = None
            if self.instructions is not None:
                vars(self)["instructions"] = {**self.instructions, "refusal": f"{lost}. {WHEN_LOST}"}
