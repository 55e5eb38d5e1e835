"""The folded end of the page: how the run went, and how to repeat it."""

import html
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from orchestrator.storage.archive import FolderReader
from simselect.printable import printable
from simselect.records import AnalysisRecord, Kept, ResultRecord
from simselect.views.page import run_charts
from simselect.views.page.pictures import NUMBERED, Picture
from simselect.views.page.svg import svg
from simselect.views.page.worker_chart import Timeline
from simselect.views.result_text import method
from simselect.views.sheet import TextTable, note_html
from simselect.views.subject import Subject
from simselect.views.systems_table import compared
from workers.platforms import command_line

MOST_CHARACTERS = 20_000


def run_section(
    subject: Subject, result: ResultRecord, kept: Kept, archive: FolderReader | None
) -> Iterator[str]:
    yield note_html(method(result))
    if result.replications:
        yield from (picture.html() for picture in _pictures(subject, result, kept, archive))
    yield from _repeating(archive, result)


def analysis_section(analysis: AnalysisRecord) -> Iterator[str]:
    yield note_html("Call analyze with the same data and these settings.")
    yield _settings(
        {key: getattr(analysis, key) for key in ("method", "goal", "metric", "baseline", "alpha")}
    )


def _settings(facts: dict[str, object]) -> str:
    rows = [[key, str(value)[:MOST_CHARACTERS]] for key, value in facts.items() if value is not None]
    return TextTable(["setting", "value"], rows, (0, 1)).html()


def _pictures(
    subject: Subject, result: ResultRecord, kept: Kept, archive: FolderReader | None
) -> Iterator[Picture]:
    if compared(result) and kept.columns:
        caption = (
            "Each system's mean as its replications came in. A cross marks where one was dropped." + NUMBERED
        )
        draw = partial(
            run_charts.race, result=result, observed=next(iter(kept.columns.values())), tag=subject.tag
        )
        yield Picture("The race", caption, svg(draw))
    if len({system.n for system in result.systems}) > 1:
        yield Picture("Where the effort went", "", svg(partial(run_charts.replications, result=result), 2.6))
    if archive is not None and (timeline := Timeline(archive, result)).workers:
        caption = "Look-ahead is work started before it was known to be needed; it never affects the answer."
        caption += " A dotted line marks where the run was continued." * (len(timeline.starts) > 1)
        yield Picture("The workers", caption, svg(timeline.draw, 1.3 + 0.3 * timeline.lanes))


def _repeating(archive: FolderReader | None, result: ResultRecord) -> Iterator[str]:
    settings, model = (archive.last_call.settings, archive.identity.model) if archive else ({}, {})
    chosen = next((system.parameters for system in result.systems if system.name == result.selected), None)
    facts: dict[str, object] = {
        "Procedure": repr(result.procedure),
        "Source": result.procedure.source,
        "Goal": result.goal,
        "Metric": result.metric,
        "Seed": result.seed,
        "Common random numbers": "yes" if result.crn else "no",
        "Limit on replications": settings.get("max_replications"),
        "Model": ", ".join(f"{key} = {value}" for key, value in model.items()) or None,
        "Selected parameters": json.dumps(chosen, ensure_ascii=False)[:2000] if chosen else None,
        "Versions": ", ".join(
            f"{package} {version}" for package, version in settings.get("versions", {}).items()
        )
        or None,
    }
    yield "<h2>To repeat this run</h2>"
    yield _settings(facts)
    if (study := settings.get("study")) is None:
        yield note_html("Call select with the same model, systems and these settings.")
        return
    changes = [
        word
        for change in study["changes"]
        if not change.startswith(("seed=", "workers."))
        for word in ("--set", change)
    ]
    seconds = settings["max_seconds"] if result.procedure.needs_limit else None
    limit = [] if seconds is None else ["--max-seconds", f"{seconds:g}"]
    command = command_line(
        ["simselect", "run", Path(study["title"]).name, "--seed", str(result.seed), *changes, *limit]
    )
    text = study["text"][:MOST_CHARACTERS] + "\n..." * (len(study["text"]) > MOST_CHARACTERS)
    for block in (command, text):
        yield "<pre>" + html.escape(printable(block, keep="\n\t")) + "</pre>"
