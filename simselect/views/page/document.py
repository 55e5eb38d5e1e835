"""One HTML page that stands alone: the answer, the pictures that fit the question, every metric, and the run."""

import base64
import hashlib

from orchestrator.storage.archive import FolderReader
from simselect.records import AnalysisRecord, Kept, ResultRecord
from simselect.views.answers.answer import RunAnswer
from simselect.views.answers.lookup import answer_of
from simselect.views.markup import render
from simselect.views.page.curve_section import curve_pictures
from simselect.views.page.input_section import input_pictures
from simselect.views.page.run_section import analysis_section, run_section
from simselect.views.tables.metrics_table import metrics_table
from simselect.views.words.changes import Bullets
from simselect.views.words.inputs import inputs_in_words
from simselect.views.words.lead import Quotes


def page(record: ResultRecord | AnalysisRecord, kept: Kept, archive: FolderReader | None = None) -> str:
    answer = answer_of(record)
    subject = answer.subject
    if isinstance(answer, RunAnswer):
        ending = run_section(answer, kept, archive)
    else:
        assert isinstance(subject.record, AnalysisRecord)
        ending = analysis_section(subject.record)
    quotes = Quotes(subject)
    opening = list(answer.sentences(quotes))
    pictures = list(answer.pictures(kept.margins))
    pictures[1:1] = input_pictures(answer.influences, kept)
    script = render("sorting.js")
    document = render(
        "page.html",
        subject=subject,
        sheet=answer.sheet(),
        has_guarantee=answer.has_guarantee,
        on_inputs=[] if answer.influences is None else list(inputs_in_words(answer.influences)),
        lists=[part for part in opening if isinstance(part, Bullets)],
        sentences=[part for part in opening if isinstance(part, str)],
        has_intervals=quotes.has_intervals,
        forecast=answer.forecast(),
        pictures=[*pictures, *curve_pictures(subject)],
        metrics=metrics_table(subject, answer.own_columns(subject.shown)),
        ending=ending,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return str(document)


def main_picture(record: ResultRecord | AnalysisRecord) -> str:
    """For a notebook, as markup that `Sheet.html` takes."""
    answer = answer_of(record)
    answer.subject.has_table = False
    picture = next(answer.pictures(), None) or next(curve_pictures(answer.subject), None)
    if picture is None:
        return ""
    return render("main_picture.html", picture=picture)
