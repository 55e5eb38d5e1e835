"""Runs in the background that a test can hold still, and what they may leave behind."""

import contextlib
import threading
import time

import psutil

from simselect import Best, start
from tests.models import NEAR, normal

ENDLESS = Best(delta=1e-4)
TIED = {"one": {"mean": 0}, "other": {"mean": 0}}


def begin(model=normal, systems=NEAR, procedure=None, **options):
    return start(
        model, systems, procedure or Best(delta=0.2), **{"goal": "max", "seed": 1, "workers": 0} | options
    )


def slow(mean, rng):
    time.sleep(0.002)
    return rng.normal(mean)


class Gate:
    """Holds a model in one of its calls. A model reaches it through `passing`, which no check looks into."""

    def __init__(self, at_call):
        self.reached = threading.Event()
        self.opened = threading.Event()
        self.calls = 0
        self._at_call = at_call

    def passing(self):
        self.calls += 1
        if self.calls == self._at_call:
            self.reached.set()
            assert self.opened.wait(60)

    def before(self, function):
        def model(mean, rng):
            self.passing()
            return function(mean, rng)

        return model


def first_event(run, condition):
    return next(event for event in run.events() if event.kind == "progress" and condition(event))


@contextlib.contextmanager
def leaving_nothing():
    threads = set(threading.enumerate())
    children = set(psutil.Process().children())
    yield
    assert set(threading.enumerate()) <= threads
    assert set(psutil.Process().children()) <= children
