"""`Recorded`: output that already exists, in a model's place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False)
class Recorded:
    """Output that already exists: a CSV, TSV or xlsx file, a DataFrame, or a mapping of names to values.

    `by` names the columns that together identify a system; they become its parameters. `systems` may be None. When
    the output runs out, the result is `stopped`, and says how many more replications each system `needs`.
    `path_or_mapping` is another name for `data`.
    """

    path_or_mapping: Any
    by: Sequence[str] | str | None = None

    def __init__(
        self, data: Any = None, by: Sequence[str] | str | None = None, *, path_or_mapping: Any = None
    ) -> None:
        object.__setattr__(self, "path_or_mapping", path_or_mapping if data is None else data)
        object.__setattr__(self, "by", by)

    @property
    def data(self) -> Any:
        return self.path_or_mapping
