"""Runs a study for the command line, and says how to go on from there."""

import contextlib
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from orchestrator.contest import Contest
from orchestrator.storage.archive import FolderReader
from simselect.cli import terminal
from simselect.cli.output import show
from simselect.records import Cost
from simselect.result import Result
from simselect.run.driver import Driver
from simselect.run.folder_options import FolderOptions
from simselect.run.folder_result import stored_result
from simselect.run.options import Options
from simselect.study.study import Study
from simselect.views.live_line import notices
from workers.errors import Error, InputError
from workers.platforms import command_line

EXIT_STATUSES = {"stopped": terminal.STOPPED, "infeasible": terminal.INFEASIBLE}


def new_run_dir(study: Study) -> Path:
    return Path(
        "simselect-runs", f"{study.folder.name}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )


def run_study(study: Study, run_dir: Path, address: str | None, verify: bool, as_json: bool) -> int:
    """Return the exit status."""
    resume = command_line(["simselect", "resume", run_dir])
    is_open = False
    if study.is_edited():
        terminal.say(
            f"{study.file} has changed since this run began, and resume keeps to the study as it was. To take "
            f"the change up: {_run_again(study, run_dir)}"
        )

    def on_open() -> None:
        nonlocal is_open
        is_open = True
        terminal.say(f"Run folder: {run_dir}")

    try:
        terminal.stop_on_signals()
        with terminal.prints_to_stderr(), notices() as logged:
            inputs, choice = study.load(run_dir, address)
            with Driver(inputs, choice, FolderOptions(run_dir, verify, on_open)) as driver:
                result = driver.run(None, progress=True)
    except KeyboardInterrupt:
        with contextlib.suppress(Error), FolderReader.opened(run_dir) as archive:
            show(stored_result(archive), as_json)
            terminal.say(f"Interrupted, and saved. Continue with: {resume}")
        terminal.leave_interrupted()
    except Error as error:
        if is_open and not isinstance(error, InputError):
            error.add_note(
                f"\nThe finished replications are saved. Once that is mended: {resume}\n"
                f"If you mend it in the study file: {_run_again(study, run_dir)}"
            )
        raise
    show(result, as_json, logged.said)
    for advice in _advice(driver, result, resume):
        terminal.say(advice)
    return EXIT_STATUSES.get(result.status, 0)


def _run_again(study: Study, run_dir: Path) -> str:
    """The command that continues a run with the study's file as it is now."""
    settings = [word for change in study.changes for word in ("--set", change)]
    return command_line(["simselect", "run", study.file, "--run-dir", run_dir, *settings])


def _advice(driver: Driver, result: Result, resume: str) -> Iterator[str]:
    is_stopped = result.status == "stopped"
    if is_stopped:
        yield _how_to_go_on(driver, resume)
    if result.forecast and (is_stopped or result.procedure.requirements.needs_limit):
        yield f"To go on to a margin of your choice: {resume} --delta D"
    if is_stopped and result.search is not None:
        yield "A search may then explore further, and change its finalists. It reuses all that it has simulated."
    is_cut_short = result.search is not None and result.search.is_settled is False
    if is_cut_short and not is_stopped and (flags := _larger_budgets(driver.inputs.options)):
        yield f"To explore further: {resume}{flags}"
    yield from _slow_start(result.cost)


def _larger_budgets(options: Options) -> str:
    """Flags that double each limit on replications."""
    limits = {"max_replications": options.max_replications, "explore": options.explore}
    return "".join(f" --set {name}={2 * limit}" for name, limit in limits.items() if limit is not None)


def _slow_start(cost: Cost) -> Iterator[str]:
    simulating = cost.wall_seconds - cost.startup_seconds
    if not cost.workers or cost.startup_seconds <= simulating:
        return
    words = f"Ray's start took longer ({cost.startup_seconds:.1f} s) than the simulation ({simulating:.1f} s)"
    if cost.model_seconds < cost.wall_seconds:
        words += "; --workers 0 gives the same answer sooner"
    yield f"{words}."


def _how_to_go_on(driver: Driver, resume: str) -> str:
    contest = driver.part.phase
    assert isinstance(contest, Contest)  # Only `start` can end a call while it explores.
    if contest.machine.stage is None:
        return f"Change the setting that the warning names with: {resume} --set KEY=VALUE"
    if contest.done:
        return f"Continue with: {resume} --set max_replications=N"
    if driver.inputs.model.supply is not None:
        return f"Add the replications that are needed to the data, then run the study again, or: {resume}"
    return f"Continue with: {resume}"
