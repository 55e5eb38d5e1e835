"""The errors that users see, classed by whose fault they are."""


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
