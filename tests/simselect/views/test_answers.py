"""Each question finds its own answer, and printing one needs nothing that only a page needs."""

import subprocess
import sys

import pytest

from procedures.registry import PROCEDURES
from simselect import KN, Best, Cheapest
from simselect.views.answers.lookup import ANSWERS, answer_class

CHEAPEST = Cheapest(cost="nurses", subject_to={"wait": {"at_most": 15, "tolerance": 1}})

PRINTING = """
import sys
import simselect as ss

output = {"old": [5.1, 4.8, 5.3, 5.0], "new": [4.2, 4.4, 3.9, 4.1]}
for procedure in (ss.Rinott(delta=1, n0=4), ss.Compare(baseline="old", replications=4)):
    str(ss.select(ss.Recorded(output), None, procedure, goal="min", workers=0))
str(ss.analyze(output, goal="min"))
print(sorted({"matplotlib", "jinja2"} & set(sys.modules)))
"""


def test_every_answer_is_listed_under_the_name_of_a_procedure():
    assert set(ANSWERS) <= set(PROCEDURES)


@pytest.mark.parametrize(
    "procedure, margin, time",
    [
        (Best(delta=1), "leader may be up to 2.5 behind", "about 30 s to go in the first stage"),
        (KN(delta=1), "leader may be up to 2.5 behind", "about 30 s to go in the first stage"),
        (CHEAPEST, "could be up to 2.5 cheaper", "at a rough guess 30 s to go"),
    ],
)
def test_the_live_line_gets_its_words_before_there_is_a_result(procedure, margin, time):
    answer = answer_class(procedure)
    assert answer.margin_in_words(2.5) == margin
    assert answer.time_to_go_in_words(30, in_first_stage=True) == time


def test_printing_imports_neither_matplotlib_nor_jinja():
    done = subprocess.run([sys.executable, "-c", PRINTING], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
