"""What uncertain inputs are drawn from. All but an `OwnDistribution` are plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Drawn = dict[str, NDArray[Any]]  # each input's values, by its name

MOST_SHOWN = 6  # values of a list
PLAIN_KINDS = {int, float, bool, str, type(None)}
MOST_EXACT = 2**53  # A float holds every whole number up to this.


class BadDraw(ValueError):
    """A distribution gave no number."""


@dataclass(frozen=True, eq=False)
class Source:
    """What one entry of `uncertain` draws from.

    A draw takes two steps. `picks` turns each u into a number: the value itself, or the place of a row. `row` and
    `columns` then give the inputs that one pick, or many, stand for. The fields are the stored form.
    """

    label: str  # It keys the stream, and unless this is a table it is the input's name.

    kind: ClassVar[str]
    most_in_block: ClassVar[int] = 512  # picks from one call, as a call to SciPy costs as much as 100 picks

    @property
    def names(self) -> tuple[str, ...]:
        return (self.label,)

    @property
    def varying_names(self) -> tuple[str, ...]:
        """Those that have more than one value to draw."""
        return self.names

    @property
    def words(self) -> str:
        raise NotImplementedError

    @property
    def is_discrete(self) -> bool:
        """Whether two replications may well get the same draw."""
        return True

    @property
    def objects(self) -> Any:
        """The user's own that it holds, or None if it is plain data."""
        return None

    def picks(self, u: Floats) -> NDArray[Any]:
        raise NotImplementedError

    def row(self, pick: Any) -> dict[str, Any]:
        return {self.label: pick}

    def columns(self, picks: NDArray[Any]) -> Drawn:
        return {self.label: picks}

    def stored(self) -> dict[str, Any]:
        return {"kind": self.kind} | {field.name: getattr(self, field.name) for field in fields(self)}

    def _checked(self, values: Any, u: Floats, are_whole: bool) -> NDArray[Any]:
        values = np.asarray(values, float)
        if not (is_finite := np.isfinite(values)).all():
            place = is_finite.argmin()
            raise BadDraw(
                f"the uncertain input {self.label!r} has no value, as {self.words} gives {values[place]} for the "
                f"probability {u[place]}. Give another distribution."
            )
        return values.astype(np.int64) if are_whole else values


@dataclass(frozen=True, eq=False)
class NamedDistribution(Source):
    """One of those in `scipy.stats`."""

    distribution: str
    arguments: dict[str, float]  # its shapes in order, then `loc`, and then `scale` unless it is discrete

    kind = "scipy"

    @property
    def words(self) -> str:
        defaults = {"loc": 0, "scale": 1}
        shown = [
            f"{name}={value:.12g}" if name in defaults else f"{value:.12g}"
            for name, value in self.arguments.items()
            if value != defaults.get(name)
        ]
        return f"{self.distribution}({', '.join(shown)})"

    @property
    def is_discrete(self) -> bool:
        return "scale" not in self.arguments

    def picks(self, u: Floats) -> NDArray[Any]:
        import scipy.stats  # It is slow to import, and most workers never need it.

        values = getattr(scipy.stats, self.distribution).ppf(u, **self.arguments)
        return self._checked(values, u, are_whole=self.is_discrete and self.arguments["loc"] % 1 == 0)


@dataclass(frozen=True, eq=False)
class Histogram(Source):
    edges: list[float]
    cumulative: list[float]  # the chance of a value below each edge

    kind = "histogram"

    @property
    def words(self) -> str:
        return f"a histogram from {self.edges[0]:.6g} to {self.edges[-1]:.6g}"

    @property
    def is_discrete(self) -> bool:
        return False

    def picks(self, u: Floats) -> NDArray[Any]:
        return np.interp(u, self.cumulative, self.edges)


