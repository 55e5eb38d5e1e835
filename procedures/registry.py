"""Every procedure, by the name that it has in a study file."""

from collections.abc import Mapping
from typing import Any

from procedures import all_procedures
from procedures.core.fields import suggest
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.procedure import Procedure

PROCEDURES: dict[str, type[Procedure]] = {
    kind.model_fields["name"].default: kind
    for kind in vars(all_procedures).values()
    if isinstance(kind, type) and issubclass(kind, Procedure)
}


def named(name: object) -> type[Procedure]:
    if not isinstance(name, str) or name not in PROCEDURES:
        raise Refusal(f"There is no procedure with name = {name!r}. {suggest(name, PROCEDURES)}")
    return PROCEDURES[name]


def from_settings(settings: Any) -> Any:
    """The procedure that a mapping of its name and settings describes. Anything else is passed through."""
    return named(settings.get("name")).model_validate(settings) if isinstance(settings, Mapping) else settings


def start(procedure: Procedure, problem: Problem, goal: str | None) -> Machine:
    """Check a procedure against a problem and start it. To minimise, give the machine negated values."""
    if not isinstance(procedure, Procedure):
        raise Refusal(f"procedure = {procedure!r}, but it must be one such as simselect.Best(delta=1.0).")
    if goal is None and procedure.needs_goal:
        raise Refusal(
            f"goal is missing, and {procedure.name} needs it. Give 'min' (smaller is better) or 'max' (larger is "
            'better); in a study, goal = "min" or goal = "max" goes above the first table.'
        )
    if goal not in ("min", "max", None):
        raise Refusal(
            f"goal = {goal!r}, but it must be 'min' (smaller is better) or 'max' (larger is better)."
        )
    if problem.crn and not procedure.allows_crn:
        others = ", ".join(name for name, kind in PROCEDURES.items() if kind.allows_crn)
        raise Refusal(
            f"crn = True, but {procedure.name} needs independent systems. Set crn to false, or use a "
            f"procedure that allows common random numbers: {others}."
        )
    procedure.check(problem)
    return (procedure.mirrored() if goal == "min" else procedure).start(problem)
