"""A bowl whose lowest point is known, and a short search of it."""

import contextlib
import itertools
import sqlite3

from orchestrator.storage.archive import FolderReader
from simselect import Best, select, space
from simselect.run.folder_result import stored_result

PLANE = space(x=range(41), y=range(41))
HIGH_ENOUGH = {"height": {"at_least": 30, "tolerance": 1}}


def depth(x, y):
    return ((x - 12) ** 2 + (y - 25) ** 2) / 20


def bowl(x, y, rng):
    return depth(x, y) + rng.normal(0, 0.1) * (1 + (x + y) % 2)


def with_height(x, y, rng):
    return {"depth": bowl(x, y, rng), "height": y + rng.normal(0, 0.5)}


def search(model=bowl, designs=PLANE, procedure=None, **options):
    defaults = {"goal": "min", "crn": True, "seed": 1, "workers": 0, "explore": 150}
    return select(model, designs, procedure or Best(delta=0.5), **defaults | options)


def chosen(result):
    return next(system.parameters for system in result.systems if system.name == result.leader)


def reported(folder):
    with FolderReader.opened(folder) as archive:
        return stored_result(archive)


def folder_format(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def interrupted_at(call, model=bowl):
    calls = itertools.count()

    def interrupted(rng, **design):
        if next(calls) == call:
            raise KeyboardInterrupt
        return model(rng=rng, **design)

    return interrupted
