"""A run folder in the hands of its one driver: checks that a call may continue it, and starts its journal."""

import contextlib
import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.storage import database
from orchestrator.storage.archive import FolderReader, Identity
from orchestrator.storage.journal import Journal, Statement
from orchestrator.storage.node_mark import marked_as_this_nodes
from procedures.questions.compare import LATER_SETTINGS
from workers.errors import InputError

# In a call's settings for a search. Release 0.3.0 would pass over them.
LATER_SEARCH_KEYS = {"initial", "skip_failures", "recalled"}


class FolderWriter:
    """It holds the folder's lock for a whole call, and begins a journal for each phase."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self._connection = connection
        self.read_again()

    def read_again(self) -> None:
        """Before each further phase, so that `archive` has what the last one wrote."""
        with database.plain_faults(self.path):
            holds_run = database.holds_run(self._connection, self.path)
        self.archive = FolderReader(self.path, self._connection) if holds_run else None

    @staticmethod
    @contextlib.contextmanager
    def claimed(path: Path) -> Iterator["FolderWriter"]:
        with contextlib.ExitStack() as stack:
            with database.plain_faults(path):
                stack.enter_context(contextlib.closing(database.claim(path)))
                stack.enter_context(marked_as_this_nodes(path))
                connection = stack.enter_context(contextlib.closing(database.connect(path, create=True)))
                folder = FolderWriter(path, connection)
                if folder.archive is not None:  # Find out now if it is read-only, by a write that is undone.
                    connection.executescript(f"BEGIN; PRAGMA user_version = {database.FORMAT}; ROLLBACK")
            yield folder

    def begin(
        self, identity: Identity, names: Sequence[str], parameters: Sequence[Any], settings: dict[str, Any]
    ) -> tuple[Journal, np.ndarray]:
        """This call's journal, and the folder's numbers for its systems. `parameters` are as JSON holds them."""
        archive = self.archive
        opening: list[Statement] = []
        if archive is None:
            call = 1
            run = (str(identity.seed), identity.crn, json.dumps(identity.model))
            opening += [(statement, []) for statement in database.SCHEMA]
            opening.append(("INSERT INTO run VALUES (?,?,?)", [run]))
        else:
            call = archive.last_call.id + 1
            self._refuse_other(archive.identity, identity)
        systems, added = self._numbered(names, parameters)
        if added:
            opening.append(("INSERT INTO systems VALUES (?,?,?)", added))
        row = (call, time.time(), json.dumps(settings), systems.tobytes())
        opening.append(("INSERT INTO calls VALUES (?,?,?,?,NULL)", [row]))
        journal = Journal(self.path, self._connection, call, systems, opening)
        if "statistics" in settings:
            journal.need_format(database.STATISTICS_FORMAT)
        if settings["procedure"].keys() & LATER_SETTINGS:
            journal.need_format(database.COMPARE_FORMAT)
        if settings.get("search", {}).keys() & LATER_SEARCH_KEYS:
            journal.need_format(database.LATER_SEARCH_FORMAT)
        asked = settings["procedure"].get("for", settings["procedure"])  # Exploring is for a procedure.
        if asked["name"] == "pareto" and ("subject_to" in asked or "search" in settings):
            journal.need_format(database.PARETO_FORMAT)
        return journal, systems

    def _numbered(
        self, names: Sequence[str], parameters: Sequence[Any]
    ) -> tuple[np.ndarray, list[tuple[Any, ...]]]:
        """The folder's number for each system, and a row for each system that is new to the folder."""
        archive = self.archive
        known = {name: number for number, name in enumerate(archive.names)} if archive else {}
        numbers = []
        added: list[tuple[Any, ...]] = []
        for name, given in zip(names, parameters):
            if archive is not None and name in known:
                number = known[name]
                self._refuse_changed(name, archive.parameters[number], given)
            else:
                number = len(known) + len(added)
                added.append((number, name, json.dumps(given)))
            numbers.append(number)
        return np.array(numbers, "<i8"), added

    def _refuse_changed(self, name: str, stored: dict[str, Any], given: dict[str, Any]) -> None:
        if given == stored:
            return
        key = next(key for key in (*given, *stored) if given.get(key, ...) != stored.get(key, ...))
        difference = f"system {name!r} has {key} = {given.get(key)!r}"
        raise self._refusal(difference, repr(stored.get(key)), "Give it a new name")

    def _refuse_other(self, stored: Identity, given: Identity) -> None:
        if given.seed != stored.seed:
            raise self._refusal(f"seed = {given.seed}", stored.seed, "Leave the seed out")
        if given.crn != stored.crn:
            raise self._refusal(f"crn = {given.crn}", stored.crn, "Set it back")
        if given.model != stored.model:
            raise self._refusal(f"the model is {given.model}", stored.model, "Set it back")

    def _refusal(self, given: str, stored: object, fix: str) -> InputError:
        return InputError(
            f"Here {given}, but the run in {self.path} has {stored}. {fix}, or use another folder."
        )
