"""Runs a study for the command line, and prints what came of it."""

from simselect import terminal
from simselect.display import notices
from simselect.result import Result
from simselect.run import answer
from simselect.sheet import wrapped
from simselect.study import Study
from simselect.summary import summary


def run_study(study: Study, as_json: bool) -> int:
    """Return the exit status."""
    terminal.stop_on_signals()
    with terminal.prints_to_stderr(), notices() as logged:
        question, staffing = study.load()
        result = answer(question, staffing, progress=True)
    show(result, as_json, logged.said)
    cost = result.cost
    simulating = cost.wall_seconds - cost.startup_seconds
    if cost.workers and cost.startup_seconds > simulating:
        advice = (
            "; --workers 0 gives the same answer sooner" if cost.model_seconds < cost.wall_seconds else ""
        )
        terminal.say(
            f"Ray's start took longer ({cost.startup_seconds:.1f} s) than the simulation ({simulating:.1f} s){advice}."
        )
    return 0 if result.status == "selected" else terminal.STOPPED


def show(result: Result, as_json: bool, said: set[str]) -> None:
    print(result.model_dump_json(indent=2) if as_json else summary(result).text(warnings=False), flush=True)
    for warning in result.warnings:
        if warning not in said:
            terminal.say("\n" + wrapped(f"Warning: {warning}"))
