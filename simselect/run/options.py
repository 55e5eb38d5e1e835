"""The settings of a run, checked once at the door, whether they come from Python or from a study file."""

import contextlib
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from procedures.core.fields import Count, Natural, Positive, Settings, must
from procedures.statistics.setting import Statistics
from simselect.search.initial import as_rows
from workers.errors import InputError

Goal = Annotated[
    Any, must(lambda goal: goal in ("min", "max"), "'min' (smaller is better) or 'max' (larger is better)")
]


class Options(Settings):
    goal: Goal | None = None
    crn: bool = False
    seed: Natural | None = None
    metric: str | None = None
    max_replications: Count | None = None
    max_seconds: Positive | None = None
    explore: Count | None = None
    statistics: Statistics = {}
    initial: Annotated[list[dict[Any, Any]], BeforeValidator(as_rows)] = []
    skip_failures: bool = False

    @property
    def searches_any_space(self) -> bool:
        """Whether even a space that is small enough to list is searched."""
        return bool(self.initial) or self.skip_failures


@contextlib.contextmanager
def plain_errors(prefix: str = "") -> Iterator[None]:
    """Turn pydantic's report into sentences."""
    try:
        yield
    except ValidationError as error:
        raise InputError(prefix + "\n".join(dict.fromkeys(map(_sentence, error.errors())))) from None


def _sentence(problem: Any) -> str:
    path = [str(part) for part in problem["loc"]]
    if problem["type"] == "missing":
        return f"{'.'.join(path)} is missing. Add it."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        table = path[:-1] if path and message.startswith(f"{path[-1]} = ") else path
        return f"in [{'.'.join(table)}], {message}" if table else message
    wanted = problem["msg"].split(",")[0].replace("Input should", "it must").split(" or instance of")[0]
    return f"{'.'.join(path)} = {problem['input']!r:.100}, but {wanted}."
