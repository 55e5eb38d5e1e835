"""Checked settings, with messages that give the setting, its value and the fix."""

import difflib
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

MOST_SEARCHED = 10_000  # names
ROUNDED_DIGITS = 12  # significant ones: enough to tell settings apart, too few to show a float's error
_DECIMAL = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")


def _rounded(name: str) -> str:
    return _DECIMAL.sub(lambda found: f"{float(found[0]):.{ROUNDED_DIGITS}g}", name.lower())


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right one."""
    names = list(known)
    rounded = _rounded(str(word))
    for name in names[:MOST_SEARCHED]:
        if _rounded(name) == rounded:
            return f"Did you mean {name!r}?"
    near = difflib.get_close_matches(str(word).lower(), [name.lower() for name in names[:MOST_SEARCHED]], n=1)
    if near:
        return f"Did you mean {next(name for name in names if name.lower() == near[0])!r}?"
    listed = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
    return f"Choose from {listed}." if names else "There are none to choose from."


class Lasting(BaseModel):
    def __setstate__(self, state: dict[Any, Any]) -> None:
        """In a pickle from an earlier release, a field that it did not have gets its default."""
        fields, stored = type(self).model_fields, state["__dict__"]
        whole = {
            name: stored[name] if name in stored else field.get_default() for name, field in fields.items()
        }
        super().__setstate__(state | {"__dict__": whole})


class Settings(Lasting):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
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
