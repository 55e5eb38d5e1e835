"""The errors that users see, classed by whose fault they are, and checks of numbers that raise them."""

import math
from numbers import Integral, Real
from typing import Any


class Error(Exception):
    """The base of simselect's errors. Raised itself when the cluster or the disk fails."""


class InputError(Error, ValueError):
    """Bad input. The message names the setting, its value and the fix."""


class ModelError(Error):
    """The model failed in a replication that the procedure needs.

    `system` is its name, `replication` counts from 0, and `seed` is the run's seed.
    """

    def __init__(self, message: str, system: str, replication: int, seed: int) -> None:
        super().__init__(message, system, replication, seed)
        self.system, self.replication, self.seed = system, replication, seed

    def __str__(self) -> str:
        return (
            f"The model failed on system {self.system!r}, replication {self.replication}, "
            f"with the run's seed {self.seed}: {self.args[0]}"
        )


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} = {value!r}, but it must be a whole number, {least} or more.")
    return int(value)


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} = {value!r}, but it must be a number above 0.")
    return float(value)