@dataclass(frozen=True, eq=False)
class Weighted(Source):
    values: list[float]  # in rising order
    chances: list[float]

    kind = "weighted"

    @property
    def words(self) -> str:
        return f"the values {_some(self.values)} with the chances {_some(self.chances)}"

    def picks(self, u: Floats) -> NDArray[Any]:
        return np.array(self.values)[np.searchsorted(np.cumsum(self.chances[:-1]), u)]


@dataclass(frozen=True, eq=False)
class OwnDistribution(Source):
    """Any other. Only the object itself can draw, so a run folder keeps the draws, and knows it by its `marks`."""

    description: str
    marks: list[float]  # some quantiles; and if it is discrete, the cumulative chance at each
    has_steps: bool
    is_whole: bool
    distribution: Any = None  # with a `ppf` or an `icdf`. None in what a run folder or a result holds.

    kind = "own"
    most_in_block = 16  # SciPy may have to solve an equation for each pick, which takes milliseconds.

    @property
    def words(self) -> str:
        return self.description

    @property
    def is_discrete(self) -> bool:
        return self.has_steps

    @property
    def objects(self) -> Any:
        return self.distribution

    def picks(self, u: Floats) -> NDArray[Any]:
        return self._checked(quantile_function(self.distribution)(u), u, self.is_whole)


@dataclass(frozen=True, eq=False)
class Rows(Source):
    """Equally likely rows. A list is a table of one column, which has its label as its name."""

    values: dict[str, list[Any]]  # each input's column

    kind = "rows"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.values)

    @property
    def varying_names(self) -> tuple[str, ...]:
        """An object is known only by its description, which others may share. So objects are left out."""
        plain = {name: column for name, column in self.values.items() if type(column[0]) in PLAIN_KINDS}
        return tuple(
            name for name, column in plain.items() if any(str(one) != str(column[0]) for one in column)
        )

    @cached_property
    def count(self) -> int:
        return len(next(iter(self.values.values())))

    @property
    def words(self) -> str:
        plural = "s" * (self.count > 1)
        if self.names != (self.label,):
            return f"a table of {self.count:,} row{plural}"
        if self.objects is not None:
            return f"a list of {self.count:,} value{plural}"
        return f"the list {_some(self.values[self.label])}"

    @cached_property
    def objects(self) -> Any:
        kinds = {kind for column in self.values.values() for kind in set(map(type, column))}
        return None if kinds <= PLAIN_KINDS else self.values

    def picks(self, u: Floats) -> NDArray[Any]:
        return (u * self.count).astype(np.int64)

    def row(self, pick: Any) -> dict[str, Any]:
        return {name: column[pick] for name, column in self.values.items()}

    def columns(self, picks: NDArray[Any]) -> Drawn:
        return {name: column[picks] for name, column in self._arrays.items()}

    @cached_property
    def _arrays(self) -> Drawn:
        return {name: array_of(column) for name, column in self.values.items()}


KINDS = {kind.kind: kind for kind in (NamedDistribution, Histogram, Weighted, OwnDistribution, Rows)}


def source_from(stored: Mapping[str, Any]) -> Source:
    return KINDS[stored["kind"]](**{key: value for key, value in stored.items() if key != "kind"})


def quantile_function(distribution: Any) -> Any:
    """None if it has none. SciPy's newer distributions call it `icdf`."""
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)


def array_of(values: list[Any]) -> NDArray[Any]:
    """Of numbers, if that changes none of them. Otherwise it holds the objects themselves."""
    kinds = set(map(type, values))
    are_numbers = kinds == {bool} or kinds <= {int, float}
    if are_numbers and all(abs(value) <= MOST_EXACT for value in values if type(value) is int):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else f"{value!r:.40}"


def _some(values: list[Any]) -> str:
    first = ", ".join(map(_shown, values[:MOST_SHOWN]))
    return f"[{first}]" if len(values) <= MOST_SHOWN else f"[{first}, and {len(values) - MOST_SHOWN:,} more]"
