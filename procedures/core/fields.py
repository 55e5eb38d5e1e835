"""Checked settings, with messages that give the setting, its value and the fix."""

import difflib
import functools
import inspect
import operator
import re
from collections.abc import Callable, Iterable
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

MOST_SEARCHED = 10_000  # names
MOST_LISTED = 20  # names
ROUNDED_DIGITS = 12  # significant ones: enough to tell settings apart, too few to show a float's error
_DECIMAL = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")


def _rounded(name: str) -> str:
    return _DECIMAL.sub(lambda found: f"{float(found[0]):.{ROUNDED_DIGITS}g}", name.lower())


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right one."""
    names = list(known)
    rounded = _rounded(str(word))
    searched = names[:MOST_SEARCHED]
    for name in searched:
        if _rounded(name) == rounded:
            return f"Did you mean {name!r}?"
    lowered = [name.lower() for name in searched]
    if near := difflib.get_close_matches(str(word).lower(), lowered, n=1):
        return f"Did you mean {searched[lowered.index(near[0])]!r}?"
    if not names:
        return "There are none to choose from."
    listed = ", ".join(map(repr, names[:MOST_LISTED]))
    if len(names) > MOST_LISTED:
        listed += ", ..."
    return f"Choose from {listed}."


def _without_validators(annotation: Any) -> Any:
    origin = get_origin(annotation)
    if origin is None or origin is Literal:
        return annotation
    if origin is Annotated:
        return _without_validators(get_args(annotation)[0])
    parts = tuple(map(_without_validators, get_args(annotation)))
    if origin in (Union, UnionType):
        return functools.reduce(operator.or_, parts)
    return origin[parts]


if TYPE_CHECKING:  # Type checkers should go on seeing pydantic's own metaclass, which gives them the fields.
    _Model = BaseModel
else:

    class _BriefHelp(type(BaseModel)):
        def __dir__(cls) -> Iterable[str]:
            """What `help` lists. For a public class, pydantic's methods and our own would be 500 lines."""
            if cls.__module__ == "simselect":
                return cls.methods_in_help
            return super().__dir__()

    class _Model(BaseModel, metaclass=_BriefHelp):
        pass


class Lasting(_Model):
    """A model that opens from the pickles of earlier releases, and that `help` describes plainly."""

    methods_in_help: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        keywords = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if field.is_required() else field.get_default(),
                annotation=_without_validators(field.annotation),
            )
            for name, field in cls.model_fields.items()
            if name != "name"  # A procedure's name comes with its class.
        ]
        cls.__signature__ = inspect.Signature(keywords)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """In a pickle from an earlier release, a field that it did not have gets its default."""
        stored = state["__dict__"]
        whole = {
            name: stored[name] if name in stored else field.get_default()
            for name, field in type(self).model_fields.items()
        }
        super().__setstate__(state | {"__dict__": whole})


class Settings(Lasting):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # For a call with positional settings. `simselect` puts its InputError here, which this package may not import.
    misuse_error: ClassVar[type[ValueError]] = ValueError

    if not TYPE_CHECKING:  # Type checkers should go on seeing each class's own settings.

        def __new__(cls, *positional: object, **settings: object) -> Self:
            if positional:
                first = next(key for key in cls.model_fields if key != "name")
                raise cls.misuse_error(
                    f"{cls.__name__} takes its settings by name: {cls.__name__}({first}={positional[0]!r})."
                )
            return super().__new__(cls)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is not a setting here. {suggest(key, cls.model_fields)}")
        return data


class Entry(Settings):
    """A table within a procedure's settings. It shows as the mapping that it is written as."""

    def __repr__(self) -> str:
        return repr(self.model_dump(exclude_none=True))


def must(test: Callable[[Any], bool], fix: str) -> AfterValidator:
    def check(value: Any, info: ValidationInfo) -> Any:
        if not test(value):
            raise ValueError(f"{info.field_name} = {value!r}, but it must be {fix}.")
        return value

    return AfterValidator(check)


def _no_bool(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{info.field_name} = {value!r}, but it must be a number.")
    return value


Number = Annotated[float, BeforeValidator(_no_bool)]
Whole = Annotated[int, BeforeValidator(_no_bool)]
Positive = Annotated[Number, must(lambda x: x > 0, "above 0")]
Count = Annotated[Whole, must(lambda n: n >= 1, "at least 1")]
Natural = Annotated[Whole, must(lambda n: n >= 0, "0 or more")]
Delta = Annotated[
    Number,
    must(lambda x: x > 0, "above 0: give the smallest difference that matters, in the output's own units"),
]
Alpha = Annotated[
    Number,
    must(lambda x: 1e-12 <= x < 1, "between 0 (1e-12 at least) and 1: use 0.05 for 95% confidence"),
]
N0 = Annotated[Whole, must(lambda n: n >= 2, "at least 2, to estimate a variance: 10 or more is usual")]
Theta = Annotated[
    Number,
    must(lambda x: x > 1, "above 1: give the smallest ratio of win probabilities that matters, such as 1.2"),
]
