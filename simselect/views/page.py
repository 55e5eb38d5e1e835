"""One HTML page that stands alone: the answer first, then pictures, then how to repeat the run."""

import html
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from orchestrator.archive import Archive
from procedures.wording import counted
from simselect.printable import printable
from simselect.records import ResultRecord
from simselect.views import charts
from simselect.views.comparison_text import by_metric
from simselect.views.result_text import summary
from simselect.views.sheet import MOST_ROWS, Sheet, Table, escaped, formatter
from simselect.views.svg import svg
from simselect.views.systems_table import base_of, compared, differences, leaders
from simselect.views.worker_chart import Timeline
from workers.platforms import command_line

MOST_METRICS, MOST_CHARACTERS = 40, 20_000
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; max-width: 58rem; margin: 2rem auto; padding: 0 1rem;
  overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin-bottom: .5rem } h2 { font-size: 1.2rem; margin: 2.2rem 0 .3rem }
.answer, .warning { padding: .2rem 1rem; margin: 1rem 0; border-left: 5px solid #00875a; background: #eef8f3 }
.warning { border-color: #e69f00; background: #fff7e6 }
.note { color: #57606a; margin: .3rem 0 } .wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #d8dee4 }
svg { width: 100%; height: auto } figure { margin: 0 }
pre { background: #f4f6f8; padding: .8rem; overflow-x: auto; font-size: .85rem }
"""


def page(archive: Archive, result: ResultRecord) -> str:
    sheet = summary(result)
    title = sheet.headline
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{html.escape(printable(title))}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escaped(title)}</h1>",
            *_answer(result, sheet),
            *_pictures(archive, result),
            *_other_metrics(result),
            *_repeating(archive, result),
            "</body></html>\n",
        ]
    )


def _note(text: str) -> str:
    return f'<p class="note">{escaped(text)}</p>'


def _wide(table: Table) -> str:
    return f'<div class="wide">{table.html()}</div>'


def _answer(result: ResultRecord, sheet: Sheet) -> Iterator[str]:
    promise, *parts, _ = sheet.parts
    by = f" by their {result.metric or 'output'}, where {'smaller' if result.goal == 'min' else 'larger'} is better,"
    question = (
        f"{counted(len(result.systems), 'system')} were considered{by if result.goal else ''} in "
        f"{counted(result.replications, 'simulation run')}."
    )
    yield f'<div class="answer"><p>{escaped(question)}</p><p>{escaped(str(promise))}</p></div>'
    for warning in result.warnings:
        yield f'<div class="warning"><p><strong>Warning.</strong> {escaped(warning)}</p></div>'
    for part in parts:
        yield _wide(part) if isinstance(part, Table) else _note(part)
    yield _note("n is the number of runs (replications), and sd is how much one run varies.")


def _figure(title: str, caption: str, height: float, draw: Callable[[Axes], None]) -> str:
    return f'<h2>{title}</h2>{_note(caption)}<figure aria-label="{title}">{svg(title, height, draw)}</figure>'


def _pictures(archive: Archive, result: ResultRecord) -> Iterator[str]:
    if not result.replications:
        return
    bars = 0.8 + 0.27 * min(len(result.systems), charts.MOST_BARS)
    caption = (
        "Each system's mean as its runs came in. A cross marks where one was dropped, and a dot where its "
        "runs ended."
    )
    if compared(result):
        yield _figure("The race", caption, 4.2, partial(charts.race, archive=archive, result=result))
    if result.systems[0].interval is not None:
        caption = (
            "The range in which each system's true distance from the best of the others lies. A system whose bar "
            "ends at 0 is shown to be the best, or not to be; one whose bar crosses 0 may be the best."
        )
        yield _figure("How far from the best", caption, bars, partial(charts.intervals, result=result))
    height = bars if len(result.systems) <= charts.MOST_BARS else 3
    yield _figure(
        "Replications per system",
        "Where the effort went.",
        height,
        partial(charts.replications, result=result),
    )
    if (timeline := Timeline(archive, result)).workers:
        caption = "Look-ahead is work started before it was known to be needed; it never affects the answer."
        caption += " A dotted line marks where the run was continued." * (len(timeline.starts) > 1)
        yield _figure("The workers", caption, 1.1 + 0.35 * timeline.lanes, timeline.draw)


def _other_metrics(result: ResultRecord) -> Iterator[str]:
    """A row for each metric and system, so that any number of metrics fit."""
    shown, rows = [system.name for system in leaders(result, MOST_ROWS)], []
    metrics = by_metric(result.estimates)
    if compared(result):
        del metrics[next(iter(metrics))]
    for metric, found in list(metrics.items())[:MOST_METRICS]:
        named = {row.system: row for row in found}
        estimates = [named[name] for name in shown if name in named]
        mean = formatter(row.mean for row in estimates)
        for place, (row, difference) in enumerate(zip(estimates, differences(estimates))):
            rows.append(["" if place else metric, row.system, f"{row.n:,}", mean(row.mean), difference])
    if rows and not result.procedure.reads_all_metrics:
        yield "<h2>Other metrics</h2>"
        yield _note(
            "Over the same runs. These intervals only describe: the guarantee is the sentence at the top."
        )
        yield _wide(Table(["metric", "system", "n", "mean", f"vs {base_of(result)}"], rows, (0, 1)))


def _repeating(archive: Archive, result: ResultRecord) -> Iterator[str]:
    settings = archive.last_call.settings
    chosen = next((system.parameters for system in result.systems if system.name == result.selected), None)
    facts = {
        "Procedure": repr(result.procedure),
        "Source": result.procedure.source,
        "Goal": result.goal,
        "Metric": result.metric,
        "Seed": result.seed,
        "Common random numbers": "yes" if result.crn else "no",
        "Limit on replications": settings["max_replications"],
        "Model": ", ".join(f"{key} = {value}" for key, value in archive.identity.model.items()) or None,
        "Selected parameters": json.dumps(chosen, ensure_ascii=False)[:2000] if chosen else None,
        "Versions": ", ".join(f"{package} {version}" for package, version in settings["versions"].items()),
    }
    yield "<h2>To repeat this run</h2>"
    yield _wide(
        Table(
            ["setting", "value"],
            [[key, str(value)] for key, value in facts.items() if value is not None],
            (0, 1),
        )
    )
    if (study := settings["study"]) is None:
        yield _note("It was made from Python: call select with the same model, systems and these settings.")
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
