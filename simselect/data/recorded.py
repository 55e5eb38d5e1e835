"""`Recorded`: output that already exists, in a model's place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from workers.reducing import Reduce, checked_reduce


@dataclass(frozen=True, init=False)
class Recorded:
    """Output that already exists, in a model's place. With it, `select`'s `systems` may be None.

    When the output runs out, the result is `stopped`, and says how many more replications each system `needs`.

    Args:
        data: A CSV, TSV, xlsx, JSON Lines or Parquet file, a folder or a list of such files, a DataFrame, or a
            mapping of each system's name to its values.
        by: The columns that together identify a system. They become its parameters.
        sheet: The sheet to read, in a workbook with numbers on several.
        replication: The column that numbers the replications, if its header does not say so.
        reduce: "mean", "sum", "last", "max" or "min", or a mapping of columns to those. It turns a replication's many
            rows, one for each customer or time step, into one.
        path_or_mapping: Another name for `data`.

    Example:
        output = {"old": [5.1, 4.8, 5.3, 5.0], "new": [4.2, 4.4, 3.9, 4.1]}
        simselect.select(simselect.Recorded(output), None, simselect.Rinott(delta=1, n0=4), goal="min")
    """

    path_or_mapping: Any
    by: Sequence[str] | str | None = None
    sheet: str | None = None
    replication: str | None = None
    reduce: Reduce | None = None

    def __init__(
        self,
        data: Any = None,
        by: Sequence[str] | str | None = None,
        *,
        sheet: str | None = None,
        replication: str | None = None,
        reduce: Reduce | None = None,
        path_or_mapping: Any = None,
    ) -> None:
        object.__setattr__(self, "path_or_mapping", path_or_mapping if data is None else data)
        object.__setattr__(self, "by", by)
        object.__setattr__(self, "sheet", sheet)
        object.__setattr__(self, "replication", replication)
        object.__setattr__(self, "reduce", checked_reduce(reduce))

    @property
    def data(self) -> Any:
        return self.path_or_mapping
