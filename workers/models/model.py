"""What every kind of model offers. A new kind is a `Model` and its `Sampler`, in a file beside this one."""

import copy
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

from workers.errors import InputError
from workers.inspection.reach import Reach
from workers.inspection.seeding import Seeding
from workers.messages import Job, Needed, Report
from workers.models import streams
from workers.models.arguments import RESERVED, check_call, check_drawn, signature
from workers.models.output.columns import Output
from workers.models.uncertain.drawing import Drawer, Uncertain


class Sampler:
    """A model at work for one job on one worker."""

    set_ups_made = 0  # in `set_up` or anywhere else
    drawer: Drawer | None = None  # if the model has uncertain inputs

    def end_by(self, end: float) -> None:
        """Before a chunk: when the call's time is up. Only a sampler that goes on past its deadline needs it."""

    def set_up(self, system: int, start: int) -> bool:
        """Get ready to run the system from `start`. Return whether that took a set-up."""
        return False

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        """Add replications to the output: one at least, and then until `stop` or the deadline."""
        raise NotImplementedError

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        """Add a replication once more, on the streams of this key. A class's instance is kept, to catch state
        that it carries over."""
        raise NotImplementedError

    def after_other_set_up(self, system: int, replication: int, key: bytes, output: Output) -> None:
        """Add a replication on its own stream, after a set-up on the streams of this key."""

    def vouch(self, report: Report) -> None:
        """At the end of a chunk: add to its report, or raise BadOutput if none of its values can be trusted."""

    def close(self) -> None:
        """End whatever it has started."""

    def ignores_stream(self, system: int) -> bool:
        """Whether it does so in a way that would not show as constant output."""
        return False


class Model:
    function: Any
    reserved: ClassVar[tuple[str, ...]] = RESERVED
    is_batched: ClassVar[bool] = False  # whether an observation is the mean of a batch, in a longer run
    uncertain: Uncertain | None = None  # set on the copy that a call makes

    def with_uncertain(self, uncertain: Uncertain | None) -> Self:
        """A copy that is given these inputs' draws in each replication. It refuses those that it cannot take."""
        if uncertain is None:
            return self
        for name in filter(self.reserved.__contains__, uncertain.names):
            raise InputError(
                f"uncertain has {name!r}, but simselect supplies that itself. Remove it, or rename it if it means "
                "something else."
            )
        self.check_drawn(uncertain.names)
        drawing = copy.copy(self)
        vars(drawing)["uncertain"] = uncertain
        return drawing

    def check_drawn(self, names: list[str]) -> None:
        check_drawn(self.function, names, self.reserved)

    @property
    def drawn_names(self) -> list[str]:
        return [] if self.uncertain is None else self.uncertain.names

    @property
    def drawn_objects(self) -> dict[str, Any]:
        """The user's own objects that its uncertain inputs hold, by the sources' labels."""
        sources = () if self.uncertain is None else self.uncertain.sources
        return {source.label: source.objects for source in sources if source.objects is not None}

    def new_drawer(self) -> Drawer | None:
        return None if self.uncertain is None else Drawer(self.uncertain)

    def in_folder(self, folder: str) -> Self:
        """With whatever it must read from its folder when a call begins."""
        return self

    def advice_when_lost(self) -> str:
        """To add to the error for a replication that hangs, or ends its worker."""
        return ""

    @property
    def one_run(self) -> bool:
        """Whether a system's observations all come from one run, in order."""
        return False

    @property
    def sets_up(self) -> bool:
        """Whether a worker pays to take on a system, and keeps it."""
        return False

    @property
    def grain(self) -> int:
        """How many replications one call makes."""
        return 1

    @property
    def supply(self) -> list[int] | None:
        """How many replications each system has, if they exist already and so can run out."""
        return None

    def setup_steps(self, start: int) -> int:
        """How many timeouts a worker may take to get a system ready for replication `start`."""
        return int(self.sets_up)

    @property
    def call_steps(self) -> int:
        """How many timeouts a chunk may take to get from its deadline to its end."""
        return self.grain + self.sets_up

    def shape(self) -> dict[str, int]:
        """The settings that decide what one observation is."""
        return {}

    def files(self) -> list[str]:
        """Paths of files, other than Python's, that may hold its source."""
        return []

    def cautions(self, parameters: Sequence[Mapping[str, Any]]) -> dict[str, str]:
        """Warnings, by their keys, that need no replication."""
        return {}

    def reading(self) -> dict[str, str]:
        """Notes and warnings, by their keys, on how this call reads the output. A later call has its own."""
        return {}

    def check_needed(self, needed: Needed) -> None:
        """Refuse a question about a metric that the model's settings leave out."""

    def parameter_names(self) -> list[str]:
        """The parameters that it names, unless it takes any."""
        slots = signature(self.function)
        return [] if any(slot.kind == slot.VAR_KEYWORD for slot in slots.values()) else list(slots)

    def takes(self, key: str) -> bool:
        slots = signature(self.function)
        return key in slots or any(slot.kind == slot.VAR_KEYWORD for slot in slots.values())

    def may_vary_without_seed(self) -> bool:
        """Whether output that repeats, and is not constant, could still owe nothing to the seed."""
        return self.is_batched or "replication" in signature(self.function)

    @property
    def is_told_number(self) -> bool:
        """Whether it is given a replication's number that varies."""
        return "replication" in signature(self.function) and not self.one_run

    def other_number(self, replication: int) -> int:
        """The number of the first call, or for that call the second's. A table that it looks up has those rows."""
        return 0 if replication >= self.grain else self.grain

    @property
    def is_driven_by_number(self) -> bool:
        """Whether it is given the replication's number, and no seed, so that it must find its own streams."""
        return False

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        check_call(self.function, keys, (*self.reserved, *self.drawn_names), system)

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        raise NotImplementedError

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        """Refuse systems that the model cannot be called with."""
        seen = set()
        for name, given in zip(names, parameters):
            if (keys := tuple(given)) in seen:
                continue
            seen.add(keys)
            for key in keys:
                if key in self.reserved:
                    raise InputError(
                        f"System {name!r} has the parameter {key!r}, but simselect supplies that itself, for "
                        "each replication. Remove it, or rename it if it means something else."
                    )
            self.check_keys(keys, name)


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, functools.partial) else function


def reach_of(job: Job) -> Reach:
    """What the model's code leads to, and what it is given."""
    return Reach(job.model.function, [*job.parameters, job.model.drawn_objects])


def with_other_number(key: bytes, model: Model, replication: int) -> bytes:
    first_of_call = replication - replication % model.grain
    return streams.renumbered(key, model.other_number(replication) - first_of_call)


def key_of(job: Job, system: int) -> bytes:
    if job.streams is not None:
        name, shift = streams.name_and_shift(job.streams[system])
        key = streams.system_key(job.seed, name)
        may_shift = job.model.grain == 1 and not job.model.one_run  # Others' numbers count whole calls.
        return streams.renumbered(key, shift) if may_shift else key
    return streams.system_key(job.seed, None if job.crn else job.names[system])
