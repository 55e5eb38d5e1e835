"""What the trials have shown of each design, with no fitting: its means, and whether its output varies at all."""

from dataclasses import replace

import numpy as np
import scipy

from procedures.core.lattice import Lattice
from procedures.core.proposer import Round
from procedures.proposers.aim import Aim
from procedures.proposers.explorer import LEAST_COUNT
from procedures.stats.tally import Floats, Ints

TRIALS_BETWEEN_CHECKS = 10
LEAST_AGREEING = 3  # designs that gave the same on other streams, and again that gave it under another number


class Tried:
    """It also spares a model that has no noise from being repeated.

    Until some design has given two different outputs, one trial in ten is run again: the one that stood out most, as a
    rare event would. So noise that shows late is still found, and the repeating then begins.
    """

    def __init__(self) -> None:
        self.has_noise = False
        self._firsts: dict[tuple[int, ...], Floats] = {}  # each design's first replication
        self._sums: dict[tuple[int, ...], Floats] = {}
        self._counts: dict[tuple[int, ...], int] = {}
        self._unchecked: list[tuple[int, ...]] = []  # the new designs since the last check
        self._heeds_streams = False
        self._agreed_across_streams = 0
        self._agreed_within_trials = 0

    @property
    def is_noiseless(self) -> bool:
        return not self.has_noise and self._agreed_within_trials >= LEAST_AGREEING

    def add(self, designs: Ints, output: Floats) -> None:
        for design, rows in zip(map(tuple, designs.tolist()), output):
            is_new = design not in self._firsts
            if is_new:
                self._firsts[design] = rows[0]
                self._unchecked.append(design)
            self._sums[design] = self._sums.get(design, 0) + rows.sum(axis=0)
            self._counts[design] = self._counts.get(design, 0) + len(rows)
            self.has_noise |= bool((rows != self._firsts[design]).any())
            is_first_alike = bool((rows[0] == self._firsts[design]).all())
            self._heeds_streams |= not is_first_alike
            self._agreed_across_streams += is_first_alike and not is_new
            self._agreed_within_trials += len(rows) > 1

    def best(self, aim: Aim, lattice: Lattice) -> Ints:
        """The designs whose means meet any limits, the best first."""
        designs = np.array(list(self._sums), np.int64).reshape(-1, len(lattice.axes))
        if not len(designs):
            return designs
        means = np.array([total / self._counts[design] for design, total in self._sums.items()])
        order = np.argsort(-means[:, 0] if aim.prices is None else aim.costs(lattice, designs), kind="stable")
        for limit in aim.constraints:
            order = order[limit.sign * means[order, limit.column] >= limit.edge]
        return designs[order]

    def checked(self, proposed: Round, left: float) -> Round:
        """The round, as it should be run in view of what is known of the noise."""
        if self.has_noise:
            return self._lengthened(proposed, LEAST_COUNT, left) if self._may_go_by_number else proposed
        designs = proposed.designs
        if self.is_noiseless:
            designs = self._new(designs)
        if len(self._unchecked) >= TRIALS_BETWEEN_CHECKS and (self.is_noiseless or proposed.count == 1):
            designs = np.concatenate([designs[: max(len(proposed.designs) - 1, 1)], [self._oddest()]])
        if self.is_noiseless:  # Streams of their own give the trials most chances to meet a rare event.
            return Round(designs, np.arange(len(designs)), count=1)
        checking = Round(designs, proposed.blocks, proposed.count)
        return self._lengthened(checking, 2, left) if self._may_go_by_number else checking

    @property
    def _may_go_by_number(self) -> bool:
        """Whether its streams make no difference. Any noise then comes from the replication's number."""
        return not self._heeds_streams and self._agreed_across_streams >= LEAST_AGREEING

    @staticmethod
    def _lengthened(proposed: Round, count: int, left: float) -> Round:
        is_affordable = count * len(proposed.designs) <= left
        return replace(proposed, count=max(proposed.count, count)) if is_affordable else proposed

    def _new(self, designs: Ints) -> Ints:
        """A round must have a trial, so one stays if all have been tried."""
        distinct = dict.fromkeys(map(tuple, designs.tolist()))
        new = [design for design in distinct if design not in self._firsts]
        return np.array(new) if new else designs[:1]

    def _oddest(self) -> tuple[int, ...]:
        """Of the unchecked designs, the one that differs most from the tried design nearest to it."""
        unchecked, self._unchecked = self._unchecked, []
        designs = np.array(list(self._firsts))
        outputs = np.array(list(self._firsts.values()))
        own = np.arange(len(designs) - len(unchecked), len(designs))
        places = designs / np.maximum(np.ptp(designs, axis=0), 1)
        distances = scipy.spatial.distance.cdist(places[own], places)
        distances[np.arange(len(own)), own] = np.inf
        scales = np.maximum(np.ptp(outputs, axis=0), np.finfo(float).tiny)
        differences = np.abs(outputs[own] - outputs[distances.argmin(axis=1)]) / scales
        return unchecked[differences.max(axis=1).argmax()]
