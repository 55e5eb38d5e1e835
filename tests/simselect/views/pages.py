"""Every kind of page, for any number of systems, with names that are long, alike and full of markup."""

import numpy as np

from simselect import KN, Best, Cheapest, Compare, Kim, Pareto, Rinott, Vectorized, analyze, grid, select

MARKUP = "<i>z</i> $a$ 日本</svg><script>document.title=1</script>"


def centre(rng, size, nurses, doctors=2):
    wait = 30 / nurses + 20 / doctors
    metrics = {
        "wait": wait + rng.normal(size=size),
        "cost": wait + 2 * nurses + 3 * doctors + rng.normal(size=size),
    }
    others = [MARKUP, *(f"utilisation of station {number}" for number in range(12))]
    return metrics | {name: rng.normal(1 / nurses, 0.1, size) for name in others}


def systems(k):
    if k == 2:
        return {
            f"the plan that was agreed in spring, with {n} nurses, {MARKUP}": {"nurses": n} for n in (2, 3)
        }
    return (
        grid(nurses=range(1, 6), doctors=range(1, 5))
        if k == 20
        else grid(nurses=range(1, 61), doctors=range(1, 51))
    )


def pages(k):
    def ask(procedure, given=None, **options):
        return select(
            Vectorized(centre, block=10), given or systems(k), procedure, seed=1, workers=0, **options
        )

    least, quick = (
        {"goal": "min", "metric": "cost"},
        {"wait": {"at_most": 21 if k == 2 else 15, "tolerance": 1}},
    )
    best = ask(Best(delta=0.3), **least)
    first, cost = best.systems[0].name, {"nurses": 2} if k == 2 else {"nurses": 2, "doctors": 3}
    compared = ask(Compare(baseline=first, replications=10))
    objectives = {"nurses": {"goal": "min"}, "wait": {"goal": "min", "delta": 2}}
    data = dict(zip((one.name for one in best.systems), compared.observations()["cost"].reshape(k, -1)))
    return {
        "best": best,
        "line": ask(KN(delta=0.5), grid(nurses=np.linspace(2, 8, k).round(4)), **least),
        "limited": ask(Best(delta=1, subject_to=quick), **least),
        "stopped": ask(Best(delta=0.001), max_replications=10 * k + 5, **least),
        "cheapest": ask(Cheapest(cost=cost, subject_to=quick)),
        "infeasible": ask(Cheapest(cost=cost, subject_to={"wait": {"at_most": -5, "tolerance": 1}})),
        "pareto": ask(Pareto(objectives=objectives)),
        "compare": compared,
        "means": ask(Compare(replications=10)),
        "standard": ask(Kim(delta=1, standard=first), **least),
        "intervals": ask(Rinott(delta=2), **least),
        "screen": analyze(data, goal="min"),
        "tukey": analyze(data, goal="min", method="tukey"),
        "changes": analyze(data, baseline=first),
    }
