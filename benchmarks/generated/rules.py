"""The special rules in the bounds, and how to switch each off to see whether the worlds need it.

docs/methods describes them under these names. An earlier release lacks these modules, so they are imported late.
"""

import pkgutil
from typing import Any, NamedTuple

import numpy as np

STATISTICS = "procedures.statistics"
PRECISION = "procedures.questions.sampling.compare"


class Switch(NamedTuple):
    """Giving the `attribute` of the `owner`, a module or a class, this value switches a rule off."""

    owner: str
    attribute: str
    off: Any


def _zeros_like_first(first: Any, *_: Any) -> Any:
    return np.zeros_like(first, float)


def _no_stretch(reach: Any, skewness: Any) -> float:
    return 1.0


def _no_width(values: Any, alpha: float) -> Any:
    return pkgutil.resolve_name("procedures.stats.intervals:Reach")(0, 0)


RULES = {
    "borrowed variance": Switch(f"{STATISTICS}.mean_leads", "borrowed_variance", _zeros_like_first),
    "one more term": Switch(f"{STATISTICS}.mean_leads", "EXTRA_TERMS", 0),
    "unseen steps": Switch("procedures.stats.shape", "UNSEEN_TERMS", 0),
    "own events": Switch("procedures.stats.shape", "ENOUGH_EVENTS", np.inf),
    "whole numbers": Switch(f"{STATISTICS}.samples:MetricAtLooks", "assumed_step", 0),
    "never differed": Switch(f"{STATISTICS}.mean_leads", "step_if_never_differed", _zeros_like_first),
    "lockstep": Switch(f"{STATISTICS}.mean_leads", "FEW", 0),
    "jumps": Switch("procedures.stats.steps:Steps", "jump", lambda steps, side: 0),
    "skewed limits": Switch(f"{STATISTICS}.widths", "stretch", _no_stretch),
    "doubted skewness": Switch(f"{STATISTICS}.samples", "SKEWNESS_DOUBT", 0),
    "two values": Switch(
        "procedures.stats.values_seen:ValuesSeen", "outcomes_about", lambda values, edge: None
    ),
    "few events": Switch(f"{STATISTICS}.widths", "PATIENCE_REPLICATIONS", 0),
    "doubted step": Switch("procedures.stats.steps", "STEP_DOUBT", 0),
    "second look": Switch("procedures.questions.cheapest_machine", "LEAST_LOOK_OF_LEADER", 0),
    "small gains": Switch("procedures.questions.pareto_machine", "NEGLIGIBLE_GAIN", np.inf),
    "whole variance": Switch(PRECISION, "larger_variance", lambda steins, whole: steins),
    "skewed precision": Switch(PRECISION, "stretch", _no_stretch),
    "Cochran": Switch(PRECISION, "COCHRAN", 0),
    "seldom varied": Switch(PRECISION, "FEW", 0),
    "tied precision": Switch(PRECISION, "UNSEEN_TERMS", 0),
    "tied differences": Switch(PRECISION, "DIFFERENCE_TERMS", 0),
    "skewed intervals": Switch("procedures.stats.intervals", "stretch", _no_stretch),
    "no change seen": Switch(f"{STATISTICS}.mean", "unseen_difference", _no_width),
}


def switch_off(name: str | None) -> None:
    if name is not None:
        rule = RULES[name]
        setattr(pkgutil.resolve_name(rule.owner), rule.attribute, rule.off)
