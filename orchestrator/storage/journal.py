"""Writes a call's observations to its run folder, from a thread, so that the event loop does not wait."""

import contextlib
import json
import logging
import sqlite3
import tempfile
import threading
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.findings import Findings
from orchestrator.storage import curve_tables, database, draw_tables
from orchestrator.storage.archive import STORED_AREA, WORKER_LOST, checksum
from procedures.core.verdict import Verdict
from procedures.stats.tally import Ints
from workers.errors import Error
from workers.messages import AREA, Lost, News, Report
from workers.models.uncertain.drawing import Uncertain
from workers.traces import is_checksum

COMMIT_SECONDS = 0.4  # between commits, and so about what a killed driver loses
# Between tries while a reader is in the way, as each try keeps other readers out.
BLOCKED_COMMIT_SECONDS = 2.0
TRY_MILLISECONDS = 500  # that one commit waits for a reader
QUIET_SECONDS = 3  # of being blocked before that is said: most readers leave sooner
LAST_SECONDS = 60  # of being blocked at the end of a run, before it is saved elsewhere
MOST_UNSAVED_BYTES = 16 * 10**6  # of curves, beyond which the event loop waits for a commit
FASTEST_COMPRESSION = 1  # zlib's level
log = logging.getLogger("simselect")
Statement = tuple[str, list[tuple[Any, ...]]]  # with its rows


