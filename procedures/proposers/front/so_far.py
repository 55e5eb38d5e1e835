"""The front among the designs that a search has tried, and how any design measures up to it."""

import numpy as np
import scipy

from procedures.core.lattice import Lattice
from procedures.proposers.front.belief import FrontBelief
from procedures.proposers.front.trade_off import Frame, TradeOff, is_on_front
from procedures.stats.tally import Bools, Floats, Ints

# These were set on `benchmarks/search/front_problems.py`.
CAUTION = 1.0  # standard errors that are taken off an estimate, as the designs that look best have been lucky
ROOM = 1.0  # tolerances inside the limits, that a design on the front has at least
MANY_OBJECTIVES = 4
ISOLATION_RANK = 8  # of the neighbour whose distance says how unusual a design's output is
CONFIRMING_ERRORS = 8  # standard errors inside a limit, at which confirming shows a design to meet it


class FrontSoFar:
    """Its figures are by design of the `belief`. If none seems to meet the limits, the nearest stands for the front."""

    def __init__(
        self, lattice: Lattice, trade_off: TradeOff, belief: FrontBelief, replications: float
    ) -> None:
        """`replications` are about how many confirming can give a finalist."""
        self._lattice = lattice
        self._trade_off = trade_off
        self._replications = replications
        self.belief = belief
        self.merits = self.merits_of(belief.designs, belief.means, CAUTION * belief.errors)
        self.shortfalls = self.shortfalls_of(belief.means, CAUTION * belief.errors, belief.sds)
        self.shortfalls[~lattice.allowed(belief.designs)] = np.inf
        self.eligible = np.flatnonzero(self.shortfalls == self.shortfalls.min())
        self.members = self.eligible[is_on_front(self.merits[self.eligible])]
        self.frame = Frame.around(self.merits[self.members], len(trade_off.metrics))

    def merits_of(self, designs: Ints, means: Floats, doubts: Floats) -> Floats:
        """The last index is the axis or the column, and in the result it is the objective."""
        merits = [
            (goal.sign * means[..., goal.column] - doubts[..., goal.column]) / goal.delta
            for goal in self._trade_off.metrics
        ]
        for goal in self._trade_off.parameters:
            merits.append(goal.sign * self._lattice.axes[goal.axis].numbers(designs[..., goal.axis]))
        return np.stack(merits, axis=-1)

    def shortfalls_of(self, means: Floats, doubts: Floats, sds: Floats) -> Floats:
        """The tolerances by which designs lack the room that confirming them will take, summed over the limits."""
        shortfalls = np.zeros(means.shape[:-1])
        for side in self._trade_off.constraints:
            room = side.sign * means[..., side.column] - doubts[..., side.column] - side.edge
            to_confirm = CONFIRMING_ERRORS * sds[..., side.column] / np.sqrt(self._replications)
            shortfalls += (np.maximum(ROOM * side.tolerance, to_confirm) - room).clip(min=0) / side.tolerance
        return shortfalls

    def best_on(self, rays: Floats) -> Ints:
        """A member for each ray."""
        return self.members[self.frame.reach(self.merits[self.members, None], rays).argmax(axis=0)]

    @property
    def doubts(self) -> Floats:
        """Each design's largest standard error, in deltas, or in tolerances on a limit that it may be short of."""
        belief = self.belief
        doubts = [belief.errors[:, goal.column] / goal.delta for goal in self._trade_off.metrics]
        for side in self._trade_off.constraints:
            errors = belief.errors[:, side.column] / side.tolerance
            room = (side.sign * belief.means[:, side.column] - side.edge) / side.tolerance
            doubts.append(np.where(np.abs(room - ROOM) < 2 * CAUTION * errors, errors, 0))
        return np.max(doubts, axis=0)

    @property
    def noise(self) -> float:
        """The standard deviation of one replication at a usual member, in deltas or tolerances, where it is largest."""
        sds = np.median(self.belief.sds[self.members], axis=0)
        noises = [sds[goal.column] / goal.delta for goal in self._trade_off.metrics]
        noises += [sds[side.column] / side.tolerance for side in self._trade_off.constraints]
        return float(max(noises))

    @property
    def roughness(self) -> float:
        """The share of the members around which a surface misses by more than delta, and by more than the noise."""
        misfits = self.belief.misfits[self.members]
        sds = self.belief.sds[self.members]
        are_missed = [
            misfits[:, goal.column] > np.maximum(sds[:, goal.column], goal.delta)
            for goal in self._trade_off.metrics
        ]
        return float(np.any(are_missed, axis=0).mean())

    @property
    def breadth(self) -> float:
        """Up to 1, for many objectives. With few, a design with unusual output is seldom near the front."""
        return min(len(self.frame.spans) / MANY_OBJECTIVES, 1)

    def isolation(self, among: Ints) -> Floats:
        """How far the merits of each of these designs are from those of the others, as a share of their spans."""
        merits = self.merits[among]
        spans = np.ptp(merits, axis=0)
        points = merits / np.where(spans > 0, spans, 1)
        distances, _ = scipy.spatial.KDTree(points).query(points, k=[min(1 + ISOLATION_RANK, len(among))])
        return np.asarray(distances[:, 0])

    def ranks(self) -> Ints:
        """Each design's, by its distance from the front or from having room, whichever ranks it lower.

        The members come first, as a design that only ties with them on one objective is at no distance either.
        """
        lags = self.frame.lags(self.merits, self.merits[self.members]).clip(min=0)
        ranks = [np.searchsorted(np.sort(figures), figures) for figures in (lags, self.shortfalls)]
        worst = np.max(ranks, axis=0)
        worst[self.members] = -1
        return np.argsort(np.lexsort([-self.isolation(np.arange(len(lags))), worst]))

    def lead_over(self, among: Bools) -> float:
        """By how many deltas the front is ahead of some designs; or how many tolerances nearer to having room."""
        least = self.shortfalls.item(self.members[0])
        if least > 0:
            return float(self.shortfalls[among].min(initial=np.inf)) - least
        others = self.merits[among & (self.shortfalls <= ROOM)]
        return float(self.frame.leads(self.merits[self.members], others).max()) if len(others) else np.inf

    def replications_to_confirm(self) -> Floats:
        """That each design would need to be shown to meet the limits. It is infinite if it seems to have no room."""
        belief = self.belief
        needed = np.zeros(len(belief.designs))
        for side in self._trade_off.constraints:
            room = (
                side.sign * belief.means[:, side.column] - CAUTION * belief.errors[:, side.column] - side.edge
            )
            has_room = room >= ROOM * side.tolerance
            errors = CONFIRMING_ERRORS * belief.sds[:, side.column] / np.where(has_room, room, 1)
            needed = np.maximum(needed, np.where(has_room, np.square(errors), np.inf))
        return needed
