"""Where a system stands, in words."""

from collections.abc import Sequence
from typing import Any

from procedures.core.verdict import Standing
from procedures.core.wording import rounded_up

_WORDS = {
    Standing.NONE: "",
    Standing.SELECTED: "selected",
    Standing.CHOSEN: "chosen",
    Standing.LEADING: "leading",
    Standing.IN_CONTENTION: "in contention",
    Standing.BEHIND: "behind {against}",
    Standing.WITHIN_DELTA: "at most {detail} better than {against}",
    Standing.SEEMS_BEHIND: "seems behind {against}",
    Standing.TIED: "tied with {against}",
    Standing.MEETS: "meets the limits",
    Standing.MEETS_NARROWLY: "meets the limits, with too little room",
    Standing.NOT_SETTLED: "not settled",
    Standing.MISSES: "misses {detail}",
    Standing.SEEMS_TO_MISS: "seems to miss {detail}",
    Standing.TOO_LITTLE_ROOM: "too little room on {detail}",
    Standing.IN_DOUBT: "in doubt",
    Standing.DEARER: "dearer",
    Standing.AS_CHEAP_WITH_LESS_ROOM: "as cheap, with less room",
    Standing.AS_CHEAP_NOT_SETTLED: "as cheap, not settled",
    Standing.ON_THE_FRONT: "on the front so far",
    Standing.MATCHED: "matched by {against}",
    Standing.NEEDS_MORE: "needs {detail} more",
    Standing.NEEDS_ABOUT: "needs about {detail} more",
}


def outcome_words(standing: str, against: str | None, detail: Any) -> str:
    known = Standing(standing)
    return _WORDS[known].format(against=against, detail=_detail(known, detail))


def _detail(standing: Standing, detail: Any) -> str:
    match standing:
        case Standing.WITHIN_DELTA:
            return rounded_up(detail)
        case Standing.NEEDS_MORE | Standing.NEEDS_ABOUT:
            return f"{detail:,.0f}"
        case Standing.MISSES | Standing.SEEMS_TO_MISS | Standing.TOO_LITTLE_ROOM:
            return _side_of_limit(detail)
    return ""


def _side_of_limit(side: Sequence[Any]) -> str:
    metric, sign, edge = side
    return f"{metric} {'at least' if sign > 0 else 'at most'} {edge:.12g}"
