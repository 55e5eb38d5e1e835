"""Each warning is also a finding, with its kind, its systems and its metric."""

import json
import pickle
import re
from pathlib import Path
from typing import get_args

import pandas
import pytest

from procedures.core.finding import Kind
from simselect import KN, Analysis, Best, Compare, Result, Selection, SteadyState, analyze, select, space
from tests.driving import ROOT, reported

PAIR = {"low": {"mean": 0}, "high": {"mean": 1}}


def constant(mean, rng):
    return {"wait": mean, "other": rng.normal()}


def in_lockstep(mean, rng):
    return {"wait": mean + rng.normal()}


def sometimes_missing(mean, rng):
    return {"wait": rng.normal(mean), "late": float("nan") if mean and rng.random() < 0.3 else rng.normal()}


def drifting(mean, rng):
    level = 0
    while True:
        level = 0.95 * level + rng.normal()
        yield {"wait": mean + level}


def leaky():
    seen = set()

    def model(mean, rng):
        seen.add(mean)
        return {"wait": rng.normal(mean) + len(seen)}

    return model


CASES = {
    "constant": (lambda: constant, KN(delta=1), {}, ("constant", ["low", "high"], "wait")),
    "constant, to Best": (lambda: constant, Best(delta=1), {}, ("constant", ["high"], "wait")),
    "lockstep": (lambda: in_lockstep, KN(delta=1), {"crn": True}, ("lockstep", ["high", "low"], "wait")),
    "missing": (
        lambda: sometimes_missing,
        Compare(replications=40),
        {},
        ("missing_values", ["high"], "late"),
    ),
    "batches": (
        lambda: SteadyState(drifting, batch=2),
        KN(delta=3, n0=80),
        {},
        ("correlated_batches", [], "wait"),
    ),
    "leak": (leaky, KN(delta=1), {}, ("leak", ["low"], "wait")),
}


def concerns(findings):
    return [(finding.kind, finding.systems, finding.metric) for finding in findings]


@pytest.mark.parametrize("case", CASES)
def test_a_finding_says_what_it_concerns_in_every_form_of_the_result(case, tmp_path):
    model, procedure, options, expected = CASES[case]
    result = select(
        model(), PAIR, procedure, goal="max", metric="wait", seed=1, workers=0, run_dir=tmp_path, **options
    )
    assert expected in concerns(result.findings)
    assert [finding.message for finding in result.findings] == result.warnings
    for other in (
        reported(tmp_path),
        pickle.loads(pickle.dumps(result)),
        Result.model_validate_json(result.model_dump_json()),
    ):
        assert other.findings == result.findings
    assert set(pandas.DataFrame(result.findings).columns) == {"kind", "message", "systems", "metric"}


def test_an_answer_at_the_end_of_an_axis_names_that_design():
    result = select(
        lambda x, rng: x + rng.normal(), space(x=range(200)), Best(delta=0.5), goal="max", seed=1, workers=0
    )
    assert concerns(result.findings) == [("end_of_axis", ["x=199"], None)]


def test_a_pickled_selection_keeps_its_findings():
    selection = Selection(Best(delta=1), ["low", "high"], goal="max")
    while not selection.done:
        for request in selection.ask():
            selection.tell(
                request.system, request.start, [request.system == "high"] * (request.stop - request.start)
            )
    findings = selection.result().findings
    assert (
        findings[0].kind == "constant" and pickle.loads(pickle.dumps(selection)).result().findings == findings
    )


def test_an_analysis_has_findings_too():
    rising = [0.37 * step + (step * 0.618) % 1 for step in range(60)]
    found = analyze({"a": {"wait": rising}, "b": {"wait": [2.5] * 60}}, goal="min")
    assert concerns(found.findings) == [("row_order", ["a"], "wait"), ("constant", ["b"], "wait")]
    assert [finding.message for finding in found.findings] == found.warnings


@pytest.mark.parametrize(
    ("kind", "pattern"), [(Result, "*/*/*.result.pickle"), (Analysis, "*/analysis*.pickle")]
)
def test_the_warnings_of_an_earlier_release_are_of_the_kind_other(kind, pattern):
    for path in sorted((ROOT / "tests/releases").glob(pattern)):
        pickled = pickle.loads(path.read_bytes())
        assert [(one.kind, one.message) for one in pickled.findings] == [
            ("other", text) for text in pickled.warnings
        ]
    fields = json.loads(Path(path).with_suffix(".json").read_text()) | {"warnings": ["Mind."]}
    assert concerns(kind.model_validate(fields).findings) == [("other", [], None)]
    state = pickled.__getstate__()
    state["__dict__"] = {key: value for key, value in vars(pickled).items() if key != "findings"} | {
        "warnings": ["Mind."]
    }
    pickled.__setstate__(state)
    assert concerns(pickled.findings) == [("other", [], None)]


def test_the_manual_lists_every_kind_once():
    page = (ROOT / "docs/guide/findings.md").read_text("utf-8").partition("## The kinds")[2]
    assert re.findall(r"(?m)^\| `(\w+)` \|", page) == list(get_args(Kind))
