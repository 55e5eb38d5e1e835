"""What the model reaches that could be neither compared nor sent, and so may make a worker unlike the caller."""

import io
import sys
from collections.abc import Iterable
from types import FunctionType
from typing import Any

from workers.inspection.outline import Place, name_of, place_of
from workers.inspection.reach import is_large
from workers.shipping.caches import compiled_among, readers_by_variable
from workers.shipping.forms import LEAST_ADDRESS
from workers.shipping.kept_values import Choice
from workers.shipping.shipment import Shipment

MOST_NAMED = 5
MOST_TRIED_ALONE = 4  # of the values that the workers kept
WAYS_OUT = "Pass such values as parameters, set them inside the model or in its module, or use workers=0."
MISSED = "was changed after the import, and its new value cannot be pickled."
UNPICKLABLE = "cannot be pickled, so a change to it since its import cannot reach a worker."
STALE = "has a cache here, which may hold what earlier values gave."
INTRICATE = "has ties to other objects, which may not reach a worker."
COMPILED = "was compiled on the workers with an earlier call's values, so it needs a new Pool."
OWN_FOLDER = "is named anew at each import, so each worker has its own. To share one, pass it as a parameter."


class BlindSpots:
    """As far as the workers have reported. Make it before the model runs in the caller, which fills its caches."""

    def __init__(self, shipment: Shipment) -> None:
        self._shipment = shipment
        self._kept = kept = shipment.kept
        self._unpicklable = set(filter(self._may_hold_input, kept.unreadable | kept.unsendable))
        self._missed = set(filter(self._is_users_change, kept.unsendable))
        caches = [cache for cache in shipment.reach.caches() if cache.cache_info().currsize]
        readers = readers_by_variable(caches + compiled_among(shipment.reach.shared.values()))
        changed = {place[:2] for place in kept.changed}
        # Nothing shows whether a script's variable was changed, or an object in a cache.
        is_study = shipment.packed.folder.is_study
        in_script = [readers[one] for one in readers if one[0] not in shipment.imported and not is_study]
        self._stale = {reader for variable in changed for reader in readers.get(variable, ())}
        self._remembering = set(map(place_of, caches)).union(*in_script)
        self._intricate = set(filter(self._is_intricate, shipment.outline))
        self.may_be_stale_here = bool(self._stale) and not kept.compiled_on_workers

    def __bool__(self) -> bool:
        return any([self._unpicklable, self._kept.private, self._remembering, self._intricate, self.signs()])

    def _value(self, place: Place) -> Any:
        return getattr(self._shipment.outline.get(place), "value", None)

    def _is_lock(self, place: Place) -> bool:
        return type(self._value(place)).__module__ in ("_thread", "threading")

    def _may_hold_input(self, place: Place) -> bool:
        """A lock does not, nor a file that is only written, nor what a run left in a script's globals."""
        value = self._value(place)
        is_output = isinstance(value, io.IOBase) and (value.closed or not value.readable())
        return value is not None and not is_output and not self._is_lock(place)

    def _is_intricate(self, place: Place) -> bool:
        """A `singledispatch` function, or a container that was sent whole, and is large or is keyed by `id`."""
        value = self._value(place)
        if place not in self._kept.changed:
            return type(value) is FunctionType and "registry" in vars(value)
        keys = value if isinstance(value, dict | set) else ()
        return is_large(value) or any(type(key) is int and key >= LEAST_ADDRESS for key in keys)

    def _is_users_change(self, place: Place) -> bool:
        is_left_by_a_run = self._shipment.assignments.writers(place) or str(place[-1]).startswith("_")
        return not is_left_by_a_run and id(self._value(place)) not in (id(sys.stdout), id(sys.stderr))

    def signs(self) -> list[str]:
        """A sentence for each sign that the workers and this process run different models."""
        compiled = self._kept.compiled_on_workers
        return _about(self._missed, MISSED) + _about(self._stale, STALE) + _about(compiled, COMPILED)

    def causes(self) -> str:
        """All that could be to blame for a difference, the likeliest first."""
        sent = self._kept.changed - self._kept.unsendable
        causes = self.signs() + _about(self._remembering - self._stale, STALE)
        causes += _about(self._unpicklable - self._missed, UNPICKLABLE)
        causes += _about(self._intricate, INTRICATE)
        causes += _about(self._kept.private, "has another value in each process.")
        causes += _about(sent, "was changed and sent, but what depends on it was not.")
        return "\n- ".join(["These may be the cause:", *causes]) + f"\n{WAYS_OUT}"

    def notices(self, has_agreed: bool) -> list[str]:
        """Of what leaves the answer alone, but may put the model's own output where the user does not look."""
        missed = [place for place in self._missed if has_agreed and not self._is_lock(place)]
        harmless = f"{MISSED} The workers keep their own, which gave the same values in a test."
        return _about(self._kept.folders, OWN_FOLDER) + _about(missed, harmless)

    def other_choices(self) -> list[Choice]:
        """What to try if the workers do not give the caller's numbers, from the least departure to the most."""
        made_by_a_run = frozenset(filter(self._shipment.assignments.writers, self._kept.changed))
        # Another process's pointer or descriptor could damage a worker's memory, or one of the user's files.
        tags = self._shipment.tags
        kept = [place for place in self._kept.private if type(self._value(place)) is not int or place in tags]
        choices = [Choice(without=made_by_a_run)]
        choices += [Choice(also=frozenset([place])) for place in sorted(kept, key=name_of)[:MOST_TRIED_ALONE]]
        choices += [Choice(also=frozenset(kept))]
        return [choice for choice in dict.fromkeys(choices) if choice != Choice()]


def _about(places: Iterable[Place], words: str) -> list[str]:
    """One sentence, or none if there is no place."""
    names = sorted(set(map(name_of, places)))
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return [f"{', '.join(names[:MOST_NAMED])}{more} {words}"] if names else []
