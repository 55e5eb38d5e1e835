"""Finds the answer for a record. This is the only place that asks which question a record has."""

from procedures.core.procedure import Procedure
from procedures.stats.tally import Bools
from simselect.records import AnalysisRecord, ResultRecord
from simselect.views.answers.answer import Answer, Means, RunAnswer
from simselect.views.answers.cheapest import CheapestAnswer
from simselect.views.answers.comparison import AnalyzedComparison, RunComparison
from simselect.views.answers.front import FrontAnswer
from simselect.views.answers.one_at_a_time import OneAtATime
from simselect.views.answers.screening import ScreeningAnswer
from simselect.views.answers.search import SearchAnswer
from simselect.views.answers.selection import SelectionAnswer
from simselect.views.facts.swings import varied_inputs
from simselect.views.facts.tidy_names import with_tidy_names
from simselect.views.sheet import Sheet

# By the procedure's name. Any other procedure gets a `SelectionAnswer`.
ANSWERS: dict[str, type[RunAnswer]] = {
    "cheapest": CheapestAnswer,
    "compare": RunComparison,
    "pareto": FrontAnswer,
}


def answer_class(procedure: Procedure) -> type[RunAnswer]:
    return ANSWERS.get(procedure.name, SelectionAnswer)


def answer_of(record: ResultRecord | AnalysisRecord) -> Answer:
    """The answer as it is shown, with no float noise in its names."""
    record = with_tidy_names(record)
    if isinstance(record, AnalysisRecord):
        return AnalyzedComparison(record) if record.method == "compare" else ScreeningAnswer(record)
    kind = answer_class(record.procedure)
    if kind is RunComparison and (varied := varied_inputs(record)):
        return OneAtATime(record, varied)
    answer = kind(record)
    return answer if record.search is None else SearchAnswer(answer, record.search)


def summary(record: ResultRecord | AnalysisRecord) -> Sheet:
    """What is printed of a result or an analysis."""
    return answer_of(record).sheet()


def contradicted(result: ResultRecord, means: Means, has_more: Bools) -> list[str]:
    """The systems whose better estimated means break the result's promise.

    Only a system that `has_more` replications behind these means than in the result can be to blame.
    """
    found = set(answer_class(result.procedure)(result).contradicting(means))
    return [result.systems[place].name for place in sorted(found) if has_more[place]]
