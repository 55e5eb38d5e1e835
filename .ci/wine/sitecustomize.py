"""Stand-ins for three things that Wine 8 lacks. Python imports this file as it starts."""

import os
import signal

from psutil import _pswindows

_kill = os.kill
_cpu_times = _pswindows.Process.cpu_times


def _program_of(process):
    """Wine cannot give the file of another process, from which psutil takes its name."""
    return process.cmdline()[0]


def _cpu_times_of_threads(process):
    """For any process, Wine gives the processor time of the one that asks. Those of its threads are right."""
    threads = process.threads()
    user = sum(thread.user_time for thread in threads)
    system = sum(thread.system_time for thread in threads)
    return _cpu_times(process)._replace(user=user, system=system)


def _kill_without_break(pid, number):
    """Wine cannot send Ctrl-Break, by which Ray asks its processes to end."""
    if number == signal.CTRL_BREAK_EVENT:
        number = signal.SIGTERM
    _kill(pid, number)


_pswindows.Process.exe = _program_of
_pswindows.Process.cpu_times = _cpu_times_of_threads
os.kill = _kill_without_break
