"""`Recorded`: output that already exists, in a model's place."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Recorded:
    """Output that already exists: a CSV, TSV or xlsx file, or a mapping of each system's name to its values.

    `systems` may then be None. When the output runs out, the result is `stopped`, and says how many more
    replications each system `needs`.
    """

    path_or_mapping: str | os.PathLike[str] | Mapping[str, Any]
