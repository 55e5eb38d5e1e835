"""How a model is called: which keywords it takes, and their values in each replication."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from types import MethodType
from typing import Any

from workers.errors import InputError
from workers.inspection.generators import follow
from workers.inspection.seeding import GLOBAL, Seeding
from workers.models import streams
from workers.models.parameter_copies import fresh, is_unchangeable
from workers.models.uncertain.drawing import Drawer
from workers.platforms import signature_of

RESERVED = ("rng", "seed", "replication")


def title(function: Any) -> str:
    return getattr(function, "__qualname__", None) or type(function).__name__


def signature(function: Any) -> dict[str, inspect.Parameter]:
    """A decorator's own, together with that of the function inside if it passes keywords on."""
    own = _slots(function, follow_wrapped=False)
    if all(slot.kind != slot.VAR_KEYWORD for slot in own.values()):
        return own
    named = {
        name: slot for name, slot in own.items() if slot.kind not in (slot.VAR_KEYWORD, slot.VAR_POSITIONAL)
    }
    if (inner := _wrapped(function)) is not None:
        return signature(inner) | named
    if (inner := _enclosed(function)) is not None:
        # It may not be a decorator, so the function inside counts only if it cannot do without a stream.
        supplied = {name: slot for name, slot in signature(inner).items() if name in RESERVED}
        return supplied | own if any(slot.default is slot.empty for slot in supplied.values()) else own
    return _slots(function, follow_wrapped=True) | named


def passes_on(function: Any) -> bool:
    """Whether it is a decorator that passes its keywords on."""
    return signature(function) != _slots(function, follow_wrapped=False)


def _wrapped(function: Any) -> Any:
    """What is one decorator further in, bound as this is."""
    if isinstance(function, functools.partial):
        inner = _wrapped(function.func)
        return inner and functools.partial(inner, *function.args, **function.keywords)
    if inspect.ismethod(function):
        inner = _wrapped(function.__func__)
        return inner and MethodType(inner, function.__self__)
    return getattr(function, "__wrapped__", None) if inspect.isfunction(function) else None


def _enclosed(function: Any) -> Any:
    """The function inside a decorator that does not use functools.wraps, and passes everything on."""
    if isinstance(function, functools.partial):
        inner = _enclosed(function.func)
        return inner and functools.partial(inner, *function.args, **function.keywords)
    code = function.__code__ if inspect.isfunction(function) else None
    if (
        code is None
        or code.co_argcount
        or not code.co_flags & inspect.CO_VARARGS
        or set(RESERVED) & set(code.co_consts)
    ):
        return None
    held = inspect.getclosurevars(function).nonlocals.values()
    inside = [value for value in held if inspect.isfunction(value) and value is not function]
    return inside[0] if len(inside) == 1 else None


def _slots(function: Any, follow_wrapped: bool) -> dict[str, inspect.Parameter]:
    try:
        return dict(signature_of(function, follow_wrapped).parameters)
    except (TypeError, ValueError):  # Some compiled functions have none, and may take anything.
        return {"any": inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)}


def check_call(function: Any, given: Iterable[str], supplied: Iterable[str], system: str) -> None:
    """Refuse a call with the keywords `given`, and any of `supplied`, that could only raise a TypeError."""
    slots = signature(function).values()
    named = [slot.name for slot in slots if slot.kind in (slot.POSITIONAL_OR_KEYWORD, slot.KEYWORD_ONLY)]
    takes = [name for name in named if name not in supplied]
    if not any(slot.kind == slot.VAR_KEYWORD for slot in slots):
        for key in given:
            if key not in takes:
                near = difflib.get_close_matches(key, takes, n=1)
                raise InputError(
                    f"System {system!r} has the parameter {key!r}, which the model {title(function)} does "
                    f"not take. It takes: {', '.join(takes) or 'no parameters'}. "
                    + (f"Did you mean {near[0]!r}?" if near else "Remove it, or add it to the model.")
                )
    for slot in slots:
        if slot.default is not slot.empty or slot.kind in (slot.VAR_KEYWORD, slot.VAR_POSITIONAL):
            continue
        if slot.kind == slot.POSITIONAL_ONLY:
            raise InputError(
                f"The model {title(function)} takes {slot.name!r} by position only, but models are called "
                "by keyword. Wrap it in a function."
            )
        if slot.name in takes and slot.name not in given:
            fix = (
                "A class gets it in __call__, not in __init__."
                if slot.name in RESERVED
                else "Give it to every system, or give it a default. For random numbers, name it rng or seed."
            )
            raise InputError(
                f"The model {title(function)} needs {slot.name!r}, which system {system!r} lacks. {fix}"
            )


def check_drawn(function: Any, names: Iterable[str], supplied: Iterable[str]) -> None:
    """Refuse an uncertain input that the function does not take."""
    slots = signature(function).values()
    if any(slot.kind == slot.VAR_KEYWORD for slot in slots):
        return
    takes = [slot.name for slot in slots if slot.kind != slot.VAR_POSITIONAL and slot.name not in supplied]
    for name in names:
        if name not in takes:
            near = difflib.get_close_matches(name, takes, n=1)
            raise InputError(
                f"uncertain has {name!r}, which the model {title(function)} does not take. It takes: "
                f"{', '.join(takes) or 'no parameters'}. "
                + (f"Did you mean {near[0]!r}?" if near else "Remove it, or add it to the model.")
            )


class Caller:
    """Prepares the keywords for each replication of a function."""

    def __init__(self, function: Any, seeding: Seeding, held: dict[str, Any] | None = None) -> None:
        """`held` are the generators in the parameters that a class's instance was set up with."""
        self.named = set(RESERVED).intersection(signature(function)) - seeding.known
        if "rng" not in self.named:
            seeding.known.add(GLOBAL)
        self._seeds_globals, self._followed = GLOBAL in seeding.known, seeding.followed | (held or {})
        self._stream, self._uncopied = streams.Stream(), seeding.uncopied

    def keywords(
        self, parameters: Mapping[str, Any], key: bytes, drawer: Drawer | None = None
    ) -> Callable[[int], dict[str, Any]]:
        """A function from a replication number to its keywords. It also seeds what has to be seeded."""
        mutable = not all(map(is_unchangeable, parameters.values()))
        shared, uncopied = dict(parameters), self._uncopied
        at, digest_of, seeds_globals, followed = (
            self._stream.at,
            streams.replication_digest,
            self._seeds_globals,
            self._followed,
        )
        has_rng, seeded, numbered = (name in self.named for name in RESERVED)

        def prepare(replication: int) -> dict[str, Any]:
            keywords, digest = shared, digest_of(key, replication)
            if mutable:
                keywords, generators = fresh(parameters, uncopied)
                follow(generators, digest)
            if followed:
                follow(followed, digest)
            if seeds_globals:
                streams.seed_globals(digest)
            if has_rng:
                keywords["rng"] = at(digest)
            if seeded:
                keywords["seed"] = streams.small_seed(key, replication)
            if numbered:
                keywords["replication"] = streams.number_told(key, replication)
            return keywords

        if drawer is None:
            return prepare

        def prepare_with_draws(replication: int) -> dict[str, Any]:
            drawn = drawer.at(key, replication)
            if drawer.has_objects:
                drawn = self.own_copies(drawn, digest_of(key, replication))
            return prepare(replication) | drawn

        return prepare_with_draws

    def own_copies(self, drawn: dict[str, Any], digest: bytes) -> dict[str, Any]:
        """The items of a list are copied as parameters are, with any generator on the replication's stream."""
        copies, generators = fresh(drawn, self._uncopied)
        follow(generators, digest)
        return copies
