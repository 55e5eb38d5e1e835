"""`replicate`: one request's replications, run in this process by the `Runner` that `select`'s workers use."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from simselect.pipeline.request import Instructions, Request
from simselect.pipeline.values import values_from
from workers.errors import InputError, ModelError
from workers.inspection.reach import Reach
from workers.messages import Chunk, Failure, Job, Needed
from workers.models.command import Command
from workers.models.draw_reports import add_draws
from workers.models.kinds import as_model
from workers.models.model import Model, reach_of
from workers.models.output.columns import Output
from workers.models.output.curve_rows import moved
from workers.models.programs.placeholders import AsTyped
from workers.models.streams import borrowed_globals
from workers.models.uncertain.drawing import Uncertain
from workers.runner import Runner
from workers.turns import Claim, turn

ONLY_SYSTEM = 0  # of a request's job
NO_SYSTEM = -1


def replicate(model: Any, request: Request) -> list[float] | dict[str, Any]:
    """Run a request's replications in this process, on the random streams that `select` uses.

    It returns what `Selection.tell` takes. A failure is a `ModelError` if the selection needs that replication. If it
    may not, as with those that `ask(at_least=...)` adds, the values end there, and say so. So they do
    in a trial of a search with `skip_failures`.

    Args:
        model: A function, a class, or a `Vectorized`, `SteadyState` or `Command`, as `select` takes it.
        request: One of those that `Selection.ask` gave.

    Example:
        def profit(stock, rng):
            return 7 * min(rng.poisson(44), stock) - 2 * stock

        selection = simselect.Selection(simselect.Best(delta=5), simselect.grid(stock=[36, 48, 60]), goal="max")
        while not selection.done:
            for request in selection.ask():
                selection.tell(request.system, request.start, simselect.replicate(profit, request))
        print(selection.result())
    """
    parameters, instructions = _contents(request)
    job = _job(as_model(model), request.system, parameters, instructions)
    with _turn_for(job.model):
        output, failure = _run(job, request.start, request.stop)
    if failure is None:
        return values_from(output.columns(), output.traces(), None)
    if failure.replication >= instructions["certain"]:
        return values_from(output.columns(), output.traces(), failure.message)
    if failure.bad_input:
        raise InputError(f"System {request.system!r}: {failure.message}")
    if instructions.get("skips_failures") and failure.cause is not None:
        return values_from(output.columns(), output.traces(), failure.cause)
    error = ModelError(failure.message, request.system, failure.replication, job.seed)
    add_draws(error, job)
    raise error


def _contents(request: Request) -> tuple[dict[str, Any], Instructions]:
    if not isinstance(request, Request):
        raise InputError(
            f"request = {request!r:.100}, but it must be one of those that Selection.ask gives. The model comes "
            "first: replicate(model, request)."
        )
    if request.instructions is None:
        raise InputError(
            f"{request} does not say which streams to use, as an earlier release pickled it, or it did not come "
            "from Selection.ask. Ask a new Selection."
        )
    if request.parameters is None:
        refusal = request.instructions.get("refusal", "Pass it on as Selection.ask gave it.")
        raise InputError(f"{request} has no parameters to call the model with. {refusal}")
    return request.parameters, request.instructions


def _job(model: Model, system: str, parameters: dict[str, Any], instructions: Instructions) -> Job:
    needed = Needed(**instructions["needed"])
    model = model.with_uncertain(Uncertain.from_stored(instructions.get("uncertain")))
    arguments = _arguments(model, parameters, instructions)
    model.check_needed(needed)
    model.check([system], [arguments])
    streams = [instructions["stream"]] if "stream" in instructions else None
    return Job(model, [system], [arguments], instructions["seed"], instructions["crn"], needed, streams)


def _arguments(model: Model, parameters: dict[str, Any], instructions: Instructions) -> dict[str, Any]:
    arguments = dict(parameters)
    if isinstance(model, Command):
        for key, (text, number) in instructions.get("for_program", {}).items():
            arguments[key] = number if text is None else AsTyped(text, number)
    spare = {key for key in instructions["named"] if not model.takes(key)}
    return {key: value for key, value in arguments.items() if key not in spare}


@contextlib.contextmanager
def _turn_for(model: Model) -> Iterator[None]:
    """A Python model may draw on generators that all threads share, and only running it would show that."""
    if isinstance(model, Command):
        with turn(Claim.NOTHING):
            yield
    else:
        with turn(Claim.PROCESS), borrowed_globals():
            yield


def _run(job: Job, start: int, stop: int) -> tuple[Output, Failure | None]:
    """The values, up to the first failure."""
    output = Output(Needed(compares=False))  # The runner has checked them.
    with contextlib.closing(Runner(job, resident=1, reach=_reach(job))) as runner:
        while (left := stop - start - output.size) > 0:
            # A chunk that shows a new habit is thrown away. Most habits show at once, so the first chunk is short.
            is_first = output.size == 0 and not isinstance(job.model, Command)
            segment = ONLY_SYSTEM, start + output.size, 1 if is_first else left
            report = runner.run(Chunk(0, [segment], math.inf, tested=NO_SYSTEM))
            if report.segments:
                output.extend(report.columns, moved(report.curves, start + output.size, stop, to=0))
            if report.failures:
                return output, report.failures[0]
    return output, None


def _reach(job: Job) -> Reach:
    """A generator's name keys its stream, and multiprocessing gives the main script another name in its workers."""
    reach = reach_of(job)
    reach.generators = {
        name.replace("__mp_main__.", "__main__."): generator for name, generator in reach.generators.items()
    }
    return reach
