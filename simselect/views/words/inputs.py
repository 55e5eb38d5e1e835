"""What the uncertain inputs do, in words."""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context

from procedures.core.wording import counted, joined, listing
from simselect.records import AnalysisRecord, Estimate, ResultRecord, Switch, Worth
from simselect.views.facts.influences import Influences, InputShares
from simselect.views.facts.spread import LEAST_REPLICATIONS
from simselect.views.number_formats import (
    LARGEST_WITHOUT_EXPONENT,
    SMALLEST_WITHOUT_EXPONENT,
    format_for_intervals,
    share_in_percent,
)
from simselect.views.words.amounts import what

MOST_DESCRIBED = 4  # inputs, with their distributions
MOST_NAMED = 3  # inputs after the first, or stretches of one input
MOST_SCENARIOS = 8
GAIN_DIGITS = 2
STANDS_OUT = 2  # times the next share
LEAST_IN_HEADLINE = 0.15  # Beside a smaller share, others may do far more together.
MAY_ACT_TOGETHER = "may still act together with others"


def drawn_inputs(record: ResultRecord | AnalysisRecord) -> str:
    """For any question."""
    if not isinstance(record, ResultRecord) or not record.uncertain:
        return ""
    if len(record.uncertain) > MOST_DESCRIBED:
        drawn = listing([one.input for one in record.uncertain])
    else:
        sources: dict[frozenset[str], str] = {}
        for one in record.uncertain:
            names = (one.input, *one.drawn_with)
            sources.setdefault(frozenset(names), f"{joined(names)} from {one.drawn_from}")
        drawn = joined(list(sources.values()))
    return f"Each replication drew {drawn}. So the figures are over that uncertainty too."


def first_input(influences: Influences | None) -> str:
    """To follow a headline. With one input, or none that stands out, there is nothing to add."""
    if influences is None or len(influences.inputs) < 2:
        return ""
    if deciding := _other_deciding_input(influences):
        return f". The choice seems to turn most on {deciding}"
    if not influences.seen:
        return ""
    first, second, *_ = influences.inputs
    stands_out = influences.clear_first or first.mean >= STANDS_OUT * second.mean
    if not stands_out or first.mean < LEAST_IN_HEADLINE:
        return ""
    return f". The input that {_matters(influences)} most is {first.name}"


def _other_deciding_input(influences: Influences) -> str | None:
    """A cost that all the contenders pay can have the largest share, and yet decide nothing."""
    deciding = influences.deciding_input
    return None if deciding == influences.inputs[0].name else deciding


def _matters(influences: Influences) -> str:
    return "matters" if influences.clear_first else "seems to matter"


def inputs_in_words(influences: Influences) -> Iterator[str]:
    """Each is a paragraph."""
    paragraphs = (_which_matter, _in_single_replications, _where_the_choice_switches, _what_knowing_is_worth)
    return filter(None, (" ".join(sentences(influences)) for sentences in paragraphs))


def at_least(share: float) -> str:
    """Rounded down, so that it is still a bound."""
    return f"{math.floor(100 * share)}%"


def output_in_words(influences: Influences) -> str:
    return f"the change in {influences.metric}" if influences.are_of_differences else influences.metric


def _which_matter(influences: Influences) -> Iterator[str]:
    if not influences.inputs:
        return
    variance = f"the variance of {output_in_words(influences)}"
    if not influences.seen:
        yield f"No input is seen to explain {variance} alone. Noise may hide one, and each {MAY_ACT_TOGETHER}."
        return
    first, *others = influences.seen
    if len(influences.inputs) == 1:
        yield f"The input {first.name} explains {_share(first)} of {variance}{_whose(influences, first)}."
        return
    yield f"Of the inputs, {first.name} {_matters(influences)} most on its own."
    yield f"It explains {_share(first)} of {variance}{_whose(influences, first)}."
    if others:
        named = [f"{one.name} ({_share(one, with_bound=False)})" for one in others[:MOST_NAMED]]
        more = [f"{len(others) - MOST_NAMED} more"] if len(others) > MOST_NAMED else []
        yield f"Next {'is' if len(others) == 1 else 'are'} {joined(named + more)}."
    if deciding := _other_deciding_input(influences):
        yield f"But the choice among the systems seems to turn most on {deciding}."
    if unseen := [one.name for one in influences.inputs if not one.is_seen]:
        names = joined(unseen) if len(unseen) <= MOST_NAMED else f"the other {len(unseen):,}"
        yield f"Little or nothing is seen of {names} alone, but an input {MAY_ACT_TOGETHER}."
    if sum(one.mean for one in influences.inputs) < 0.5:
        yield "Most of the variance seems to be noise, or what inputs do together."
    if any(one.drawn_with for one in influences.result.uncertain):
        yield (
            "An input from a table is credited with all that it tells of the other columns too. So those shares "
            "overlap, may add up to over 100%, and do not say what changing one input would do."
        )


def _share(shares: InputShares, with_bound: bool = True) -> str:
    rows = sorted(shares.rows.values(), key=lambda row: row.share)
    least, most = share_in_percent(rows[0].share), share_in_percent(rows[-1].share)
    if least != most:
        return f"up to {most}" if rows[0].share < 0.01 else f"{least} to {most}"
    low = min(row.share_low for row in rows)
    return f"{most} (at least {at_least(low)})" if with_bound and low >= 0.01 else f"about {most}"


