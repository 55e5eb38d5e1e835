"""One axis of a trade-off."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import model_validator

from procedures.core.fields import Delta, Entry


class Objective(Entry):
    """One axis of the trade-off that `Pareto` studies. A mapping with the same keys does as well.

    Args:
        goal: "min" or "max".
        delta: For a metric, the smallest difference that matters. Leave it out for a parameter, which is exact.

    Example:
        wait = simselect.Objective(goal="min", delta=0.5)
        simselect.Pareto(objectives={"wait": wait, "nurses": simselect.Objective(goal="min")})
    """

    goal: Literal["min", "max"]
    delta: Delta | None = None  # None for a parameter

    if TYPE_CHECKING:  # pydantic's plugin for mypy would take any goal.

        def __init__(self, *, goal: Literal["min", "max"], delta: float | None = None) -> None: ...

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, data: Any) -> Any:
        if not hasattr(data, "keys") and not isinstance(data, Objective):
            raise ValueError(
                f"{data!r} is not an objective. Write one such as {{'goal': 'min', 'delta': 0.5}}."
            )
        return data

    @property
    def sign(self) -> float:
        return 1.0 if self.goal == "max" else -1.0
