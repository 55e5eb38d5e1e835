"""Windows' rules for paths, quoting and processes, which can be tried on any system."""

import contextlib
import ctypes
import os
import sqlite3
import subprocess
import sys
import tomllib
from pathlib import Path, PurePosixPath, PureWindowsPath

import psutil
import pytest
from packaging.requirements import Requirement

from tests.driving import ROOT, eventually, script, write
from workers.platforms import (
    batch_line,
    command_line,
    is_address,
    is_installed,
    local_cpus,
    path_from,
    program_files,
    sqlite_uri,
)
from workers.study_files import StudyFiles


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"runs\first", r"runs\first"),
        (r"C:\My Runs\it's", '"C:\\My Runs\\it\'s"'),
        ("a&b,c", '"a&b,c"'),
        ("My Runs\\", '"My Runs\\\\"'),
        ('say "no"', r'"say \"no\""'),
    ],
)
def test_a_printed_command_has_windows_quotes(word, typed):
    assert command_line(["simselect", word], windows=True) == f"simselect {typed}"


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\run 1\run.sqlite"), "file:////server/share/run%201/run.sqlite"),
        (PureWindowsPath(r"Z:\a#b\run.sqlite"), "file:///Z:/a%23b/run.sqlite"),
        (PurePosixPath("/a?b/run.sqlite"), "file:///a%3Fb/run.sqlite"),
    ],
)
def test_sqlite_gets_no_authority(path, uri):
    assert sqlite_uri(path) == uri
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):  # and not: invalid uri authority
        sqlite3.connect(f"{uri}?mode=ro", uri=True)


@pytest.mark.parametrize(
    ("start", "target", "way"),
    [
        (r"C:\a\runs\1", r"c:\A\study", "../../study"),
        (r"C:\runs", r"D:\study", "D:/study"),
        (r"C:\a", r"C:\a\b\c.txt", "b/c.txt"),
    ],
)
def test_a_path_to_another_drive_is_absolute_and_none_has_backslashes(start, target, way):
    assert path_from(PureWindowsPath(start), PureWindowsPath(target)) == way


def test_a_pointer_is_told_from_a_number_without_a_crash():
    memory = ctypes.create_string_buffer(8)
    assert is_address(ctypes.addressof(memory))
    assert not any(map(is_address, [-1, 0, 8, 2**62, 2**70]))


def test_a_studys_files_are_named_with_slashes(tmp_path):
    write(tmp_path / "data", rates_txt="1")
    assert list(StudyFiles.of(str(tmp_path)).sizes) == ["data/rates.txt"]


@pytest.mark.parametrize(
    ("file", "installed"),
    [
        (r"C:\Py\lib\json\tool.py", True),
        (r"C:\Py\DLLs\x.pyd", True),
        (r"D:\v\Lib\site-packages\a.py", True),
        (r"C:\Py\Library\m.py", False),
    ],
)
def test_pythons_own_files_are_not_the_users(file, installed):
    assert is_installed(PureWindowsPath(file), [r"C:\Py\Lib"]) == installed


def test_the_watchdog_for_windows_ends_a_program_and_its_children(tmp_path):
    source = """
    import os, subprocess, sys
    from workers.processes import Watchdog
    sleep = "import time; time.sleep(600)"
    child = f"subprocess.Popen([sys.executable, '-c', {sleep!r}])"
    parent = f"import subprocess, sys; print({child}.pid, flush=True); {sleep}"
    program = subprocess.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    with Watchdog(windows=True).watching(-program.pid):
        print(program.pid, int(program.stdout.readline()), flush=True)
        os._exit(0)
    """

    def is_gone(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return True

    pids = list(map(int, script(tmp_path, source).stdout.split()))
    assert len(pids) == 2 and eventually(lambda: all(map(is_gone, pids)), seconds=20)


def test_the_watchdog_ends_nothing_while_pythons_exit_handlers_run(tmp_path):
    """Ray shuts down in such a handler, and exits with an error if its agents die first."""
    source = """
    import atexit, subprocess, sys, time
    program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
    atexit.register(lambda: (time.sleep(1), print(program.pid, program.poll())))
    from workers.processes import Watchdog
    watching = Watchdog().watching(program.pid)
    watching.__enter__()
    """
    pid, status = script(tmp_path, source).stdout.split()
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(int(pid)).kill()
    assert status == "None"


@pytest.mark.parametrize(
    ("files", "limited"),
    [
        ({"cpu.max": "150000 100000"}, True),
        ({"cpu.max": "max 100000"}, False),
        ({"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}, True),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, False),
    ],
)
def test_a_containers_quota_counts_in_both_versions(files, limited, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert local_cpus(tmp_path) == (1 if limited else local_cpus(Path(os.devnull)))


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("darwin", "x86_64", "3.11", False),
        ("win32", "ARM64", "3.11", False),
        ("darwin", "arm64", "3.11", True),
        ("win32", "AMD64", "3.11", True),
        ("linux", "x86_64", "3.14", True),
        ("linux", "x86_64", "3.15", False),
    ],
)
def test_ray_is_required_only_where_it_has_a_wheel(system, machine, python, has_wheel):
    required = map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    (ray,) = (one for one in required if one.name == "ray")
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    assert ray.marker.evaluate(platform) == has_wheel


def test_without_ray_it_runs_in_this_process_and_says_why_it_has_no_workers(tmp_path):
    source = """
    import logging, sys
    logging.basicConfig()
    sys.modules["ray"] = None
    from simselect import KN, grid, select
    ask = lambda **more: select(lambda x: x, grid(x=[1, 2]), KN(delta=1), goal="max", **more)
    print(ask().selected)
    ask(workers=2)
    """
    done = subprocess.run(
        [sys.executable, write(tmp_path, ask_py=source) / "ask.py"], capture_output=True, text=True
    )
    assert done.stdout == "x=2\n"
    assert done.stderr.count("Running in this process, without workers") == 1
    assert "InputError: Workers need Ray, which is not installed" in done.stderr


@pytest.mark.parametrize(
    ("word", "passed"),
    [("8", "8"), ("8,16", '"8,16"'), ("A&E", '"A&E"'), ("a=b", '"a=b"'), ("", '""'), ("a b", '"a b"')],
)
def test_a_batch_file_gets_each_word_as_one_argument(word, passed):
    assert batch_line(["sim.bat", word]).endswith(f' /c "sim.bat {passed}"')


@pytest.mark.parametrize("word", ['a"b', "%PATH%", "a\nb"])
def test_a_word_that_quotes_do_not_keep_from_cmd_is_refused(word):
    with pytest.raises(ValueError, match=word):
        batch_line(["sim.bat", word])


def test_only_on_windows_may_a_programs_name_leave_its_suffix_out():
    assert program_files("./prog", windows=True)[0] == "./prog.exe"
    assert program_files("./prog.EXE", windows=True) == ["./prog.EXE"]
    assert program_files("./prog", windows=False) == ["./prog"]


def test_a_final_backslash_does_not_escape_a_batch_arguments_closing_quote():
    assert batch_line(["sim.bat", "low demand\\", "a\\"]).endswith(' /c "sim.bat "low demand\\\\" a\\"')
