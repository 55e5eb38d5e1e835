"""What the trials in and near a box say: a surface for each metric, and the designs that may be best on them."""

from dataclasses import dataclass, replace

import numpy as np

from procedures.proposers.aim import Aim
from procedures.proposers.box import Box
from procedures.proposers.features import Features
from procedures.proposers.responses import Summary, of_limit, of_objective
from procedures.proposers.surface import Surface, fit
from procedures.stats.tally import Floats, Ints

NEAR = 1.5  # box radii, within which a trial is fitted
MOST_FITTED = 1000  # trials
LEAST_FITTED = 100
STARTS = 200  # random designs that a climb may start from, beside the latest trials
LEAST_CLIMBS = 5  # steps, to which each axis adds one
MOST_CLIMBS = 25
MOVES = 10  # tried from each design in a step
MOVE_POWERS = (-1.7, -0.3)  # of ten: the range of a move's size, as a share of the box
FURTHER_AXES = (0, 1, 3)  # that a move changes on average, beside one
BY_DIFFERENCE = 0.2  # the share of moves that go by the difference of two designs
NEAR_LIMIT_ERRORS = 3  # standard errors, beyond one tolerance, within which a limit may bind
STEEP_SHARE = 0.2  # of the trials. When more are compressed, the ground is steep.
CAUTION = 0.7  # standard errors
LIMIT_CAUTION = 1.5  # standard errors, beyond those of a well-known design
WELL_KNOWN = 0.1  # the share of the fitted trials whose means on a limit are least in doubt
ELITE_SHARE = 0.08  # of the fitted trials
PENALTY = 1e3  # times the objective's spread, for each tolerance by which a limit is missed


@dataclass(frozen=True)
class Worlds:
    """Some possible surfaces. Each array of weights has a column for each world."""

    objective: Floats | None
    limits: list[Floats]
    room: Floats  # the tolerances by which a design must be inside the limits, in each
    is_wary: bool = False  # whether a design that has few trials around it needs more room


