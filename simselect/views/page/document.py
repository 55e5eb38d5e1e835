"""One HTML page that stands alone: the answer, the pictures that fit the question, every metric, and the run."""

import base64
import hashlib

from orchestrator.storage.archive import FolderReader
from simselect.records import AnalysisRecord, Kept, ResultRecord
from simselect.views.answers.lookup import subject_of
from simselect.views.answers.screening import analysis_sheet
from simselect.views.answers.selection import forecast, result_sheet
from simselect.views.charts.means import pictures
from simselect.views.facts.ranking import ResultSubject
from simselect.views.markup import render
from simselect.views.page.run_section import analysis_section, run_section
from simselect.views.tables.metrics_table import metrics_table
from simselect.views.words.lead import Answer


def page(record: ResultRecord | AnalysisRecord, kept: Kept, archive: FolderReader | None = None) -> str:
    subject = subject_of(record)
    if isinstance(subject, ResultSubject):
        sheet = result_sheet(subject)
        outlook = forecast(subject)
        ending = run_section(subject, kept, archive)
    else:
        sheet = analysis_sheet(subject)
        outlook = []
        ending = analysis_section(subject.record)
    script = render("sorting.js")
    document = render(
        "page.html",
        subject=subject,
        sheet=sheet,
        answer=Answer(subject),
        forecast=outlook,
        pictures=list(pictures(subject, kept.margins)),
        metrics=metrics_table(subject),
        ending=ending,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return str(document)


def main_picture(record: ResultRecord | AnalysisRecord) -> str:
    """For a notebook, as markup that `Sheet.html` takes."""
    subject = subject_of(record)
    subject.has_table = False
    picture = next(pictures(subject), None)
    if picture is None:
        return ""
    return render("main_picture.html", picture=picture)
