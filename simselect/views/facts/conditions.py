"""A study of policies under conditions: which of the systems' parameters are which."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from procedures.core.float_noise import tidied
from procedures.questions.baselines import values_in_words
from procedures.questions.parameters import is_number
from simselect.views.facts.changes import Changes
from simselect.views.facts.subject import System

MOST_LINES = 8
MOST_CATEGORIES = 12  # along an axis


def _in_words(system: System, keys: Iterable[str]) -> str:
    return tidied(values_in_words({key: system.parameters[key] for key in keys if key in system.parameters}))


def policy_of(subject: Changes, system: System) -> str:
    keys = subject.baseline_values
    return _in_words(system, keys) or f"no {' or '.join(keys)}"


def condition_of(subject: Changes, system: System) -> str:
    return _in_words(system, (key for key in subject.varied_parameters if key not in subject.baseline_values))


def varied_levels(systems: Sequence[System]) -> dict[str, list[Any]]:
    """The distinct values of each parameter that varies, and is a number or a text in every system."""
    if not systems:
        return {}
    levels = {}
    for key in systems[0].parameters:
        values: list[Any] = [system.parameters.get(key) for system in systems]
        if not all(isinstance(value, int | float | str) for value in values):
            continue
        distinct = list(dict.fromkeys(values))
        if not any(isinstance(value, str) for value in distinct):
            distinct.sort()
        if len(distinct) > 1:
            levels[key] = distinct
    return levels


def are_numbers(values: Sequence[Any]) -> bool:
    return all(is_number(value) and not isinstance(value, bool) for value in values)


@dataclass(frozen=True)
class Layout:
    """Each policy gets a line against one condition, in a panel for each combination of the other conditions."""

    across: str
    levels: list[Any]  # of that condition
    is_ordered: bool  # whether they are numbers
    policies: list[str]
    panels: dict[str, dict[str, list[System]]]  # by the other conditions in words, and by policy


def layout_of(subject: Changes) -> Layout | None:
    """Without a baseline in each condition, the policies are the values of a parameter that is not a number."""
    systems = [system for system in subject.systems if system.n]
    levels = varied_levels(systems)
    policy_keys = list(subject.baseline_values) or [key for key in levels if not are_numbers(levels[key])][:1]
    conditions = [key for key in levels if key not in policy_keys]
    if not policy_keys or not conditions:
        return None
    across = max(conditions, key=lambda key: (are_numbers(levels[key]), len(levels[key])))
    is_ordered = are_numbers(levels[across])
    if not is_ordered and (not subject.baseline_values or len(levels[across]) > MOST_CATEGORIES):
        return None

    others = [key for key in subject.varied_parameters if key != across and key not in policy_keys]
    policies: dict[str, None] = {}
    panels: dict[str, dict[str, list[System]]] = {}
    for system in systems:
        policy = policy_of(subject, system) if subject.baseline_values else _in_words(system, policy_keys)
        policies[policy] = None
        panels.setdefault(_in_words(system, others), {}).setdefault(policy, []).append(system)
    has_a_line = any(len(line) > 1 for panel in panels.values() for line in panel.values())
    if len(policies) > MOST_LINES or not has_a_line:
        return None
    return Layout(across, levels[across], is_ordered, list(policies), panels)