class Journal:
    """One phase's writes to its run folder.

    Statements wait in memory, in order, and a thread commits them every 0.4 s once there is an observation among them.
    So a call that is refused before it has simulated leaves the folder as it found it. `finish` saves the rest.
    """

    def __init__(
        self, folder: Path, connection: sqlite3.Connection, call: int, systems: Ints, opening: list[Statement]
    ) -> None:
        """`opening` records the call itself. It is written with the first observations, or by `commit`."""
        self.folder = folder
        self._connection = connection
        self._call = call
        self._systems = systems
        self._table = "chunks"
        self._pending = opening
        self._has_news = False
        self._format = database.FIRST_FORMAT  # that its statements need
        self._unsaved_bytes = 0  # of curves, at most
        self._epoch = time.time() - time.perf_counter()
        self._writing = threading.RLock()
        self._closing = threading.Event()
        self._blocked_since: float | None = None
        self._has_said = False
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
                self._record_chunk(news)

    def _record_chunk(self, report: Report) -> None:
        statements = [(f"INSERT INTO {self._table} VALUES (NULL,?,?,?,?,?,?,?,?,?,?,?)", [self._row(report)])]
        if any(map(is_checksum, report.columns)):
            self.need_format(database.CURVES_FORMAT)
        if report.curves:
            statements += curve_tables.statements(report.curves, self._systems)
            self._unsaved_bytes += sum(trace.rows.nbytes for trace in report.curves)
        if report.own_draws:
            statements.append(draw_tables.statement_of_draws(report, self._systems))
        self._pending += statements  # at once, so that no commit has a chunk without its curves
        self._has_news = True
        if self._unsaved_bytes > MOST_UNSAVED_BYTES and not self.is_blocked and self.commit():
            self._unsaved_bytes = 0

    def need_format(self, version: int) -> None:
        """The next commit gives the folder this format, unless it has a newer one."""
        self._format = max(self._format, version)

    def draws_from(self, uncertain: Uncertain) -> None:
        """It must hold only what JSON can."""
        self.need_format(database.UNCERTAIN_FORMAT)
        self._pending += draw_tables.statements_of_inputs(uncertain)

    def explore(self, trials: int) -> None:
        """From now on it records the trials of a search, of which there may be so many."""
        self._table = "trial_chunks"
        self._systems = np.arange(trials)
        self.need_format(database.SEARCH_FORMAT)
        self._pending += [(database.PROPOSALS, []), (database.TRIAL_CHUNKS, [])]

    def proposed(self, number: int, proposal: dict[str, Any]) -> None:
        self._pending.append(("INSERT INTO proposals VALUES (?,?)", [(number, json.dumps(proposal))]))

    def passed_over(self, trial: int, replication: int, cause: str) -> None:
        """The cause is stored as JSON, which can hold any text."""
        row = trial, replication, json.dumps(cause)
        self._pending += [
            (database.TRIAL_FAILURES, []),
            ("REPLACE INTO trial_failures VALUES (?,?,?)", [row]),
        ]
        self._has_news = True

    def forget_failures(self) -> None:
        """Those trials are then run again, by the next call that needs them."""
        self._pending.append(("DROP TABLE IF EXISTS trial_failures", []))

    def found(self, findings: Findings) -> None:
        warnings = [(key, finding.message) for key, finding in findings.items()]
        concerns = [(key, json.dumps(one.systems), json.dumps(one.metric)) for key, one in findings.items()]
        if findings:
            self._pending += [
                (database.FINDINGS, []),
                ("INSERT OR IGNORE INTO findings VALUES (?,?)", warnings),
                (database.CONCERNS, []),
                ("INSERT OR IGNORE INTO concerns VALUES (?,?,?)", concerns),
            ]

    def left_unchecked(self) -> None:
        self._pending += [(database.UNCHECKED, []), ("INSERT INTO unchecked VALUES (?)", [(self._call,)])]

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

    def commit(self) -> bool:
        """Return whether all is saved. While a reader is in the way, it stays in memory."""
        try:
            self._write(self._connection)
        except database.Blocked as blocked:
            self._blocked_since = self._blocked_since or time.perf_counter()
            blocked_seconds = time.perf_counter() - self._blocked_since
            if blocked_seconds > QUIET_SECONDS and not self._has_said:
                self._has_said = True
                log.warning(f"{blocked} The run goes on, and is saved as soon as it can be.")
            return False
        self._blocked_since = None
        return True

    def _write(self, connection: sqlite3.Connection) -> None:
        with self._writing, database.plain_faults(self.folder):
            batch = self._pending[:]
            if not batch:
                return
            connection.execute(f"PRAGMA busy_timeout = {TRY_MILLISECONDS}")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                for statement, rows in batch:
                    if rows:
                        connection.executemany(statement, rows)
                    else:
                        connection.execute(statement)
                if self._format > database.FIRST_FORMAT:
                    database.raise_format(connection, self._format)
            del self._pending[: len(batch)]
            self._has_news = True

    @property
    def is_blocked(self) -> bool:
        return self._blocked_since is not None

    def _pause_seconds(self) -> float:
        return BLOCKED_COMMIT_SECONDS if self.is_blocked else COMMIT_SECONDS

    def _keep(self) -> None:
        while self._error is None and not self._closing.wait(self._pause_seconds()):
            try:
                if self._has_news:
                    self.commit()
            except Error as error:
                self._error = error

    def _save(self, patience: float) -> None:
        """Nothing may stay in memory now. If the reader does not leave, the whole run goes to a folder beside this."""
        deadline = time.perf_counter() + patience
        while not self.commit():
            if time.perf_counter() > deadline:
                self._save_beside()

    def _save_beside(self) -> None:
        with database.plain_faults(self.folder):
            own = self.folder.resolve()
            other = Path(tempfile.mkdtemp(prefix=f"{own.name}-whole-", dir=own.parent))
            with self._writing, contextlib.closing(database.connect(other, create=True)) as copy:
                self._connection.backup(copy)
                self._write(copy)
        log.warning(f"{self.folder} is still locked, so the whole run is saved in {other}. Use that one.")

    def concluded(self, verdict: Verdict, is_fixed_rule: bool) -> None:
        """A fixed rule comes to its verdict again from the observations, so little of that is stored."""
        if is_fixed_rule:
            brief = {
                "status": verdict.status,
                "survivors": [],
                "chosen": verdict.chosen,
                "counts": verdict.counts,
            }
            self._add_verdict("conclusions", database.CONCLUSIONS, brief)
            return
        added = verdict.stored()
        released = {name: added.pop(name) for name in database.CONCLUSION_FIELDS}
        self._add_verdict("conclusions", database.CONCLUSIONS, released)
        self._add_verdict("additions", database.ADDITIONS, added)

    def _add_verdict(self, table: str, creation: str, fields: dict[str, Any]) -> None:
        packed = zlib.compress(json.dumps(fields).encode(), FASTEST_COMPRESSION)
        self._pending += [(creation, []), (f"INSERT INTO {table} VALUES (?,?)", [(self._call, packed)])]

    def finish(self, cost: dict[str, Any]) -> None:
        """A call's cost marks it as ended in good order. A reader heeds its verdict only then."""
        self._pending.append(("UPDATE calls SET cost = ? WHERE id = ?", [(json.dumps(cost), self._call)]))
        self._save(LAST_SECONDS)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        if self._has_news and self._error is None:
            self._save(0)