class Belief:
    def __init__(
        self,
        aim: Aim,
        box: Box,
        designs: Ints,
        summaries: list[Summary],
        least_variance: float,
        earlier: "Belief | None",
        rng: np.random.Generator,
    ) -> None:
        """`summaries` are of the objective, and then of each constraint."""
        self.aim = aim
        self.box = box
        self.features = Features(box, rng)
        fitted = _nearest(box, designs)
        self.designs = designs[fitted]
        shapes = self.features.of(self.designs)
        self._usual_shape = shapes.mean(axis=0)
        self.is_steep = False  # whether many trials are far worse than their noise could explain
        self.is_ruled_by_rare_events = False
        self.objective: Surface | None = None
        if aim.prices is None:
            summary = summaries[0].at(fitted)
            self.is_ruled_by_rare_events = least_variance > float(summary.own_variance.mean())
            responses = of_objective(summary, least_variance)
            self.is_steep = responses.compressed_share > STEEP_SHARE
            self.objective = fit(self.features, shapes, responses, earlier.objective if earlier else None)
        self.limits: list[Surface] = []
        for place, (constraint, summary) in enumerate(zip(aim.constraints, summaries[1:])):
            before = earlier.limits[place] if earlier else None
            expected = earlier.limit_means(self.designs, place) if earlier else None
            responses = of_limit(summary.at(fitted), constraint.edge, constraint.tolerance, expected)
            self.limits.append(fit(self.features, shapes, responses, before))
        self._least_doubts = [
            np.quantile(limit.deviations(shapes[-STARTS:]), WELL_KNOWN) for limit in self.limits
        ]
        spread = np.ptp(self.merits(self.designs, self.likeliest(np.zeros(1))))
        self._penalty = PENALTY * (float(spread) or 1.0)

    def likeliest(self, room: Floats) -> Worlds:
        def repeated(surface: Surface) -> Floats:
            return np.tile(surface.weights[:, None], len(room))

        return Worlds(
            repeated(self.objective) if self.objective else None, list(map(repeated, self.limits)), room
        )

    def wary(self, room: Floats) -> Worlds:
        """The design that seems to do most within the limits is often one where the fit errs in its favour."""
        return replace(self.likeliest(room), is_wary=True)

    def possible(self, rng: np.random.Generator, inflation: Floats, room: Floats) -> Worlds:
        """A world for each entry of `inflation`, by which its doubt is multiplied."""

        def drawn(surface: Surface) -> Floats:
            return surface.draws(rng, inflation)

        return Worlds(drawn(self.objective) if self.objective else None, list(map(drawn, self.limits)), room)

    def merits(self, designs: Ints, worlds: Worlds, shapes: Floats | None = None) -> Floats:
        """By design and world. Larger is better."""
        if worlds.objective is None:
            return np.tile(-self.costs(designs)[:, None], len(worlds.room))
        return (self.features.of(designs) if shapes is None else shapes) @ worlds.objective

    def costs(self, designs: Ints) -> Floats:
        return self.aim.costs(self.box.lattice, designs)

    def scores(self, designs: Ints, worlds: Worlds) -> Floats:
        """The merits, less a heavy penalty for too little room."""
        shapes = self.features.of(designs)
        scores = self.merits(designs, worlds, shapes)
        for place, constraint in enumerate(self.aim.constraints):
            means = shapes @ worlds.limits[place]
            if worlds.is_wary:
                doubts = self.limits[place].deviations(shapes) - self._least_doubts[place]
                means -= LIMIT_CAUTION * doubts.clip(min=0)[:, None]
            room = (means - constraint.edge) / constraint.tolerance
            scores = scores - self._penalty * np.maximum(worlds.room - room, 0)
        return scores

    @property
    def misfit(self) -> float:
        """How many times the noise the surfaces miss the trials by, in variance."""
        return max(surface.noise_factor for surface in filter(None, [self.objective, *self.limits]))

    def safest(self, designs: Ints, room: float) -> Ints:
        """The best of some designs, after taking off some of the doubt about how each compares with the others."""
        scores = self.scores(designs, self.wary(np.array([room])))[:, 0]
        if self.objective is not None:
            shapes = self.features.of(designs)
            scores -= CAUTION * self.objective.deviations(shapes - self._usual_shape)
        return designs[scores.argmax()]

    def elite(self, room: float) -> Ints:
        """The tried designs that look best."""
        scores = self.scores(self.designs, self.likeliest(np.array([room])))[:, 0]
        return self.designs[np.argsort(-scores, kind="stable")[: max(round(ELITE_SHARE * len(scores)), 1)]]

    def limit_means(self, designs: Ints, place: int) -> Floats:
        return self.features.of(designs) @ self.limits[place].weights

    def rooms(self, designs: Ints) -> Floats:
        """By design and constraint, in tolerances."""
        shapes = self.features.of(designs)
        rooms = np.zeros((len(designs), len(self.limits)))
        for place, (constraint, surface) in enumerate(zip(self.aim.constraints, self.limits)):
            rooms[:, place] = (shapes @ surface.weights - constraint.edge) / constraint.tolerance
        return rooms

    def doubt_in_limits(self, design: Ints) -> float:
        """The largest standard error of a limit's mean, in tolerances, among the limits that the design is near."""
        shapes = self.features.of(design[None])
        doubts = [0.0]
        for constraint, surface in zip(self.aim.constraints, self.limits):
            error = surface.deviations(shapes).item() / constraint.tolerance
            room = ((shapes @ surface.weights).item() - constraint.edge) / constraint.tolerance
            if abs(room - 1) < NEAR_LIMIT_ERRORS * error + 1:
                doubts.append(error)
        return max(doubts)

    def optima(self, worlds: Worlds, rng: np.random.Generator, known: Ints) -> Ints:
        """The best design in each world, by climbing. Every world may take any design that another has tried."""
        box = self.box
        candidates = np.concatenate([known, self.designs[-STARTS:], box.uniform(rng, STARTS)])
        inside = candidates[((candidates >= box.low) & (candidates <= box.high)).all(axis=1)]
        candidates = np.concatenate([known, inside])
        is_allowed = box.lattice.allowed(candidates)  # A design that was known may have failed since.
        candidates = candidates[is_allowed] if is_allowed.any() else self.designs
        scores = self.scores(candidates, worlds)
        best = candidates[scores.argmax(axis=0)]
        heights = scores.max(axis=0)
        for _ in range(min(LEAST_CLIMBS + len(box.centre), MOST_CLIMBS)):
            moved = moves(box, best.repeat(MOVES, axis=0), candidates, rng)
            moved = moved[box.lattice.allowed(moved)]
            if len(moved):
                scores = self.scores(moved, worlds)
                is_higher = scores.max(axis=0) > heights
                best[is_higher] = moved[scores.argmax(axis=0)[is_higher]]
                heights = np.maximum(heights, scores.max(axis=0))
        return best


def moves(box: Box, designs: Ints, others: Ints, rng: np.random.Generator) -> Ints:
    """A design near each. Some go by the difference of two `others`, which keeps any sum that `where` fixes."""
    count, axes = designs.shape
    widths = (box.high - box.low) * 10 ** rng.uniform(*MOVE_POWERS, (count, 1))
    steps = rng.standard_normal((count, axes)) * widths
    steps = (np.sign(steps) * np.ceil(np.abs(steps))).astype(np.int64)
    is_moved = rng.random((count, axes)) < rng.choice(FURTHER_AXES, (count, 1)) / axes
    is_moved[np.arange(count), rng.integers(axes, size=count)] = True
    moved = np.where(box.lattice.is_ordered, designs + steps, box.uniform(rng, count))
    moved = np.where(is_moved, moved, designs)
    by_difference = rng.random(count) < BY_DIFFERENCE
    pool = np.concatenate([designs, others[-count:]])
    differences = pool[rng.integers(len(pool), size=count)] - designs[rng.integers(count, size=count)]
    moved[by_difference] = (designs + differences * box.lattice.is_ordered)[by_difference]
    return box.snapped(moved)


def _nearest(box: Box, designs: Ints) -> Ints:
    """The places of the trials to fit, in order. Of too many, the latest are kept."""
    scaled = box.scaled(designs)
    # Among many axes, a trial that is a little outside on one is still of use.
    distances = (np.sum(scaled**4, axis=1) / max(scaled.shape[1] / 3, 1)) ** 0.25
    reach = max(NEAR, np.sort(distances)[:LEAST_FITTED][-1])
    return np.flatnonzero(distances <= reach)[-MOST_FITTED:]