def _whose(influences: Influences, shares: InputShares) -> str:
    if len(shares.rows) > 1:
        is_alike = len({share_in_percent(row.share) for row in shares.rows.values()}) == 1
        return "" if is_alike else ", depending on the system"
    return f" with {next(iter(shares.rows))!r}" if len(influences.result.systems) > 1 else ""


def _in_single_replications(influences: Influences) -> Iterator[str]:
    sentences = [*_how_often(influences), *_how_widely(influences)]
    if sentences:
        yield from sentences
        yield "That counts any noise of the model's own, as well as the inputs."


def _how_widely(influences: Influences) -> Iterator[str]:
    """The mean's interval is far narrower, and is easily taken for this."""
    estimates = influences.subject.estimates[influences.metric]
    spans = {}
    for system in influences.shown_systems:
        row = estimates[system]
        span = (row.difference_p5, row.difference_p95) if influences.are_of_differences else (row.p5, row.p95)
        if row.n >= LEAST_REPLICATIONS and None not in span:
            spans[system] = span
    if spans:
        number = format_for_intervals(spans.values(), digits=2)
        parts = [f"from {number.span(*span)} with {system!r}" for system, span in spans.items()]
        yield f"In the middle 90% of replications, {output_in_words(influences)} runs {joined(parts)}."


def _how_often(influences: Influences) -> Iterator[str]:
    """Ties count for neither system."""
    subject = influences.subject
    goal = subject.goal(influences.metric)

    def share(row: Estimate) -> float | None:
        return row.share_above_baseline if goal == "max" else row.share_below_baseline

    rows = subject.estimates[influences.metric].values()
    known = [row for row in rows if share(row) is not None and row.n >= LEAST_REPLICATIONS]
    known.sort(key=lambda row: -(share(row) or 0))
    if not known:
        return
    first, *others = known[:MOST_SCENARIOS]
    verb = "beats" if goal else "is below"
    parts = [f"{first.system!r} {verb} the baseline in {share_in_percent(share(first))} of replications"]
    parts += [f"{row.system!r} in {share_in_percent(share(row))}" for row in others]
    if len(known) > MOST_SCENARIOS:
        parts.append(f"the other {len(known) - MOST_SCENARIOS:,} no more often")
    yield f"On {influences.metric}, {joined(parts)}."


def _where_the_choice_switches(influences: Influences) -> Iterator[str]:
    if not influences.worth or not influences.worth[None].picks:
        return
    yield f"Over all the draws, {influences.worth[None].leader!r} leads on the {what(influences.metric)}."
    switching = [row for row in influences.worth.values() if row.switches]
    if not switching:
        yield "No value of any one input is shown to make another system better, though one may."
    for row in switching[:MOST_NAMED]:
        for switch in row.switches[:MOST_NAMED]:
            yield f"{switch.system!r} is better where {row.input} is {_stretch(switch)}."
    if len(switching) > MOST_NAMED or any(len(row.switches) > MOST_NAMED for row in switching):
        yield "The JSON form has more such switches."


def _stretch(switch: Switch) -> str:
    start, end = (_value(edge) for edge in (switch.start, switch.end))
    about = "about " if float in (type(switch.start), type(switch.end)) else ""
    if start == end or bool in (type(switch.start), type(switch.end)):
        return start or end
    if not start:
        return f"{about}{end} or less"
    return f"from {about}{start} to {end}" if end else f"{about}{start} or more"


def _value(edge: float | str | None) -> str:
    if edge is None:
        return ""
    return repr(edge) if isinstance(edge, str | bool) else f"{edge:,.12g}"


def gain_in_words(row: Worth) -> str:
    """Such as '0.24 (at least 0.21)'. The bound is rounded down."""
    value = _rough(row.value, ROUND_HALF_EVEN) if row.value else "none seen"
    return f"{value} (at least {_rough(row.low, ROUND_FLOOR)})" if row.low else value


def _rough(amount: float, rounding: str) -> str:
    rounded = Context(GAIN_DIGITS, rounding).create_decimal(repr(amount))
    return (
        f"{rounded:,f}"
        if SMALLEST_WITHOUT_EXPONENT < amount < LARGEST_WITHOUT_EXPONENT
        else f"{float(rounded):g}"
    )


def _what_knowing_is_worth(influences: Influences) -> Iterator[str]:
    of_all = influences.worth.get(None)
    if of_all is None or not of_all.picks:
        return
    is_lone = len(influences.worth) == 2
    inputs = influences.result.uncertain[0].input if is_lone else "all the inputs"
    if not of_all.low and not any(row.switches for row in influences.worth.values()):
        yield f"Knowing {inputs} before choosing is not shown to gain anything, though it may."
        return
    verb = "raise" if influences.result.goal == "max" else "lower"
    noun = what(influences.metric)
    yield f"Knowing {inputs} before choosing would {verb} the {noun} by about {gain_in_words(of_all)}."
    picks = sorted(of_all.picks.items(), key=lambda pick: -pick[1])
    told = [f"{name!r} at {share_in_percent(share)}" for name, share in picks[:MOST_NAMED]]
    told[0] += " of the draws"
    more = [counted(len(picks) - MOST_NAMED, "other") + " at the rest"] if len(picks) > MOST_NAMED else []
    yield f"One would then choose {joined(told + more)}."
    if not is_lone and (best := influences.deciding_input):
        yield f"Of single inputs, {best} seems most worth knowing, at about {gain_in_words(influences.worth[best])}."
