"""Writes a call's observations to its run folder, from a thread, so that the event loop does not wait."""

import json
import sqlite3
import threading
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator import database
from orchestrator.archive import STORED_AREA, WORKER_LOST, checksum
from procedures.tally import Ints
from procedures.verdict import Verdict
from workers.errors import Error
from workers.messages import AREA, Lost, News, Report

EVERY = 0.4  # seconds between commits
Statement = tuple[str, list[tuple[Any, ...]]]  # with its rows


class Journal:
    def __init__(
        self, folder: Path, connection: sqlite3.Connection, call: int, systems: Ints, opening: list[Statement]
    ) -> None:
        """`opening` records the call itself. It is written with the first observations, or by `commit`."""
        self._folder, self._connection, self._call, self._systems = folder, connection, call, systems
        self._pending, self._has_news = opening, False
        self._epoch = time.time() - time.monotonic()
        self._writing, self._closing = threading.Lock(), threading.Event()
        self._error: Error | None = None
        self._thread = threading.Thread(target=self._keep, name="simselect-journal", daemon=True)
        self._thread.start()

    def record(self, news: News) -> None:
        if isinstance(news, Lost) and news.reason is not None:
            self._incident(news.worker, WORKER_LOST + news.reason)
        elif isinstance(news, Report):
            for failure in news.failures:
                self._incident(news.worker, f"replication {failure.replication} failed")
            if news.segments:
                self._pending.append(
                    ("INSERT INTO chunks VALUES (NULL,?,?,?,?,?,?,?,?,?,?,?)", [self._row(news)])
                )
                self._has_news = True

    def found(self, findings: dict[str, str]) -> None:
        if findings:
            self._pending += [
                (database.FINDINGS, []),
                ("INSERT OR IGNORE INTO findings VALUES (?,?)", list(findings.items())),
            ]

    def check(self) -> None:
        if self._error is not None:
            raise self._error

    def _incident(self, worker: int, what: str) -> None:
        self._pending.append(
            ("INSERT INTO incidents VALUES (?,?,?,?)", [(self._call, worker, time.time(), what)])
        )

    def _row(self, report: Report) -> tuple[Any, ...]:
        table = np.array(report.segments, "<i8")
        table[:, 0] = self._systems[table[:, 0]]
        data = (
            json.dumps([name.replace(AREA, STORED_AREA) for name in report.columns]),
            table.tobytes(),
            np.array(list(report.columns.values()), "<f8").tobytes(),
        )
        ended = self._epoch + report.arrived
        timing = ended - report.elapsed, ended, json.dumps(report.setups), sum(report.model_seconds)
        return self._call, report.worker, *timing, report.repeats, *data, checksum(*data)

    def commit(self) -> None:
        with self._writing, database.plain_faults(self._folder):
            batch = self._pending[:]
            if not batch:
                return
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                for statement, rows in batch:
                    if rows:
                        self._connection.executemany(statement, rows)
                    else:
                        self._connection.execute(statement)
            del self._pending[: len(batch)]
            self._has_news = True

    def _keep(self) -> None:
        while self._error is None and not self._closing.wait(EVERY):
            try:
                if self._has_news:
                    self.commit()
            except Error as error:
                self._error = error

    def finish(self, cost: dict[str, Any], verdict: Verdict | None) -> None:
        closing: list[Statement] = [
            ("UPDATE calls SET cost = ? WHERE id = ?", [(json.dumps(cost), self._call)])
        ]
        if verdict is not None:
            stored = zlib.compress(json.dumps(vars(verdict)).encode(), 1)
            closing += [
                (database.VERDICTS, []),
                ("INSERT INTO verdicts VALUES (?,?)", [(self._call, stored)]),
            ]
        self._pending.extend(closing)
        self.commit()

    def close(self) -> None:
        """A call that was refused before it added anything leaves the folder as it found it."""
        self._closing.set()
        self._thread.join()
        if self._has_news and self._error is None:
            self.commit()
