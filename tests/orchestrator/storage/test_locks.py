"""A reader that stays, and a file system without locks."""

import errno
import json
import shutil
import sqlite3
import subprocess
import time

import pytest

from orchestrator.storage import journal
from simselect import KN, select
from tests.driving import answer, cli, write
from tests.models import NEAR, STUDY, normal


@pytest.mark.parametrize("leaves", [True, False])
@pytest.mark.slow
def test_a_run_goes_on_beside_an_open_cursor_and_loses_nothing(leaves, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(journal, "QUIET_SECONDS", 0)
    monkeypatch.setattr(journal, "LAST_SECONDS", 0)
    cursors = []

    def model(mean, rng, replication):
        time.sleep(0 if caplog.records else 0.05)
        return normal(mean, rng)

    def look(_):
        if not cursors:
            cursors.append(sqlite3.connect(tmp_path / "run/run.sqlite").execute("SELECT * FROM systems"))
        elif leaves and caplog.records:
            cursors[0].close()

    result = select(
        model, NEAR, KN(delta=0.1), goal="max", seed=1, workers=0, run_dir=tmp_path / "run", on_event=look
    )
    assert "Another program has" in caplog.text and "The run goes on" in caplog.text
    folder = max(tmp_path.iterdir())
    assert (folder.name == "run") == leaves and (leaves or str(folder) in caplog.text)
    stored = type(result).model_validate(json.loads(cli("report", folder, "--json", cwd=tmp_path).stdout))
    assert answer(stored) == answer(result)


NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#define REFUSING(name) int name(int file, int command, ...) { \\
    va_list rest; va_start(rest, command); void *argument = va_arg(rest, void *); \\
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) { errno = FAULT; return -1; } \\
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSING(fcntl)
REFUSING(fcntl64)
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(("fault", "command"), [(errno.ENOLCK, "run ."), (errno.ENOSYS, "resume kept")])
def test_a_file_system_without_locks_is_named(fault, command, tmp_path):
    write(
        tmp_path, shim_c=NO_LOCKS, study_toml=STUDY, model_py="def model(mean, rng): return rng.normal(mean)"
    )
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-DFAULT={fault}", "shim.c", "-o", "shim.so", "-ldl"],
        cwd=tmp_path,
        check=True,
    )
    assert cli("run", ".", "--workers", 0, "--run-dir", "kept", cwd=tmp_path).returncode == 0
    before = (tmp_path / "kept/run.sqlite").read_bytes()
    done = cli(*command.split(), "--workers", 0, cwd=tmp_path, env={"LD_PRELOAD": str(tmp_path / "shim.so")})
    assert done.returncode == 2 and "has no locks" in done.stderr
    assert (tmp_path / "kept/run.sqlite").read_bytes() == before
