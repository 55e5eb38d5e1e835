"""The setting `uncertain`, as Python and a study file give it."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from simselect.data.draw_table import read_draws
from simselect.uncertain.distributions import EXAMPLE, distribution_from, is_distribution, named_in_study
from workers.errors import InputError
from workers.models.arguments import RESERVED
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Rows, Source

TABLE = "table"  # the label of a table that is given alone
MOST_VALUES = 10**7  # in a list
FORMS = (
    "a frozen SciPy distribution such as scipy.stats.gamma(100, scale=0.1), a list of equally likely values, or a "
    "table of joint draws"
)


def read_uncertain(given: Any, spelling: Callable[[str], str] = str) -> Uncertain | None:
    """None if nothing is uncertain. `spelling` turns a table's header into a parameter."""
    if given is None:
        return None
    if _is_table(given):
        given = {TABLE: given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"uncertain is a {type(given).__name__}, but it must be a mapping of parameters to what they are drawn "
            "from, such as {'arrivals': [8, 10, 12]}; or a table of joint draws, as a path or a DataFrame."
        )
    if not given:
        return None
    uncertain = Uncertain(tuple(_source(label, one, spelling) for label, one in given.items()))
    _check_names(uncertain.names)
    return uncertain


def refuse_parameters(
    uncertain: Uncertain | None, names: Sequence[str], parameters: Sequence[Mapping[str, Any]] | None
) -> None:
    """An input cannot both be drawn and be set."""
    drawn = set(() if uncertain is None else uncertain.names)
    for name, given in zip(names, parameters or () if drawn else ()):
        if both := drawn.intersection(given):
            raise InputError(
                f"{min(both)!r} is uncertain, and a parameter of system {name!r} too. Remove it from the systems, the "
                "axes or the constants, as each replication draws it; or remove it from uncertain."
            )


def _check_names(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in RESERVED:
            raise InputError(
                f"uncertain has {name!r}, but simselect supplies that itself, for each replication. Remove it, or "
                "rename it if it means something else."
            )
        if name in seen:
            raise InputError(f"uncertain has {name!r} twice, as it is a column of a table too. Remove one.")
        seen.add(name)


def _is_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) or hasattr(given, "columns")


def _source(label: Any, given: Any, spelling: Callable[[str], str]) -> Source:
    if not isinstance(label, str) or not label:
        raise InputError(f"uncertain has the key {label!r:.100}, but each must be the name of a parameter.")
    if isinstance(given, str | os.PathLike) and not os.path.isfile(given):
        raise InputError(
            f"Text in uncertain is the path of a table, but there is no file {os.fspath(given):.300}. Correct the "
            f"path; or give a list of equally likely values, or a distribution such as {EXAMPLE}."
        )
    if _is_table(given):
        columns = read_draws(given, spelling)
        return Rows(label, {name: _values(name, column) for name, column in columns.items()})
    if isinstance(given, Mapping):
        return named_in_study(label, given)
    if is_distribution(given):
        return distribution_from(label, given)
    if isinstance(given, Number | np.generic) or getattr(given, "ndim", None) == 0:
        raise InputError(
            f"The uncertain input {label!r} is the one value {given}. Give {FORMS}. If it is certain, make it a "
            "parameter or a constant."
        )
    if isinstance(given, Sequence | np.ndarray) or hasattr(given, "to_numpy"):
        return Rows(label, {label: _values(label, given)})
    raise InputError(f"The uncertain input {label!r} is {given!r:.100}, but it must be {FORMS}.")


def _values(name: str, given: Any) -> list[Any]:
    """NumPy's numbers and text become Python's."""
    if isinstance(given, range) and len(given[: MOST_VALUES + 1]) > MOST_VALUES:
        raise InputError(
            f"The uncertain input {name!r} has over {MOST_VALUES:,} values. Give scipy.stats.randint(low, high)."
        )
    values = list(given.to_list() if hasattr(given, "to_list") else given)
    values = [
        value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value for value in values
    ]
    if not values:
        raise InputError(f"The uncertain input {name!r} has no values. Give one at least.")
    for place, value in enumerate(values, 1):
        if (type(value) is float and math.isnan(value)) or type(value).__name__ in ("NAType", "NaTType"):
            raise InputError(
                f"Value {place} of the uncertain input {name!r} is missing ({value}). Remove it, or fill it in."
            )
    return values
