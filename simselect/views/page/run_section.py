"""The folded end of the page: how the run went, and how to repeat it."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from orchestrator.storage.archive import FolderReader
from simselect.records import AnalysisRecord, Kept, ResultRecord
from simselect.views.answers.answer import RunAnswer
from simselect.views.charts import run_charts
from simselect.views.charts.picture import NUMBERED, Picture
from simselect.views.charts.svg import svg
from simselect.views.charts.worker_chart import Timeline
from simselect.views.markup import render
from simselect.views.sheet import Column, TextTable
from simselect.views.words.effort import method
from workers.platforms import command_line

MOST_CHARACTERS = 20_000  # of one setting, or of the study
MOST_PARAMETER_CHARACTERS = 2000
EFFORT_HEIGHT_INCHES = 2.6


def run_section(answer: RunAnswer, kept: Kept, archive: FolderReader | None) -> Markup:
    result = answer.result
    settings = archive.last_call.settings if archive else {}
    model = archive.identity.model if archive else {}
    return render(
        "run_section.html",
        method=method(result),
        pictures=list(_pictures(answer, kept, archive)) if any(one.n for one in result.systems) else [],
        settings=_table(_facts(result, settings, model)),
        code_blocks=_command_and_study(result, settings),
    )


def analysis_section(analysis: AnalysisRecord) -> Markup:
    facts = {
        "method": analysis.method,
        "goal": analysis.goal,
        "metric": analysis.metric,
        "baseline": analysis.baseline,
        "alpha": analysis.alpha,
    }
    return render("analysis_section.html", settings=_table(facts))


def _table(facts: Mapping[str, object]) -> TextTable:
    known = {key: str(value)[:MOST_CHARACTERS] for key, value in facts.items() if value is not None}
    return TextTable(
        [Column("setting", list(known), is_words=True), Column("value", list(known.values()), is_words=True)]
    )


def _pictures(answer: RunAnswer, kept: Kept, archive: FolderReader | None) -> Iterator[Picture]:
    result = answer.result
    ranking = answer.ranking
    if ranking.compared and kept.columns:
        noun = ranking.metric if ranking.is_statistic(ranking.metric) else "mean"
        caption = f"Each system's {noun} as its replications came in. A cross marks where one was dropped."
        if ranking.has_unequal_pairs:
            caption += " The systems share their luck, so compare two lines at the same count, and not by their ends."
        draw = partial(run_charts.race, subject=ranking, columns=kept.columns, tag=answer.subject.tag)
        yield Picture("The race", caption + NUMBERED, svg(draw))
    if len({system.n for system in result.systems}) > 1:
        draw = partial(run_charts.replications, result=result)
        yield Picture("Where the effort went", "", svg(draw, EFFORT_HEIGHT_INCHES))
    if archive is not None and (timeline := Timeline(archive, result)).workers:
        caption = "Look-ahead is work started before it was known to be needed; it never affects the answer."
        if result.search is not None:
            caption += " This is the confirming alone."
        if len(timeline.starts) > 1:
            caption += " A dotted line marks where the run was continued."
        yield Picture("The workers", caption, svg(timeline.draw, timeline.height_inches))


def _facts(result: ResultRecord, settings: Mapping[str, Any], model: Mapping[str, Any]) -> dict[str, object]:
    versions = [f"{package} {version}" for package, version in settings.get("versions", {}).items()]
    limit = settings.get("max_replications")
    if limit is not None and result.search is not None and "finalists" in settings["search"]:
        limit += result.search.replications  # What is stored is the share that was left for confirming.
    return {
        "Procedure": repr(result.procedure),
        "Source": result.procedure.source,
        "Goal": result.goal,
        "Metric": result.metric,
        "Seed": result.seed,
        "Common random numbers": "yes" if result.crn else "no",
        "Limit on replications": limit,
        "Model": ", ".join(f"{key} = {value}" for key, value in model.items()) or None,
        "Selected parameters": _selected_parameters(result),
        "Versions": ", ".join(versions) or None,
    }


def _selected_parameters(result: ResultRecord) -> str | None:
    for system in result.systems:
        if system.name == result.selected and system.parameters:
            return json.dumps(system.parameters, ensure_ascii=False)[:MOST_PARAMETER_CHARACTERS]
    return None


def _command_and_study(result: ResultRecord, settings: Mapping[str, Any]) -> list[str]:
    """Empty unless the run came from a study file."""
    study = settings.get("study")
    if study is None:
        return []
    command = ["simselect", "run", Path(study["title"]).name, "--seed", str(result.seed)]
    for change in study["changes"]:
        if not change.startswith(("seed=", "workers.")):
            command += ["--set", change]
    seconds = settings["max_seconds"] if result.search is None else study["max_seconds"]
    if result.procedure.requirements.needs_limit and seconds is not None:
        command += ["--max-seconds", f"{seconds:g}"]
    text = study["text"]
    if len(text) > MOST_CHARACTERS:
        text = f"{text[:MOST_CHARACTERS]}\n..."
    return [command_line(command), text]
