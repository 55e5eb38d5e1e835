"""What each release's fixtures hold. This uses the public interface only."""

import random
import sys
from statistics import NormalDist

import simselect as ss

NAMES = ["0", "1", "2", "3"]
DELTA = 0.5
PROCEDURES = {
    "kn": ss.KN(delta=DELTA),
    "paulson": ss.Paulson(delta=DELTA),
    "paulson-known": ss.Paulson(delta=DELTA, sigma=1),
    "kim": ss.Kim(delta=DELTA, standard="1"),
    "kim-known": ss.Kim(delta=DELTA, standard_mean=0.25),
    "bg": ss.BG(theta=2),
    "bem": ss.BEM(theta=2),
    "bechhofer": ss.Bechhofer(delta=DELTA, sigma=1),
    "rinott": ss.Rinott(delta=DELTA),
    "clark-yang": ss.ClarkYang(delta=DELTA),
    "nelson-matejcik": ss.NelsonMatejcik(delta=DELTA),
    "dudewicz-dalal": ss.DudewiczDalal(delta=DELTA),
    "bechhofer-turnbull": ss.BechhoferTurnbull(delta=DELTA, standard_mean=0.25),
    "nelson-goldsman": ss.NelsonGoldsman(delta=DELTA, standard="1"),
    "mss": ss.MSS(delta=DELTA),
    "envelope": ss.Envelope(delta=DELTA),
    "ocba": ss.OCBA(budget=200),
    "knowledge-gradient": ss.KnowledgeGradient(budget=200),
}
SMALL = {"square": {"at_most": 1.6, "tolerance": 0.4}}
QUESTIONS = {}  # How they sample may change, so what they stored is pinned, and not what they decide.
if hasattr(ss, "Best"):  # from 0.2.0
    QUESTIONS = {
        "best": ss.Best(delta=DELTA),
        "best-limited": ss.Best(delta=DELTA, m=2, subject_to=SMALL),
        "cheapest": ss.Cheapest(cost=[3, 1, 2, 4], subject_to=SMALL),
        "pareto": ss.Pareto(objectives={key: {"goal": "min", "delta": DELTA} for key in ("y", "square")}),
        "compare": ss.Compare(baseline="1", replications=20),
        "compare-precision": ss.Compare(precision={"y": 0.3, "square": "40%"}),
    }
WITH_CRN = ["kn", "kim", "bg", "clark-yang", "nelson-matejcik", "nelson-goldsman", "envelope", "ocba"]
SEEDS = range(6)


def normals(seed, count=2000):
    """Python promises that `random()` gives the same numbers in every version; NumPy does not."""
    uniform = random.Random(seed).random
    return [NormalDist().inv_cdf(uniform()) for _ in range(count)]


def output(seed, crn=False):
    shared, means = normals(f"{seed} shared"), normals(f"{seed} means", len(NAMES))
    return {
        name: [
            round(0.3 * mean + x + crn * common, 3) for x, common in zip(normals(f"{seed} {name}"), shared)
        ]
        for name, mean in zip(NAMES, means)
    }


def tell(selection, data, system, start, stop):
    values = data[system][start:stop]
    selection.tell(system, start, {"y": values, "square": [value * value for value in values]})


def finish(selection, data):
    while not selection.done:
        for request in selection.ask():
            tell(selection, data, request.system, request.start, request.stop)
    return selection.result()


def begin(procedure, data, share):
    """A selection that has used that share of its replications, and holds some that came early or past a gap."""
    wanted = share * finish(ss.Selection(procedure, NAMES, goal="min", metric="y"), data).replications
    selection = ss.Selection(procedure, NAMES, goal="min", metric="y")
    while selection.result().replications < wanted:
        request = min(selection.ask(), key=lambda request: request.start)
        tell(selection, data, request.system, request.start, request.start + 1)
    request = selection.ask()[-1]
    tell(selection, data, request.system, request.start + 2, request.start + 5)
    return selection


def decisions(label):
    """For each fixed set of data: the selected system, and each system's count and who eliminated it."""
    found = []
    for seed in SEEDS:
        crn, goal = label in WITH_CRN and seed >= 3, ("min", "max")[seed % 2]
        recorded = ss.Recorded(output(seed, crn))
        result = ss.select(recorded, None, PROCEDURES[label], goal=goal, crn=crn, seed=seed)
        found.append([result.selected, *([system.n, system.eliminated_by] for system in result.systems)])
    return found


def blocks(mean, rng, size):
    return mean + rng.random(size)


def long_run(mean, rng):
    while True:
        yield mean + rng.random()


def added_questions():
    """From 0.3.0."""
    return {
        "best-ranges": ss.Best(delta=2, ranges=(-6, 6)),
        "cheapest-delta": ss.Cheapest(cost=[3, 1, 2, 4], subject_to=SMALL, delta=1),
    }


def day(mean, rng, load=1):
    return load * mean + rng.random()


def added_results():
    """From 0.3.0."""
    options = {"goal": "min", "seed": 1, "workers": 0}
    conditions = ss.grid(mean=[0, 1], load=[1, 2])
    return {
        "search": ss.select(day, ss.space(mean=range(120)), ss.Best(delta=1), explore=100, **options),
        "conditions": ss.select(day, conditions, ss.Compare(baseline={"mean": 0}, replications=5), **options),
    }


def models():
    serve = "import sys\nfor line in sys.stdin: print(sum(map(float, line.split())) % 100, flush=True)"
    kept = {}
    if hasattr(ss, "space"):  # from 0.3.0
        kept["kept-command"] = ss.Command(["{python}", "-S", "-c", serve], request="{mean} {seed}")
    return kept | {
        "command": ss.Command(["{python}", "-S", "-c", "print({mean} + {seed} % 100 / 100)"]),
        "vectorized": ss.Vectorized(blocks, block=3),
        "steady-state": ss.SteadyState(long_run, batch=4, warmup=3),
        "recorded": ss.Recorded({"low": [0.1, 0.4], "high": [1.2, 1.7]}),
    }


def means_from(label, model):
    """Of two replications of two systems."""
    program = {"python": sys.executable} if label.endswith("command") else {}
    systems = {"low": {"mean": 0, **program}, "high": {"mean": 1, **program}}
    result = ss.select(model, systems, ss.OCBA(budget=4, n0=2), goal="max", seed=1, workers=0)
    return [system.mean for system in result.systems]
