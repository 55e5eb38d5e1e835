"""Stand-ins for two things that Ray uses and Wine 8 lacks. Python imports this file as it starts."""

import os
import signal

from psutil import _pswindows

_kill = os.kill


def _program_of(process):
    """Wine cannot give the file of another process, from which psutil takes its name."""
    return process.cmdline()[0]


def _kill_without_break(pid, number):
    """Wine cannot send Ctrl-Break, by which Ray asks its processes to end."""
    if number == signal.CTRL_BREAK_EVENT:
        number = signal.SIGTERM
    _kill(pid, number)


_pswindows.Process.exe = _program_of
os.kill = _kill_without_break
