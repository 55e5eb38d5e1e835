"""The files that a model keeps open for writing. A worker is killed in the end, which would lose their buffers."""

import contextlib
import gc
import io
import logging
import os
from typing import Any

from workers.inspection import bulk
from workers.inspection.reach import Reach
from workers.platforms import count_descriptors
from workers.runner import Runner

_WRAPPERS = ("csv", "_csv", "codecs", "tempfile", "_pickle")  # Their objects hold a file, or its `write`.


class OpenFiles:
    """Only those that the model writes to. A report that its module opens for the caller's use is left alone."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._has_said = False
        self._descriptors = count_descriptors()
        self._files = _writable_files(runner.reach)
        for file in self._files:
            if hasattr(file, "_CHUNK_SIZE") and not file.readable():
                file._CHUNK_SIZE = 1  # No text then waits outside the buffer, whose position shows a write.
        self._first_positions = {file: _position(file) for file in self._files}

    def flush(self) -> list[Any]:
        """After each chunk, so that its rows are there when the call ends. It returns the files, to close later."""
        descriptors = count_descriptors()
        if descriptors != self._descriptors or any(file.closed for file in self._files):
            self._descriptors = descriptors
            # The sampler holds a class model's instances.
            self._files = _writable_files(
                Reach([self._runner.job.model.function, vars(self._runner.sampler)], [])
            )
        written = list(filter(self._may_be_written, self._files))
        for file in written:
            # A compressed file is whole only when it is closed, and its pieces must not mix with another worker's.
            if isinstance(getattr(file, "buffer", file), io.BufferedWriter | io.BufferedRandom):
                with contextlib.suppress(OSError, ValueError):
                    file.flush()
                    self._look_for_other_writers(file)
        return written

    def _may_be_written(self, file: Any) -> bool:
        first = self._first_positions.get(file)
        return first is None or first != _position(file)

    def _look_for_other_writers(self, file: Any) -> None:
        """Without mode 'a', each process writes at its own place. A file that is longer than that has another."""
        descriptor = file.fileno()
        is_longer = os.fstat(descriptor).st_size > os.lseek(descriptor, 0, os.SEEK_CUR) > 0
        if is_longer and getattr(file, "mode", "") in ("w", "wb") and not self._has_said:
            self._has_said = True
            logging.getLogger("simselect").warning(
                f"Each worker has opened {file.name} with mode 'w', so they overwrite each other's rows. Open it "
                "with mode 'a', or put os.getpid() in its name."
            )


def _writable_files(reach: Reach) -> list[Any]:
    values = list(reach.shared.values())
    kinds = set(filter(_is_wrapper, set(map(type, values))))
    wrapped = gc.get_referents(*(value for value in values if type(value) in kinds))
    values += bulk.contents(wrapped, lambda kind: _is_wrapper(kind) or kind is type([].append)).values()
    file_kinds = {kind for kind in set(map(type, values)) if issubclass(kind, io.IOBase)}
    return [value for value in values if type(value) in file_kinds and _is_writable(value)]


def _position(file: Any) -> int | None:
    """It flushes nothing. None where it cannot show a write, as for a pipe, or a file that is read too."""
    with contextlib.suppress(OSError, ValueError):
        return None if file.readable() else getattr(file, "buffer", file).tell()
    return None


def _is_wrapper(kind: type) -> bool:
    return kind.__module__ in _WRAPPERS


def _is_writable(file: Any) -> bool:
    try:
        return bool(file.writable()) and file.fileno() > 2
    except (OSError, ValueError, AttributeError):  # It is closed, or only in memory.
        return False
