"""All that differs between Linux, macOS and Windows, and between versions of Python.

Each function takes the platform, or a path that shows it, so that Windows' rules can be tested anywhere. Times are
taken with `perf_counter` throughout, as Windows' monotonic clock ticks only every 15 ms.
"""

import contextlib
import ctypes
import errno
import functools
import inspect
import os
import re
import shlex
import shutil
import signal
import stat
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import psutil

WINDOWS = sys.platform == "win32"
INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")})
BATCH_SUFFIXES = (".bat", ".cmd")
PROGRAM_SUFFIXES = (".exe", ".com", *BATCH_SUFFIXES)  # which Windows lets a program's name leave out
_PROTECT_FROM_CLOSE = 2  # a flag of a Windows handle
_MOST_COUNTED_DESCRIPTORS = 128
_LOCAL_LOCKS = ("localflock", "nolock", "local_lock=all", "local_lock=posix")  # Lustre's option, and NFS's
_PLAIN_WORD = re.compile(r"[\w.:/\\+-]+")  # which cmd neither splits nor acts on
_ACTED_ON_IN_QUOTES = re.compile(r'["%\r\n]')  # by cmd

# Each follows which targets are watched, and ends those that still are when its input closes.
_WATCHED = """
watched = set()
for line in sys.stdin:
    watched ^= {line.strip()}
folders = [os.fsdecode(bytes.fromhex(entry[1:])) for entry in watched if entry.startswith("F")]
watched = [int(entry) for entry in watched if not entry.startswith("F")]
"""
# A program that has just been ended may still be writing there. Windows does not remove a read-only file.
_REMOVE_FOLDERS = """
for folder in folders:
    import shutil, time
    for _ in range(20):
        for parent, _, names in os.walk(folder if os.name == "nt" else ""):
            for name in names:
                with contextlib.suppress(OSError):
                    os.chmod(os.path.join(parent, name), 0o600)
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break
        time.sleep(0.05)
"""
# It forks away from its parent's family. A target below 0 is a process group.
_POSIX_WATCHDOG = f"""
import contextlib, os, signal, sys
if os.fork():
    os._exit(0)
{_WATCHED}
for target in watched:
    with contextlib.suppress(OSError):
        os.kill(target, signal.SIGKILL)
{_REMOVE_FOLDERS}"""
# Ctrl-C reaches every process of a console.
_WINDOWS_WATCHDOG = f"""
import contextlib, os, psutil, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
{_WATCHED}
for target in watched:
    with contextlib.suppress(psutil.Error):
        first = psutil.Process(abs(target))
        for process in [*first.children(recursive=True), first]:
            with contextlib.suppress(psutil.Error):
                process.kill()
{_REMOVE_FOLDERS}"""


def watchdog_command(windows: bool = WINDOWS) -> list[str]:
    return (
        [sys.executable, "-c", _WINDOWS_WATCHDOG]
        if windows
        else [sys.executable, "-I", "-S", "-c", _POSIX_WATCHDOG]
    )


def end_family(program: "subprocess.Popen[bytes]") -> None:
    """End a program that leads a session of its own, and what it has started."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
    elif program.poll() is None:
        with contextlib.suppress(psutil.Error):
            kill_with_descendants(psutil.Process(program.pid))
    program.kill()
    program.wait()


def kill_with_descendants(first: psutil.Process) -> None:
    family = [first]
    with contextlib.suppress(psutil.Error):
        family += first.children(recursive=True)
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()


def remove_file(path: str | Path) -> None:
    """Also one that is read-only, or is not there."""
    with contextlib.suppress(FileNotFoundError):
        if WINDOWS:
            os.chmod(path, stat.S_IWRITE)
        os.remove(path)


def remove_folder(folder: str) -> None:
    """As much of it as can be removed."""
    if WINDOWS:
        for parent, _, names in os.walk(folder):
            for name in names:
                with contextlib.suppress(OSError):
                    os.chmod(os.path.join(parent, name), stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def c_libraries() -> list[ctypes.CDLL]:
    """Those whose buffers may hold what a compiled model has printed. MinGW's DLLs use Windows' older one."""
    if not WINDOWS:
        return [ctypes.CDLL(None)]
    return [ctypes.CDLL("ucrtbase"), ctypes.CDLL("msvcrt")]


def join_stdout_to_stderr() -> None:
    """For good, and for every C library of this process."""
    if sys.platform == "win32":
        import msvcrt

        # Each C library has its own descriptors, which begin with the same handle. None may close it for the others.
        older = ctypes.CDLL("msvcrt")
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(1))
        ctypes.windll.kernel32.SetHandleInformation(handle, _PROTECT_FROM_CLOSE, _PROTECT_FROM_CLOSE)
        older._dup2(2, 1)
    os.dup2(2, 1)


def program_files(name: str, windows: bool = WINDOWS) -> list[str]:
    """The files that a program's name may stand for, the likeliest first."""
    if not windows or name.lower().endswith(PROGRAM_SUFFIXES):
        return [name]
    return [*(name + suffix for suffix in PROGRAM_SUFFIXES), name]


