"""A run folder's SQLite file: its format, opening it, its lock, and what its errors mean.

docs/develop/format.md describes the format. A change that an older release would misread needs a new FORMAT.
"""

import contextlib
import errno
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from orchestrator.storage.node_mark import refuse_other_node
from workers.errors import Error, InputError
from workers.platforms import lock_fault, sqlite_uri

FIRST_FORMAT = 1
SEARCH_FORMAT = 2  # Release 0.2.0 would take the finalists for all the systems that there were.
CURVES_FORMAT = 3  # Release 0.3.0 would take the curves' checksums for metrics.
STATISTICS_FORMAT = 3  # It would take a percentile's or a ratio's name for a metric's, or leave it out.
UNCERTAIN_FORMAT = 3  # It would continue the run with the model's defaults in place of the draws.
COMPARE_FORMAT = 3  # It knows neither of Compare's settings `known` and `metrics`.
LATER_SEARCH_FORMAT = 3  # It would misread initial designs, failed trials, and the trials of another space.
PARETO_FORMAT = 3  # Its Pareto has no `subject_to`, and cannot search a space.
FORMAT = 3  # the newest. A folder has the oldest format that can hold what is in it.
APPLICATION = int.from_bytes(b"sims")
FILE = "run.sqlite"
LOCK = "run.sqlite-lock"
BUSY_SECONDS = 60  # that a query waits for another's commit, which can be slow on a network disk
CLAIM_SECONDS = 1  # that a driver waits for the lock, which `is_live` holds for a moment
SCHEMA = [
    "CREATE TABLE run (seed TEXT NOT NULL, crn INTEGER NOT NULL, model TEXT NOT NULL)",
    "CREATE TABLE systems (id INTEGER PRIMARY KEY, name TEXT NOT NULL, parameters TEXT NOT NULL)",
    """CREATE TABLE calls (id INTEGER PRIMARY KEY, began REAL NOT NULL, settings TEXT NOT NULL,
        systems BLOB NOT NULL, cost TEXT)""",
    """CREATE TABLE chunks (id INTEGER PRIMARY KEY, call INTEGER NOT NULL, worker INTEGER NOT NULL,
        began REAL NOT NULL, ended REAL NOT NULL, setups TEXT NOT NULL, model_seconds REAL NOT NULL,
        repeats INTEGER, metrics TEXT NOT NULL, segments BLOB NOT NULL, observations BLOB NOT NULL,
        checksum INTEGER NOT NULL)""",
    "CREATE TABLE incidents (call INTEGER NOT NULL, worker INTEGER NOT NULL, time REAL NOT NULL, what TEXT NOT NULL)",
    f"PRAGMA application_id = {APPLICATION}",
    f"PRAGMA user_version = {FIRST_FORMAT}",
]

# These tables are added on first use.
FINDINGS = "CREATE TABLE IF NOT EXISTS findings (kind TEXT PRIMARY KEY, warning TEXT NOT NULL)"
# Whom a finding concerns. It is a table apart, as earlier releases take the one above to have two columns.
CONCERNS = "CREATE TABLE IF NOT EXISTS concerns (kind TEXT PRIMARY KEY, systems TEXT, metric TEXT)"
# The part of a question's verdict that release 0.3.0 can read; and for any other procedure, what it chose and used.
CONCLUSIONS = "CREATE TABLE IF NOT EXISTS conclusions (call INTEGER PRIMARY KEY, verdict BLOB NOT NULL)"
# Release 0.3.0 takes a verdict with any other field for damage.
CONCLUSION_FIELDS = (
    *(
        "status",
        "survivors",
        "chosen",
        "leader",
        "margin",
        "claim",
        "forecast",
        "margins",
        "outcomes",
        "half_widths",
    ),
    *("notes", "likely_left", "counts", "needs", "standings", "intervals", "bases", "bounds"),
)
# The rest of a question's verdict. A reader passes over the fields that it does not know, so any can be added here.
ADDITIONS = "CREATE TABLE IF NOT EXISTS additions (call INTEGER PRIMARY KEY, verdict BLOB NOT NULL)"
# A search's rounds of trials, and their observations. On first use too.
PROPOSALS = "CREATE TABLE IF NOT EXISTS proposals (round INTEGER PRIMARY KEY, proposal TEXT NOT NULL)"
TRIAL_CHUNKS = SCHEMA[3].replace("TABLE chunks", "TABLE IF NOT EXISTS trial_chunks")
# The trials that were passed over, each with its first replication that failed.
TRIAL_FAILURES = """CREATE TABLE IF NOT EXISTS trial_failures (trial INTEGER PRIMARY KEY,
    replication INTEGER NOT NULL, cause TEXT NOT NULL)"""
