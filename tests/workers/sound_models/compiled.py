"""numba and ctypes."""

import ctypes
import ctypes.util

import numba
import numpy as np

LIBM = ctypes.CDLL(ctypes.util.find_library("m"))
hypot = LIBM.hypot
hypot.argtypes = [ctypes.c_double, ctypes.c_double]
hypot.restype = ctypes.c_double

C_BUFFER = (ctypes.c_double * 4)()
C_POINTER = ctypes.cast(C_BUFFER, ctypes.POINTER(ctypes.c_double))
C_VIEW = np.ctypeslib.as_array(C_BUFFER)

SERVICES = np.empty(30)


@numba.njit
def _total_wait(services):
    wait = 0.0
    total = 0.0
    for service in services:
        wait = max(wait + service - 1, 0.0)
        total += wait
    return total


def lindley(service, rng):
    SERVICES[:] = rng.uniform(0, 2 * service, len(SERVICES))
    return _total_wait(SERVICES)


@numba.njit
def _seeded_draw(seed):
    np.random.seed(seed)
    return np.random.random()


def seeds_numba(level, seed):
    return level + _seeded_draw(seed)


def distance(east, rng):
    return hypot(east, rng.uniform(1, 2))


def through_a_pointer(level, rng):
    for place in range(len(C_BUFFER)):
        C_POINTER[place] = rng.normal(level)
    return C_VIEW.sum()
