"""Bad input is refused before any worker starts, with the setting, the value and the fix."""

import threading

import pytest

import simselect
from simselect import BG, KN, Kim, Paulson, Pool, grid
from tests.models import NEAR, normal


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: KN(delta=0), "delta = 0.0, but it must be above 0"),
        (lambda: KN(delta=float("nan")), "finite"),
        (lambda: KN(0.5), r"KN\(delta=0.5\)"),
        (lambda: KN(delta=True), "delta = True"),
        (lambda: KN(delta=1, alpha=0), "alpha = 0.0.*0.05"),
        (lambda: KN(delta=1, n0=1), "n0 = 1, but it must be at least 2"),
        (lambda: KN(delta=1, alfa=0.1), "'alfa'.*Did you mean 'alpha'"),
        (lambda: BG(theta=1), "theta = 1.0"),
        (lambda: Paulson(delta=1, lam=1), "lam = 1.0, but it must be below delta"),
        (lambda: Kim(delta=1), "exactly one"),
        (lambda: Kim(delta=1, standard="a", standard_mean=0), "exactly one"),
        (lambda: Kim(delta=1, standard="a", c=0), "c = 0"),
        (lambda: Pool(0), "workers=0"),
        (lambda: Pool(timeout=-1), "timeout = -1"),
        (lambda: Pool(resident=0), "resident = 0"),
        (lambda: grid(s=20), r"s = 20.*\[20\]"),
        (lambda: grid(s=[]), "empty"),
        (lambda: grid(a=range(10**6), b=range(10**6)), "1,000,000,000,000 combinations"),
    ],
)
def test_settings_are_checked_as_they_are_built(build, words):
    with pytest.raises(ValueError, match=words):
        build()


def generator(mean):
    yield mean


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"goal": "minimize"}, "goal = 'minimize'.*'min'"),
        ({"seed": -1}, "seed = -1"),
        ({"workers": -2}, "workers = -2"),
        ({"max_replications": 0}, "max_replications = 0"),
        ({"procedure": KN(delta=1, alpha=0.75)}, "alpha = 0.75.*1 - 1/4"),
        ({"procedure": Kim(delta=1, standard_mean=0, alpha=0.8)}, "alpha = 0.8.*1 - 1/5"),
        ({"procedure": simselect.BechhoferTurnbull(delta=1, standard_mean=0, alpha=0.7)}, "up to 0.5 only"),
        ({"procedure": "kn"}, "procedure = 'kn'"),
        ({"procedure": Paulson(delta=1), "crn": True}, "independent.*kn, kim"),
        ({"procedure": Kim(delta=1, standard_mean=0), "crn": True}, "crn = True"),
        ({"procedure": Kim(delta=1, standard="mean=0.")}, "Did you mean 'mean=0.[0-9]'"),
        ({"procedure": Kim(delta=1, standard_mean=0), "systems": {"standard": {"mean": 0}}}, "Rename"),
        ({"systems": NEAR[:1]}, "at least 2"),
        ({"systems": [*NEAR, {"mean": "0.0"}]}, "Two systems are named 'mean=0.0'"),
        ({"systems": [1, 2]}, "System 1 is 1"),
        ({"systems": grid(maen=[0, 1])}, "'maen'.*Did you mean 'mean'"),
        ({"systems": grid(mean=[0, 1], seed=[1])}, "'seed', but simselect supplies"),
        ({"systems": {"a": {"mean": 0}, "b": {}}}, "needs 'mean', which system 'b' lacks"),
        ({"systems": [{"mean": object()}, {"mean": 1}]}, "Name the systems yourself"),
        ({"systems": {"a": {"mean": 0}, "b": {"mean": LOCK}}}, "'mean' .a lock. of system 'b'.*workers=0"),
        ({"model": lambda mean: LOCK.locked()}, "'LOCK' .a lock.*workers=0"),
        ({"model": 3.2}, "model = 3.2"),
        ({"model": generator}, "SteadyState"),
    ],
)
def test_select_refuses_before_any_worker_starts(changes, words, monkeypatch):
    monkeypatch.setattr(Pool, "__enter__", lambda _: pytest.fail("a pool was started"))
    arguments = {"model": normal, "systems": NEAR, "procedure": KN(delta=1), "goal": "max", "workers": 2}
    with pytest.raises(simselect.InputError, match=words):
        simselect.select(**arguments | changes)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("c", 0, [1.0]), "system = 'c'"),
        (("a", -1, [1.0]), "start = -1"),
        (("a", 0, 1.0), "sequence of numbers"),
        (("a", 2, [1.0, float("nan")]), "Replication 3 of system 'a'"),
        (("a", 0, ["1"]), "Replication 0"),
        (("a", 0, {"x": [1], "y": [2]}), "'x', 'y'"),
    ],
)
def test_a_refused_tell_leaves_the_selection_untouched(arguments, words):
    selection = simselect.Selection(KN(delta=1), ["a", "b"], goal="max")
    with pytest.raises(simselect.InputError, match=words):
        selection.tell(*arguments)
    selection.tell("a", 4, [1, 2])
    assert [(r.system, r.start, r.stop) for r in selection.ask()] == [("a", 0, 4), ("a", 6, 10), ("b", 0, 10)]
