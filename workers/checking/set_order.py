"""Each Python process goes through a set in another order, which can make two processes disagree."""

import dis
import os

from workers.inspection.reach import Reach, attributes, is_own_instance

SET_ORDER_ADVICE = (
    "The model uses a set, and each Python process goes through a set of text or of objects in another order. "
    "Loop over sorted(the_set), or use a list."
)


def may_follow_set_order(reach: Reach) -> bool:
    if os.environ.get("PYTHONHASHSEED", "random") != "random" and not _holds_set(reach, of_text=False):
        return False
    return _holds_set(reach, of_text=True) or _makes_set(reach)


def _holds_set(reach: Reach, of_text: bool) -> bool:
    ordered_alike = (int, float) if of_text else (int, float, str)
    reached = (reach.shared | reach.given).values()
    pydantics = {
        id(attributes(value).get("__pydantic_fields_set__")) for value in reached if is_own_instance(value)
    }
    for value in reached:
        if (
            type(value) in (set, frozenset)
            and id(value) not in pydantics
            and any(type(item) not in ordered_alike for item in value)
        ):
            return True
    return False


def _makes_set(reach: Reach) -> bool:
    for code in reach.own_codes():
        if {"set", "frozenset"}.intersection(code.co_names):
            return True
        steps = list(dis.get_instructions(code))
        for step, following in zip(steps, steps[1:]):
            loops_over_constant = isinstance(step.argval, frozenset) and following.opname == "GET_ITER"
            if step.opname == "BUILD_SET" or loops_over_constant:
                return True
    return False