def is_batch_file(program: str, windows: bool = WINDOWS) -> bool:
    """Windows runs such a file through cmd, even when no shell is asked for. It ignores final dots and spaces."""
    return windows and program.rstrip(". ").lower().endswith(BATCH_SUFFIXES)


def batch_line(words: Iterable[str]) -> str:
    """What makes cmd run a batch file with each word as one argument. ValueError holds a word that cannot be one."""
    quoted = []
    for word in words:
        if _ACTED_ON_IN_QUOTES.search(word):
            raise ValueError(word)
        quoted.append(word if _PLAIN_WORD.fullmatch(word) else _closed(f'"{word}'))
    cmd = os.environ.get("COMSPEC", "cmd.exe")
    # No start-up commands, no !variables!, and only the outer quotation marks are taken off.
    return f'"{cmd}" /d /v:off /s /c "{" ".join(quoted)}"'


def signature_of(function: Any, follow_wrapped: bool = True) -> inspect.Signature:
    """From Python 3.14, this works annotations out, and they may name what only a type checker imports."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.FORWARDREF)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def hear_of_children() -> None:
    """Ray's subreaper option ignores SIGCHLD in workers, and then every program seems to exit with status 0."""
    if sys.platform != "win32":
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def is_address(number: int) -> bool:
    """Whether this process can read its memory there. The system is asked to, so a wrong address does no harm."""
    if not 0 < number < sys.maxsize:
        return False
    if sys.platform == "win32":
        return not ctypes.windll.kernel32.IsBadReadPtr(ctypes.c_void_p(number), 1)
    reading, writing = os.pipe()
    try:
        return os.write(writing, (ctypes.c_char * 1).from_address(number)) == 1
    except OSError:
        return False
    finally:
        os.close(reading)
        os.close(writing)


def count_descriptors() -> int:
    """It changes when a file is opened or closed. Windows' count of handles also changes with every thread and lock."""
    if sys.platform == "linux":  # From 6.2, it gives the count as the folder's size, which is far quicker.
        return os.stat("/proc/self/fd").st_size or len(os.listdir("/dev/fd"))
    if sys.platform != "win32":
        return len(os.listdir("/dev/fd"))
    return sum(map(os.path.exists, range(_MOST_COUNTED_DESCRIPTORS)))


def command_line(words: Iterable[object], windows: bool = WINDOWS) -> str:
    """As the user would type it."""
    if not windows:
        return shlex.join(map(str, words))
    # Double quotes keep a word whole in both cmd and PowerShell.
    quoted = ((word, subprocess.list2cmdline([f"{word} "])[:-2]) for word in map(str, words))
    return " ".join(
        word if re.fullmatch(r"[\w.:/\\=+-]+", word) else _closed(start) for word, start in quoted
    )


def _closed(start: str) -> str:
    """Backslashes before a closing quotation mark are doubled."""
    return start + "\\" * (len(start) - len(start.rstrip("\\"))) + '"'


def sqlite_uri(path: PurePath) -> str:
    """Of an absolute path. SQLite refuses a server as the URI's authority, so that goes in the path."""
    posix = path.as_posix()
    return "file://" + quote(os.fsencode(posix if posix.startswith("/") else f"/{posix}"), safe="/:")


def path_from(start: PurePath, target: PurePath) -> str:
    """Between absolute paths, with forward slashes. There is no relative one to another drive."""
    shared = next((parent for parent in (start, *start.parents) if target.is_relative_to(parent)), None)
    if shared is None:
        return target.as_posix()
    return type(start)(*[".."] * len(start.relative_to(shared).parts), target.relative_to(shared)).as_posix()


def is_installed(path: PurePath, roots: Iterable[str] = INSTALLED) -> bool:
    """Whether it is part of Python or of an installed package, and not the user's own."""
    if any(part.endswith("-packages") for part in path.parts):
        return True
    beside = [root.parent / "DLLs" for root in map(type(path), roots) if root.name == "Lib"]
    return any(path.is_relative_to(root) for root in [*roots, *map(str, beside)])


def lock_fault(folder: Path) -> str | None:
    """Why files in this folder cannot be locked, if they cannot. It is tried on a file of its own."""
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                return error.strerror
    return None


def local_lock_option(folder: Path, mounts: Path = Path("/proc/self/mounts")) -> str | None:
    """The option, if any, with which the folder's disk is shared between nodes while each keeps its locks to itself."""
    try:
        lines = mounts.read_text(errors="replace").splitlines()
    except OSError:
        return None
    place = Path(os.path.realpath(folder))
    options: dict[str, list[str]] = {}  # by mount point. A later mount hides an earlier one.
    for _, written, _, listed, *_ in (line.split(" ") for line in lines if line.count(" ") >= 3):
        point = re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), written)
        if place.is_relative_to(point):
            options[point] = listed.split(",")
    nearest = options[max(options, key=len)] if options else []
    return next((option for option in nearest if option in _LOCAL_LOCKS), None)


def local_cpus(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """Ray's own count allows for containers but not for affinity, which is how Slurm hands out CPUs."""
    usable = os.cpu_count() or 1
    if sys.platform == "linux":
        usable = len(os.sched_getaffinity(0))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # versions 2 and 1
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroups / file).read_text() for file in files).split())
            usable = min(usable, max(1, quota // period)) if quota > 0 else usable
    return usable
