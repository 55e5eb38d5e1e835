"""Objects that are both in a system's parameters and known to the model's own code.

The model may look for one by identity, which a copy would lose. Or it may change one, which only a copy keeps from the
next replication. One replication on copies, for each class of object, shows whether they are changed.
"""

import contextlib
import copy
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import cloudpickle

from workers.inspection import bulk
from workers.inspection.generators import generators_among
from workers.inspection.reach import Reach, holds_own_state
from workers.inspection.seeding import Seeding, put_back
from workers.messages import Job
from workers.models.model import key_of
from workers.models.output.columns import Output
from workers.models.streams import borrowed_globals
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Rows


def to_pass_uncopied(job: Job, reach: Reach) -> dict[int, Any]:
    """By id. One that holds a generator is still copied, as that names the generator's stream."""
    known = reach.known_parameters()
    if reach.parameter_generators:
        known = {key: value for key, value in known.items() if not _holds_generator(value)}
    untried = {type(value) for value in known.values()} - {object}
    changed: set[type] = set()
    for system, given, source in _candidates(job):
        if not untried:
            break
        inside = bulk.contents(dict(given), holds_own_state)
        held = [value for key, value in inside.items() if key in known]
        if untried.intersection(map(type, held)):
            untried.difference_update(map(type, held))
            changed |= _changed_by_replication(_always_drawing(job, source, given), reach, system, held)
    return {key: value for key, value in known.items() if type(value) not in changed}


def _candidates(job: Job) -> Iterator[tuple[int, Mapping[str, Any], Rows | None]]:
    """Each system with its parameters; and then the first system with each row of a source that holds objects."""
    for system, parameters in enumerate(job.parameters):
        yield system, parameters, None
    for source in () if job.model.uncertain is None else job.model.uncertain.sources:
        if isinstance(source, Rows) and source.objects is not None:
            # A worker may know only some of a search's trials.
            first = next((system for system, name in enumerate(job.names) if name), 0)
            yield from ((first, source.row(place), source) for place in range(source.count))


def _always_drawing(job: Job, source: Rows | None, row: Mapping[str, Any]) -> Job:
    """The job, with only that row left in the source."""
    if source is None:
        return job
    one_row = replace(source, values={name: [value] for name, value in row.items()})
    sources = tuple(one_row if one is source else one for one in job.model.uncertain.sources)
    return replace(job, model=job.model.with_uncertain(Uncertain(sources)))


def _holds_generator(value: Any) -> bool:
    return bool(generators_among(bulk.contents(value, holds_own_state).values()))


def _changed_by_replication(job: Job, reach: Reach, system: int, held: list[Any]) -> set[type]:
    """The classes of the objects that the system's first replication changes."""
    try:
        copies = copy.deepcopy(held)
        before = cloudpickle.dumps(copies)
    except Exception:  # They are passed as they are in any case.
        return set()
    seeding = Seeding(reach.generators, {id(value): stand_in for value, stand_in in zip(held, copies)})
    watched = seeding.watch()
    with borrowed_globals(), contextlib.suppress(Exception):  # It may fail for want of the object itself.
        job.model.sampler(job, 1, seeding).again(system, 0, key_of(job, system), Output(job.needed))
    for states in watched.values():
        put_back(states)
    with contextlib.suppress(pickle.PicklingError, TypeError, RecursionError):
        if cloudpickle.dumps(copies) == before:
            return set()
    return set(map(type, held))
