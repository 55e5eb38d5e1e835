"""Which input matters most, in words. No order is claimed that the intervals do not show."""

from collections.abc import Iterator, Sequence

from procedures.core.wording import counted, joined
from simselect.views.facts.swings import Point, Swing, Swings
from simselect.views.number_formats import NumberFormat, format_for_intervals
from simselect.views.words.amounts import amount, mean_with_interval

MOST_CONTENDERS = 3  # named in a headline
MOST_TOLD = 4  # inputs, each in a sentence of its own
MOST_NAMED = 8  # inputs in one sentence

ONE_AT_A_TIME = (
    "Each input was changed alone, so this misses what inputs do together. The swings also depend on the ranges "
    "that were chosen."
)


def finding(swings: Swings, noun: str) -> str:
    """In one line. `noun` is what the metric is called."""
    if not swings.clear:
        return f"No input shows a clear change in the {noun}"
    contenders = swings.contenders
    if len(swings.all) == 1:
        return f"The {noun} runs {_run(swings, swings.all[0])}"
    lead = f"The {noun} depends most on"
    if len(contenders) < len(swings.may_be_widest):
        lead = f"Of the inputs seen to change it, the {noun} depends most on"
    if len(contenders) > MOST_CONTENDERS:
        return f"{lead} one of {len(contenders):,} inputs: the intervals cannot tell which"
    if len(contenders) > 1:
        return f"{lead} {_names(contenders, 'or')}: the intervals cannot tell which"
    return f"{lead} {contenders[0].input}: it runs {_run(swings, contenders[0])}"


def swings_in_words(swings: Swings, noun: str) -> Iterator[str]:
    """The inputs that clearly change the metric, the widest swing first, and then the others."""
    for place, swing in enumerate(swings.clear[:MOST_TOLD]):
        metric = "it" if place else f"the {noun}"
        yield f"Changing {swing.input} swings {metric} by {amount(*swing.interval)}, {_run(swings, swing)}."
    rest = [f"At the base, the {noun} is {mean_with_interval(swings.base_row)}."]
    if more := swings.clear[MOST_TOLD:]:
        rest.append(f"It also changes clearly with {_names(more, 'and')}.")
    if swings.clear and len(swings.contenders) > MOST_CONTENDERS:
        rest.append(f"The widest swing could be that of {_names(swings.contenders, 'or')}.")
    yield " ".join([*rest, *_without_a_clear_change(swings)])


def _without_a_clear_change(swings: Swings) -> Iterator[str]:
    others = [swing for swing in swings.all if not swing.is_clear]
    if unclear := [swing for swing in others if swing.points and not swing.is_unchanged]:
        yield f"No change is clear with {_names(unclear, 'or')}, though one may still be real."
    if unchanged := [swing for swing in others if swing.is_unchanged]:
        yield f"No replication changed it with {_names(unchanged, 'or')}, though a rare one might."
    if incomplete := [swing for swing in swings.all if not swing.is_complete]:
        yield f"It is unknown at some values of {_names(incomplete, 'and')}."


def level_format(swings: Swings, swing: Swing) -> NumberFormat:
    """For the metric's values at the two ends, with three digits of the swing."""
    return format_for_intervals([(swings.centre + swing.lowest.change, swings.centre + swing.highest.change)])


def _run(swings: Swings, swing: Swing) -> str:
    """Such as 'from 3.10 at arrivals=8 to 9.42 at arrivals=12'."""
    number = level_format(swings, swing)

    def at(point: Point) -> str:
        whose = "the base's " if point.is_base else ""
        return f"{number(swings.centre + point.change)} at {whose}{swing.input}={point.text}"

    first, last = swing.ends
    return f"from {at(first)} to {at(last)}"


def _names(swings: Sequence[Swing], conjunction: str) -> str:
    names = [swing.input for swing in swings[:MOST_NAMED]]
    if len(swings) > MOST_NAMED:
        names.append(counted(len(swings) - MOST_NAMED, "more input"))
    return joined(names, conjunction)
