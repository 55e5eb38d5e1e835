"""Problems with known means, composed at random. A world follows from its number alone.

In each, one system is best, and its closest rivals are more than delta behind it, often by only a hair. So any other
answer is wrong. An event is put where missing it misleads: a jackpot in the best system, or a loss in its rival.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.generated.parts import Counts, Events, Floats, MostlyZero, Skewed, Usual, ZeroOne

PLAIN_FAMILIES = "Normal", "Skewed", "Mostly zero", "Counts", "0/1"
EVENT_FAMILIES = "Loss in one", "Jackpot in one", "Losses in all", "Jackpots in all"
FAMILIES = *PLAIN_FAMILIES, *EVENT_FAMILIES
SIZES = {2: 0.25, 3: 0.25, 5: 0.25, 10: 0.13, 30: 0.07, 100: 0.03, 300: 0.02}  # systems, and their chances
HAIR = 1.02  # deltas, by which the closest rivals are behind at least
MOST_DELTAS_BEHIND = 10
FIRST_BLOCK = 128  # replications
PILOT_REPLICATIONS = 8000  # from which the spread is found
PILOT_SEED = 2**31
# Each of these is drawn between the two ends, on a logarithmic scale.
GAPS = 0.1, 0.8  # from the best to its closest rivals, in spreads
EVENT_SIZES = 2, 100  # in spreads of the usual output
OWN_SHARES = 1e-6, 0.7  # under CRN
EVENT_CHANCES = 0.02, 0.3
LEAST_SPREADS = 0.002, 0.05  # of one system's standard deviation


@dataclass(frozen=True)
class World:
    """System 0 is the best, and system 1 is a `gap` behind it. No rival is closer."""

    number: int
    family: str
    crn: bool
    own_share: float  # of the variance of the normal values behind a system's output; the rest is shared
    usual: Usual
    direction: int  # 1 if more of the usual output is better, and -1 if less is
    sds: Floats  # by which each system's normal values are multiplied
    usual_means: Floats
    events: Events | None = None
    events_are_shared: bool = True
    gap: float = 0
    delta: float = 0
    goal_sign: int = 1  # The user sees the merit times this, in a unit and with an offset.
    unit: float = 1
    offset: float = 0

    @property
    def k(self) -> int:
        return len(self.usual_means)

    @property
    def goal(self) -> str:
        return "max" if self.goal_sign > 0 else "min"

    @property
    def merits(self) -> Floats:
        """The true means, so that larger is better."""
        return self.direction * self.usual_means

    def as_seen(self, merits: Floats) -> Floats:
        return self.offset + self.unit * self.goal_sign * merits + 0.0

    def merit(self, system: int, own: Floats, shared: Floats) -> Floats:
        """`own` and `shared` each have two rows of standard normal values: for the usual output, and for events."""
        z = math.sqrt(self.own_share) * own[0] + math.sqrt(1 - self.own_share) * shared[0]
        merit = self.direction * self.usual.output(self.usual_means[system], self.sds[system] * z)
        if self.events is None:
            return merit
        return merit + self.events.output(system, shared[1] if self.events_are_shared else own[1])

    def __str__(self) -> str:
        parts = [f"{self.k} systems", str(self.usual), f"a gap of {self.gap:.2g}", f"δ = {self.delta:.2g}"]
        if self.events is not None:
            parts.append(str(self.events))
        if self.crn:
            parts.append(f"CRN with {self.own_share:.2g} of the noise its own")
        return f"{self.family}: {'; '.join(parts)}"


class Run:
    """One macroreplication of a world. Every question, and every release, sees the same output."""

    def __init__(self, world: World, seed: int) -> None:
        self.world = world
        self.seed = seed
        self._held = [np.empty(0)] * world.k
        self._shared: dict[int, Floats] = {}

    def values(self, system: int, start: int, stop: int) -> Floats:
        while (held := len(self._held[system])) < stop:
            merit = self.world.merit(system, self._normals(held, system + 1), self._shared_normals(held))
            self._held[system] = np.append(self._held[system], self.world.as_seen(merit))
        return self._held[system][start:stop]

    def _normals(self, start: int, stream: int) -> Floats:
        rng = np.random.default_rng([self.world.number, self.seed, start, stream])
        return rng.standard_normal((2, start or FIRST_BLOCK))

    def _shared_normals(self, start: int) -> Floats:
        if start not in self._shared:
            self._shared[start] = self._normals(start, 0)
        return self._shared[start]


def generated(number: int, for_a_limit: bool = False) -> World:
    """The families take turns, each without CRN and then with it.

    CRN does not help to set a mean against a limit. So the gaps `for_a_limit` suit the spread of one system.
    """
    rng = np.random.default_rng(number)
    family = FAMILIES[number // 2 % len(FAMILIES)]
    crn = number % 2 == 1
    k = int(rng.choice(list(SIZES), p=list(SIZES.values())))
    usual = _usual(family if family in PLAIN_FAMILIES else _beside_events(rng), rng)
    has_unequal_sds = type(usual) is Usual and rng.random() < 0.5
    world = World(
        number,
        family,
        crn,
        own_share=_own_share(rng) if crn else 1,
        usual=usual,
        direction=int(rng.choice([-1, 1])),
        sds=rng.uniform(0.5, 1.5, k) if has_unequal_sds else np.ones(k),
        usual_means=np.full(k, usual.least_mean),
    )
    if family in EVENT_FAMILIES:
        world = _with_events(world, rng, for_a_limit)
    world = _with_gaps(world, rng, for_a_limit)
    return _in_some_unit(world, rng)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _beside_events(rng: np.random.Generator) -> str:
    """Output that varies smoothly hides an event best, so it is the likeliest."""
    return str(rng.choice(PLAIN_FAMILIES, p=[0.4, 0.3, 0.15, 0.15, 0]))


def _usual(family: str, rng: np.random.Generator) -> Usual:
    match family:
        case "Skewed":
            return Skewed(log_sd=rng.uniform(0.3, 1.6))
        case "Mostly zero":
            return MostlyZero(chance=_log_uniform(rng, 0.02, 0.5))
        case "Counts":
            return Counts(least_mean=_log_uniform(rng, 0.03, 30))
        case "0/1":
            return ZeroOne(least_mean=_log_uniform(rng, 0.01, 0.4))
    return Usual()


def _own_share(rng: np.random.Generator) -> float:
    return 0 if rng.random() < 0.1 else _log_uniform(rng, *OWN_SHARES)


def _spread(world: World, rng: np.random.Generator, for_a_limit: bool) -> float:
    """The standard deviation of the noise that a question has to see through."""
    pilot = Run(world, PILOT_SEED)
    best, rival = (pilot.values(system, 0, PILOT_REPLICATIONS) for system in (0, 1))
    own_spread = float(max(best.std(), rival.std()))
    least_spread = own_spread * _log_uniform(rng, *LEAST_SPREADS)
    return own_spread if for_a_limit else max(float((best - rival).std()), least_spread)


def _with_events(world: World, rng: np.random.Generator, for_a_limit: bool) -> World:
    """An event that hits all systems hits some less often, or less hard."""
    is_jackpot = world.family.startswith("Jackpot")
    misjudged = 0 if is_jackpot else 1
    hits_all = world.family.endswith("all")
    shares = rng.uniform(0.2, 1, world.k) if hits_all else np.zeros(world.k)
    shares[misjudged] = 1
    chances = np.full(world.k, _log_uniform(rng, *EVENT_CHANCES))
    size = _log_uniform(rng, *EVENT_SIZES) * _spread(world, rng, for_a_limit)
    sizes = np.full(world.k, size if is_jackpot else -size)
    if hits_all and rng.random() < 0.5:
        sizes *= shares
    else:
        chances *= shares
    events = Events(chances, sizes, vary_in_size=rng.random() < 0.5)
    return replace(world, events=events, events_are_shared=world.crn and rng.random() < 0.7)


def _with_gaps(world: World, rng: np.random.Generator, for_a_limit: bool) -> World:
    """The gap is a share of the spread, so that a system takes from some tens of replications to some thousands."""
    room = world.usual.most_mean - world.usual.least_mean
    gap = min(_spread(world, rng, for_a_limit) * _log_uniform(rng, *GAPS), room)
    deltas_behind = HAIR if rng.random() < 0.5 else _log_uniform(rng, HAIR, MOST_DELTAS_BEHIND)
    is_close = rng.random(world.k) < min(3 / world.k, 0.5)
    behind = gap * np.where(is_close, 1, 1 + rng.exponential(3, world.k))
    behind[:2] = 0, gap
    behind = np.minimum(behind, room)
    above_least = behind.max() - behind if world.direction > 0 else behind
    return replace(
        world, gap=gap, delta=gap / deltas_behind, usual_means=world.usual.least_mean + above_least
    )


def _in_some_unit(world: World, rng: np.random.Generator) -> World:
    """Half of the worlds keep their natural numbers, such as 0 and 1."""
    if rng.random() < 0.5:
        return replace(world, goal_sign=world.direction)
    unit = 10.0 ** rng.choice([-4, -2, 2, 3, rng.uniform(-3, 3)])
    offset = unit * rng.choice([0, 0, 100, rng.normal(0, 1000)])
    return replace(world, goal_sign=int(rng.choice([-1, 1])), unit=float(unit), offset=float(offset))
