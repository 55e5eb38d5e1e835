"""One HTML page that stands alone: the answer, the pictures that fit the question, every metric, and the run."""

import base64
import hashlib
import html
import re
from collections.abc import Iterator
from dataclasses import replace

from orchestrator.storage.archive import FolderReader
from simselect.printable import printable
from simselect.records import AnalysisRecord, Kept, ResultRecord
from simselect.views.analysis_text import analysis_summary
from simselect.views.page.answer_text import amounts
from simselect.views.page.metrics_table import SORTING, metrics_table
from simselect.views.page.pictures import pictures
from simselect.views.page.run_section import analysis_section, run_section
from simselect.views.result_text import forecast, summary
from simselect.views.sheet import Sheet, TextTable, escaped, note_html
from simselect.views.subject import Subject

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: white; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: clamp(1.3rem, 4vw, 1.7rem); line-height: 1.25 } h2 { font-size: 1.15rem; margin: 2rem 0 .2rem }
.answer, .warning { padding: .1rem 1rem; margin: 1rem 0; border-left: 5px solid #00875a; background: #eef8f3 }
.warning, .open { border-color: #e69f00; background: #fff7e6 }
.note { color: #57606a; margin: .2rem 0 .6rem; font-size: .92rem } .wide { overflow: auto; max-height: 85vh }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem; overflow-wrap: normal }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #d8dee4 } details td { overflow-wrap: anywhere }
#metrics td { text-align: right } #metrics td.words, #metrics tbody th { text-align: left; overflow-wrap: anywhere }
#metrics td.words { min-width: 5em } #metrics td.name, #metrics td.words:last-child { min-width: 11em }
#metrics tbody th { background: #f4f6f8 } #metrics thead { position: sticky; top: 0; background: white }
small { display: block; color: #57606a; white-space: nowrap } .marked { background: #eef8f3; font-weight: 600 }
button { all: unset; cursor: pointer } button:focus-visible { outline: 2px solid #3b74b5 }
[aria-sort=ascending] button::after { content: " ▲" } [aria-sort=descending] button::after { content: " ▼" }
details { margin: 2rem 0 } summary { font-weight: 600; cursor: pointer } figure, tr, thead { break-inside: avoid }
pre { background: #f4f6f8; padding: .8rem; white-space: pre-wrap; font-size: .85rem }
@media print {
  body { font-size: 10pt; margin: 0; max-width: none } .wide { overflow: visible; max-height: none }
  .screen { display: none }
  table { font-size: 8pt } th, td { padding: 1pt 3pt } #metrics thead { position: static; overflow-wrap: anywhere }
  #metrics td { min-width: 0 !important } h2, .note { break-after: avoid }
}
"""
# The one script is allowed by its hash, so nothing in a user's text could run.
_HASH = base64.b64encode(hashlib.sha256(SORTING.encode()).digest()).decode()
POLICY = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{_HASH}'"


def page(record: ResultRecord | AnalysisRecord, kept: Kept, archive: FolderReader | None = None) -> str:
    subject = Subject.of(record)
    if isinstance(record, ResultRecord):
        sheet, folded = summary(record), "How the run went, and how to repeat it"
        ending = run_section(subject, record, kept, archive)
    else:
        sheet, folded, ending = analysis_summary(record), "How to repeat this", analysis_section(record)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{html.escape(printable(sheet.headline))}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escaped(sheet.headline)}</h1>",
            *_answer(subject, sheet),
            *(picture.html() for picture in pictures(subject, kept.margins)),
            *metrics_table(subject),
            f"<details><summary>{folded}</summary>",
            *ending,
            f"</details><script>{SORTING}</script></body></html>\n",
        ]
    )


def main_picture(record: ResultRecord | AnalysisRecord) -> str:
    """For a notebook, where no style sheet of ours applies."""
    found = next(pictures(replace(Subject.of(record), has_table=False)), None)
    return "" if found is None else f'<div style="max-width:52rem">{found.html("h4")}</div>'


def _answer(subject: Subject, sheet: Sheet) -> Iterator[str]:
    record, said = subject.record, amounts(subject)
    is_open = isinstance(record, ResultRecord) and record.status not in ("selected", "done")
    yield f'<div class="answer{" open" * is_open}">'
    yield from (f"<p>{escaped(sentence)}</p>" for sentence in said)
    if any(re.search(r"\d to \S+\d\)", sentence) for sentence in said):
        yield note_html(f"The ranges in brackets are {subject.level} intervals.")
    lead = "Guarantee." if getattr(record, "guarantee", True) else ""
    yield f"<p><strong>{lead}</strong> {escaped(str(sheet.parts[0]))}</p></div>"
    for warning in record.warnings:
        yield f'<div class="warning"><p><strong>Warning.</strong> {escaped(warning)}</p></div>'
    for part in forecast(record) if isinstance(record, ResultRecord) else ():
        yield part.html() if isinstance(part, TextTable) else note_html(part)