# The calls that ended without time for their closing checks.
UNCHECKED = "CREATE TABLE IF NOT EXISTS unchecked (call INTEGER PRIMARY KEY)"


class Blocked(Error):
    """Another connection is in the way, and may leave."""


def _require_locks(folder: Path) -> None:
    if fault := lock_fault(folder):
        raise InputError(
            f"The file system of {folder} has no locks ({fault}), and a run folder needs them to stay whole. Use a "
            "folder on another disk, copying this one there if it holds a run; or have locks turned on (for Lustre, "
            "the mount option flock)."
        ) from None


def damaged(folder: Path, cause: object) -> InputError:
    return InputError(
        f"{folder / FILE} is damaged ({cause}). It has been left as it is. Restore a copy, see 'Damaged "
        "folders' in the docs on run folders, or use another folder: the same seed gives the same result."
    )


@contextlib.contextmanager
def plain_faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorname", "")
        is_malformed = code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))
        has_garbled_text = "decode" in str(error)
        if is_malformed or has_garbled_text:
            raise damaged(folder, error) from None
        if code.startswith("SQLITE_BUSY"):
            raise Blocked(
                f"Another program has {folder / FILE} locked, as a query does until all its rows are read. Close "
                "that, in the notebook or database browser."
            ) from None
        has_no_space = getattr(error, "errno", 0) == errno.ENOSPC
        if has_no_space or code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise Error(
                f"Cannot write to {folder}: {error}. The disk may be full. What was saved is intact: make room, "
                "and continue the run."
            ) from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot use the run folder {folder}: {cause}. Use a folder that you can write to."
        ) from None


def _connect(path: Path, mode: str, timeout: float) -> sqlite3.Connection:
    # The journal stays in its default mode: WAL does not work on NFS, where cluster home folders often are.
    uri = f"{sqlite_uri(path.absolute())}?mode={mode}"
    return sqlite3.connect(uri, timeout=timeout, uri=True, isolation_level=None, check_same_thread=False)


def connect(folder: Path, create: bool) -> sqlite3.Connection:
    """Even a reader asks to write, if it may: it has to roll back what a killed driver left half done."""
    _require_locks(folder)
    refuse_other_node(folder)
    return _connect(folder / FILE, "rwc" if create else "rw", timeout=BUSY_SECONDS)


def holds_run(database: sqlite3.Connection, folder: Path) -> bool:
    """False for a file that is still empty. Anybody else's file, or a newer format, is refused."""
    application, version, tables = database.execute(
        "SELECT * FROM pragma_application_id, pragma_user_version, (SELECT count(*) FROM sqlite_master)"
    ).fetchone()
    if (application, version, tables) == (0, 0, 0):
        return False
    if application != APPLICATION:
        raise InputError(
            f"{folder / FILE} was not written by simselect, and is left alone. Use another folder."
        )
    if version > FORMAT:
        raise InputError(
            f"{folder} has format version {version}, and this simselect reads up to {FORMAT}. Upgrade simselect."
        )
    return True


def raise_format(database: sqlite3.Connection, version: int) -> None:
    """A folder that has a newer format already keeps it."""
    [(present,)] = database.execute("PRAGMA user_version").fetchall()
    if present < version:
        database.execute(f"PRAGMA user_version = {version}")


def claim(folder: Path) -> sqlite3.Connection:
    """Make the folder if need be, and lock it until the returned connection is closed or its process dies."""
    if not (folder / FILE).exists():
        folder.mkdir(parents=True, exist_ok=True)
        ours = (".", FILE, "lost+found")  # A fresh volume has the last.
        if foreign := sorted(path.name for path in folder.iterdir() if not path.name.startswith(ours)):
            raise InputError(
                f"{folder} is not a run folder, and holds {foreign[0]!r}. Use a new or empty folder."
            )
        _require_locks(folder)
    else:
        with contextlib.closing(connect(folder, create=False)) as database:
            holds_run(database, folder)
    return _locked(folder)


def _locked(folder: Path) -> sqlite3.Connection:
    # SQLite's lock is the operating system's, on every platform, and a forked child does not inherit it.
    lock = _connect(folder / LOCK, "rwc", timeout=CLAIM_SECONDS)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise
        raise InputError(
            f"{folder} is in use by another run. Wait for that to end, or use another folder."
        ) from None
    return lock


def is_live(folder: Path) -> bool:
    try:
        with contextlib.closing(_connect(folder / LOCK, "ro", timeout=0)) as lock:
            lock.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorname == "SQLITE_BUSY"
    return False
