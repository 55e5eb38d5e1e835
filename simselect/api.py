"""`select` and `start`, the main entrances from Python."""

import inspect
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from orchestrator.crews import WorkerChoice
from procedures.core.finding import Finding
from procedures.core.procedure import Procedure
from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio
from simselect.designs.space import Space
from simselect.result import Result
from simselect.run.background import Run
from simselect.run.driver import Driver
from simselect.run.folder_options import FolderOptions
from simselect.run.inputs import Inputs, model_and_systems
from simselect.run.options import Options, plain_errors
from simselect.run.result_findings import with_more_findings
from simselect.views.live_line import notices_if_watched
from workers.cluster.pool import Pool
from workers.errors import InputError
from workers.shipping.model_folder import ModelFolder

COROUTINE_ON_EVENT = (
    "on_event is a coroutine function, which would never be awaited. Use `run = simselect.start(...)`, and then "
    "`async for event in run.events()`."
)


def select(
    model: Any,
    systems: Mapping[str, Mapping[str, Any]]
    | Iterable[Mapping[str, Any]]
    | str
    | os.PathLike[str]
    | Space
    | None,
    procedure: Procedure,
    *,
    goal: Literal["min", "max"] | None = None,
    crn: bool = False,
    seed: int | None = None,
    metric: str | None = None,
    workers: int | Pool | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    verify: bool = True,
    max_replications: int | None = None,
    max_seconds: float | None = None,
    explore: int | None = None,
    statistics: Mapping[str, Quantile | Ratio] | None = None,
    uncertain: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    initial: Iterable[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    skip_failures: bool = False,
    on_event: Callable[[Any], object] | None = None,
    progress: bool | None = None,
) -> Result:
    """Simulate the systems until the procedure has its answer.

    Args:
        model: Runs one replication. It is called with a system's parameters, and with those of `rng`, `seed`
            and `replication` that it names, and returns a number or a mapping of numbers. It can also be a
            class, `Vectorized`, `SteadyState`, `Command` or `Recorded`.
        systems: A mapping of name to parameters, a list of parameter mappings such as `grid` builds, or a
            table of designs, as a path or a DataFrame. Or a `space`, to be searched.
        procedure: For example `Best(delta=1.0)`. `simselect procedures` says which to use when.
        goal: "min" or "max". `Cheapest`, `Pareto` and `Compare` need none.
        crn: Common random numbers: replication j of every system gets the same stream.
        seed: Any integer from 0. When missing, one is drawn and reported.
        metric: The key to compare when the model returns a mapping.
        workers: How many Ray actors; None for one on every CPU, 0 for this process without Ray, or a `Pool`.
        run_dir: A folder that keeps the run. Calling again with it continues the run.
        verify: False skips the checks that the model still gives the folder's stored values, and that the
            workers give the same values as this process.
        max_replications: Stop before the stage that would take the replications used past this.
        max_seconds: Stop after this much simulating, once the replications under way are in.
        explore: For a `space`, the most replications to spend on exploring it.
        statistics: Names for percentiles and ratios, each a `Quantile` or a `Ratio`. Such a name is reported, and can
            be the `metric`, or stand in the procedure's settings.
        uncertain: Parameters that are drawn afresh for every replication, each from a frozen SciPy distribution or a
            list of equally likely values; (8, 12) is those two, and no range. A DataFrame or a table's path gives
            joint draws, a row at a time. With `crn` all systems get the same draw.
        initial: For a `space`, designs to begin from, such as today's. They are tried first, and are always
            finalists. `result.search.gain` compares the answer with the first.
        skip_failures: While a `space` is explored, pass over a design on which the model fails or gives no finite
            number, and keep away from it. `result.search.failed` lists them.
        on_event: Called with each `progress`, `eliminated` and `worker_lost` event.
        progress: A live display on stderr. By default it is on in a terminal or notebook.

    Example:
        def profit(stock, rng):
            return 7 * min(rng.poisson(44), stock) - 2 * stock

        designs = simselect.grid(stock=[36, 48, 60])
        result = simselect.select(profit, designs, simselect.Best(delta=5), goal="max", crn=True, workers=0)
        print(result.selected)
    """
    with notices_if_watched(progress):
        inputs, choice, folder = _checked(
            model,
            systems,
            procedure,
            workers,
            run_dir,
            verify,
            on_event,
            goal=goal,
            crn=crn,
            seed=seed,
            metric=metric,
            max_replications=max_replications,
            max_seconds=max_seconds,
            explore=explore,
            statistics=statistics,
            uncertain=uncertain,
            initial=initial,
            skip_failures=skip_failures,
        )
        is_unheard = _is_coroutine_function(on_event)
        if is_unheard:
            logging.getLogger("simselect").warning(COROUTINE_ON_EVENT)
        with Driver(inputs, choice, folder) as driver:
            result = driver.run(None if is_unheard else on_event, progress)
    return with_more_findings(result, [Finding("on_event", COROUTINE_ON_EVENT)] if is_unheard else [])


def start(
    model: Any,
    systems: Mapping[str, Mapping[str, Any]]
    | Iterable[Mapping[str, Any]]
    | str
    | os.PathLike[str]
    | Space
    | None,
    procedure: Procedure,
    *,
    goal: Literal["min", "max"] | None = None,
    crn: bool = False,
    seed: int | None = None,
    metric: str | None = None,
    workers: int | Pool | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    verify: bool = True,
    max_replications: int | None = None,
    max_seconds: float | None = None,
    explore: int | None = None,
    statistics: Mapping[str, Quantile | Ratio] | None = None,
    uncertain: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    initial: Iterable[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    skip_failures: bool = False,
    on_event: Callable[[Any], object] | None = None,
    progress: bool | None = None,
) -> Run:
    """Begin what `select` does, in a thread of its own, and return a `Run` at once.

    It takes the arguments of `select`, and checks them before it returns. `on_event` is called in the run's thread,
    and so is the model with `workers=0`. There is a live display only with `progress=True`. The run reads the model's
    variables while it goes on, so leave those as they are until it is done.

    Example:
        def profit(stock, rng):
            return 7 * min(rng.poisson(44), stock) - 2 * stock

        designs = simselect.grid(stock=[36, 48, 60])
        run = simselect.start(profit, designs, simselect.Best(delta=5), goal="max", workers=0)
        print(run.result().selected)
    """
    if _is_coroutine_function(on_event):
        raise InputError(COROUTINE_ON_EVENT)
    with notices_if_watched(progress):
        inputs, choice, folder = _checked(
            model,
            systems,
            procedure,
            workers,
            run_dir,
            verify,
            on_event,
            goal=goal,
            crn=crn,
            seed=seed,
            metric=metric,
            max_replications=max_replications,
            max_seconds=max_seconds,
            explore=explore,
            statistics=statistics,
            uncertain=uncertain,
            initial=initial,
            skip_failures=skip_failures,
        )
    # The caller goes on, and may change its working folder, or fill the same mappings with other values.
    folder = folder and replace(folder, path=folder.path.absolute())
    own_systems = replace(inputs.systems, parameters=list(map(dict, inputs.systems.parameters)))
    driver = Driver(replace(inputs, systems=own_systems), choice, folder, in_background=True)
    return Run(driver, on_event, progress)


def _is_coroutine_function(on_event: object) -> bool:
    """It may also be an object whose `__call__` is one."""
    return inspect.iscoroutinefunction(on_event) or inspect.iscoroutinefunction(type(on_event).__call__)


def _checked(
    model: Any,
    systems: Any,
    procedure: Procedure,
    workers: int | Pool | None,
    run_dir: object,
    verify: bool,
    on_event: object,
    uncertain: object = None,
    **settings: Any,
) -> tuple[Inputs, WorkerChoice, FolderOptions | None]:
    with plain_errors():
        options = Options(**settings)
    if on_event is not None and not callable(on_event):
        raise InputError(f"on_event = {on_event!r}, but it must be a function that takes one event.")
    folder = None
    if isinstance(run_dir, str | os.PathLike) and os.fspath(run_dir):
        folder = FolderOptions(Path(run_dir).expanduser(), verify)
    elif run_dir is not None:
        raise InputError(f"run_dir = {run_dir!r}, but it must be the path of a folder, or None.")
    checked_model, checked_systems = model_and_systems(model, systems, procedure, options, uncertain)
    inputs = Inputs(checked_model, checked_systems, procedure, options, ModelFolder.of_caller())
    # A replication in this process could not be cut short when the time is up.
    choice = WorkerChoice(workers, compares=verify and options.max_seconds is None)
    return inputs, choice, folder
