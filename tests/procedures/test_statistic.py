"""A statistic that is written in one file is decided by, and reported, with no change to any other."""

import numpy as np
import pytest

from orchestrator.contest import Contest
from procedures.core.machine import Problem
from procedures.statistics.mean import MeanStatistic
from procedures.statistics.samples import MetricAtLooks
from simselect import Best, Cheapest, Pareto
from simselect.records import Cost
from simselect.run.contest_result import result_of


class SquaredHistory:
    def __init__(self, history):
        self._history = history

    def __getattr__(self, name):
        return getattr(self._history, name)

    def row(self, *place):
        return self._history.row(*place) ** 2

    def slabs(self, *place):
        return ((systems, rows**2) for systems, rows in self._history.slabs(*place))


class SquaresAtLooks(MetricAtLooks):
    def __init__(self, history, *rest):
        super().__init__(SquaredHistory(history), *rest)


class MeanSquare(MeanStatistic):
    at_looks = SquaresAtLooks

    def estimates(self, samples, terms):
        return super().estimates({system: values**2 for system, values in samples.items()}, terms)


MEANS = {"far below": -3, "near": 1}  # Their mean squares are 10 and 2.
QUESTIONS = [
    Best(delta=0.5),
    Cheapest(cost=[1, 2], subject_to={"y": {"at_least": 0.5, "tolerance": 0.1}}),
    Pareto(objectives={"y": {"goal": "max", "delta": 0.5}, "z": {"goal": "max", "delta": 5}}),
]


def result_by(statistics, procedure):
    rng = np.random.default_rng(1)
    contest = Contest(procedure, Problem(list(MEANS), statistics=statistics), "max", "y")
    while not contest.done:
        for system, start, stop in list(contest.missing()):
            noise = rng.normal(size=(2, stop - start))
            contest.tell(
                [(system, start, stop - start)], {"y": list(MEANS.values())[system] + noise[0], "z": noise[1]}
            )
        contest.advance()
    return result_of(contest, contest.verdict(), Cost())


@pytest.mark.parametrize("procedure", QUESTIONS, ids=lambda procedure: procedure.name)
def test_each_question_goes_by_it(procedure):
    by_squares = result_by({"y": MeanSquare()}, procedure)
    assert "far below" in by_squares.chosen and "far below" not in result_by(None, procedure).chosen
    row = by_squares.estimates[0]
    standard_error = np.sqrt((4 * 9 + 2) / row.n)
    assert (row.system, row.metric) == ("far below", "y") and abs(row.mean - 10) < 4 * standard_error
