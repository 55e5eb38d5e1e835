"""For which of a worker's differences the caller's value is sent, and which values the worker keeps."""

from typing import NamedTuple

from workers.inspection.marks import MAPPINGS, UNREADABLE
from workers.inspection.outline import Outline, Place
from workers.shipping.assignments import Assignments
from workers.shipping.changes import Differences
from workers.shipping.forms import ThisProcess
from workers.shipping.private_values import Sighting, is_private, may_be_output_folder, was_made_here
from workers.shipping.tags import Tags


class Choice(NamedTuple):
    """Departures from the rule, which the comparison has found to give the caller's numbers."""

    also: frozenset[Place] = frozenset()
    without: frozenset[Place] = frozenset()


class KeptValues:
    """The caller's value wins, unless it belongs to the caller's process or cannot be pickled.

    It hears of each worker's differences as they come in. What one worker keeps, every later one keeps too.
    """

    def __init__(self, callers: Outline, assignments: Assignments, tags: Tags, choice: Choice) -> None:
        self.choice = choice
        self.private: set[Place] = set()  # of which each process keeps its own
        self.folders: set[Place] = set()  # those of them that may be meant for a run's output
        self.unsendable: set[Place] = set()  # which differ, and cannot be pickled
        self.changed: set[Place] = set()  # by the user or by a run, and sent
        self.compiled_on_workers: set[Place] = set()  # functions that read those, in an earlier call
        self.workers_that_compiled: set[int] = set()
        self.unreadable = {place for place, entry in callers.items() if entry.mark.content == UNREADABLE}
        self._callers = callers
        self._writers = assignments.writers
        self._tags = tags
        self._sightings: dict[Place, dict[int, Sighting]] = {}  # of the first two workers
        self._process = ThisProcess()

    def hear(self, worker: int, differences: Differences) -> None:
        if any(difference.compiled_into for difference in differences.values()):
            self.workers_that_compiled.add(worker)
        for place in differences.keys() & self._callers.keys():
            sighting = differences[place].sighting
            if sighting is not None and len(self._sightings.setdefault(place, {})) < 2:
                self._sightings[place].setdefault(worker, sighting)

    @property
    def wants_second_worker(self) -> bool:
        return any(len(sightings) == 1 for sightings in self._sightings.values())

    def sort(self, differences: Differences) -> tuple[Differences, set[Place]]:
        """The differences that are edited one by one, and those of them for which the caller's value is sent."""
        left_by_a_run = self._find_private(differences)
        differences = self._by_key(differences, self.private | self.unreadable | left_by_a_run)
        for place in left_by_a_run:  # What the model made around it could only be sent whole.
            self.private.add(next(one for one in _way_to(place) if one in differences and self._writers(one)))
        kept = self.private | self.unsendable
        kept = (kept | self._flags_of(kept, differences)) - self.choice.also | self.choice.without
        sent = {place for place in differences if kept.isdisjoint(_way_to(place))}
        changed = {place for place in sent if place[:-1] not in differences}
        self.changed |= changed
        self.compiled_on_workers.update(*(differences[place].compiled_into for place in changed))
        return differences, sent

    def _find_private(self, differences: Differences) -> set[Place]:
        """Note those that an import makes. Return those that the model has made in the caller, on first use."""
        left_by_a_run = set()
        for place in differences.keys() & self._callers.keys() - self.private:
            value = self._callers[place].value
            sightings = list(self._sightings.get(place, {}).values())
            if sightings and is_private(place, value, sightings, self._process, place in self._tags):
                self.private.add(place)
                if may_be_output_folder(sightings[0]):
                    self.folders.add(place)
            elif not sightings and self._writers(place) and was_made_here(place, value, self._process):
                left_by_a_run.add(place)
        return left_by_a_run

    def _by_key(self, differences: Differences, staying: set[Place]) -> Differences:
        """A mapping with other keys is replaced whole. If an item has to stay, the other items are edited instead."""
        edited = dict(differences)
        for holder in {holder for place in staying for holder in _way_to(place[:-1])} & differences.keys():
            entry = self._callers[holder]
            is_mapping = type(entry.value) in MAPPINGS and not entry.has_fixed_parts
            if is_mapping and entry.mark.kind == differences[holder].now.kind:
                del edited[holder]
        return edited

    def _flags_of(self, kept: set[Place], differences: Differences) -> set[Place]:
        """`is_connected` is of no use without the connection that the same function makes."""
        makers = {writer for place in kept for writer in self._writers(place)}
        held = differences.keys() & self._callers.keys() if makers else ()
        return {one for one in held if type(self._callers[one].value) is bool and makers & self._writers(one)}


def _way_to(place: Place) -> list[Place]:
    """Its holders, from the outermost, and itself."""
    return [place[:length] for length in range(2, len(place) + 1)]
