"""Output that is still in a buffer goes wherever its file descriptor points later."""

import ctypes
import os
import sys

_C = ctypes.CDLL(None) if os.name == "posix" else None


def flush_prints() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    if _C is not None:
        _C.fflush(None)
