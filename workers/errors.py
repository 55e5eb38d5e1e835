"""The errors that users see, classed by whose fault they are, and checks of numbers that raise them."""

import math
from numbers import Integral, Real
from typing import Any


class Error(Exception):
    """The base of simselect's errors. Raised itself when the cluster or the disk fails.

    Example:
        try:
            simselect.analyze("no such file.csv")
        except simselect.Error as error:
            print(error)
    """


class InputError(Error, ValueError):
    """Bad input. The message names the setting, its value and the fix.

    Example:
        try:
            simselect.grid(beds=[])
        except simselect.InputError as error:
            print(error)
    """


class ModelError(Error):
    """The model failed in a replication that the procedure needs.

    Args:
        message: What went wrong, with the model's traceback.
        system: The system's name.
        replication: The replication's number, from 0.
        seed: The run's seed.

    Example:
        def wait(servers, rng):
            return rng.exponential(10 / servers)

        try:
            simselect.select(wait, simselect.grid(servers=[0, 1]), simselect.Best(delta=1), goal="min", workers=0)
        except simselect.ModelError as error:
            print(error.system, error.replication, error.seed)
    """

    _place: int | None = None  # of the system in its job, as a search's trials may share a name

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
