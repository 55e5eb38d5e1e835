"""Names what may make the workers' values differ from the caller's."""

import dis
import os
from collections.abc import Iterable

from workers.inspection.outline import name_of
from workers.inspection.reach import Reach, attributes, is_own_instance
from workers.shipping.shipment import Shipment

MOST_NAMED = 5
WAYS_OUT = "Pass such values as parameters, set them inside the model or in its module, or use workers=0."
SET_ORDER = (
    "The model uses a set, and each Python process goes through a set of text or of objects in another order. "
    "Loop over sorted(the_set), or use a list."
)


def named(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    more = f" and {len(ordered) - MOST_NAMED} more" if len(ordered) > MOST_NAMED else ""
    return ", ".join(ordered[:MOST_NAMED]) + more


def kept_back(shipment: Shipment) -> list[str]:
    """A sentence for each kind of value that differs on the workers, and was not sent."""
    sentences = []
    if shipment.unsendable:
        names = named(map(name_of, shipment.unsendable))
        sentences.append(f"{names} was changed after the import, and its new value cannot be pickled.")
    if doubtful := shipment.doubtful - shipment.choice.also - shipment.unsendable:
        sentences.append(f"Each process has its own value of {named(map(name_of, doubtful))}.")
    return sentences


def suspects(shipment: Shipment) -> list[str]:
    sentences = kept_back(shipment)
    if unreadable := shipment.unreadable() - shipment.unsendable:
        names = named(map(name_of, unreadable))
        sentences.append(
            f"{names} cannot be pickled, so a change to it since its import cannot reach a worker."
        )
    if caches := shipment.filled_caches():
        sentences.append(f"{named(caches)} has a cache here, which may hold what earlier values gave.")
    if shipment.changed:
        names = named(map(name_of, shipment.changed))
        sentences.append(
            f"{names} was changed and sent, but what depends on it, such as compiled code, was not."
        )
    libraries = {module for place in shipment.reach.imports if (module := shipment.library_at(place))}
    which = f" (the model uses {named(libraries)})" if libraries else ""
    sentences.append(
        f"A library's settings do not reach the workers{which}. Nor does the old code of a module that was edited "
        "and not reloaded, in every case."
    )
    return sentences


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
