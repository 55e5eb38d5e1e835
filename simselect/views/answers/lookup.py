"""Picks the description for a record."""

from simselect.records import AnalysisRecord, ResultRecord
from simselect.views.analysis_subject import AnalysisSubject
from simselect.views.facts.ranking import ResultSubject
from simselect.views.facts.tidy_names import with_tidy_names


def subject_of(record: ResultRecord | AnalysisRecord) -> ResultSubject | AnalysisSubject:
    if isinstance(record, ResultRecord):
        return ResultSubject(with_tidy_names(record))
    return AnalysisSubject(with_tidy_names(record))
