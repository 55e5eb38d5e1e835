"""The table of uncertain inputs: each one's share of the variance, and what knowing it is worth."""

from collections.abc import Iterator

from procedures.core.wording import counted
from simselect.records import Influence
from simselect.views.facts.influences import Influences
from simselect.views.number_formats import share_in_percent
from simselect.views.sheet import Column, Part, TextTable, rows_to_print
from simselect.views.words.amounts import what
from simselect.views.words.inputs import at_least, gain_in_words, output_in_words


def inputs_table(influences: Influences) -> Iterator[Part]:
    """With the paragraph that says how to read it. There is none if no system's output varies."""
    inputs = influences.inputs[: rows_to_print(len(influences.inputs))]
    if not inputs:
        return
    columns = [Column("input", [one.name for one in inputs], is_words=True, is_key=True)]
    for system in influences.shown_systems:
        columns.append(Column(system, [_cell(one.rows[system]) for one in inputs], is_words=True))
    if influences.worth:
        gains = [gain_in_words(influences.worth[one.name]) for one in inputs]
        columns.append(Column("worth knowing", gains, is_words=True))
    yield TextTable(columns)
    yield " ".join(_how_to_read(influences, len(inputs)))


def _cell(row: Influence) -> str:
    share = share_in_percent(row.share)
    return f"{share} (at least {at_least(row.share_low)})" if row.share_low >= 0.01 else share


def _how_to_read(influences: Influences, inputs_shown: int) -> Iterator[str]:
    yield f"A percentage is the part of the variance of {output_in_words(influences)} that one input explains alone."
    yield "Each is estimated apart. The rest is the model's own noise, and what inputs do together."
    if influences.worth:
        yield f"The worth is how much better the {what(influences.metric)} is if the input is known first."
    if any(one.mean_low for one in influences.inputs) or any(row.low for row in influences.worth.values()):
        yield f"The lower bounds are approximate, at {influences.subject.level} confidence."
        yield "One that is 0 is left out."
    systems = len(influences.varying_systems) - len(influences.shown_systems)
    inputs = len(influences.inputs) - inputs_shown
    rest = [
        counted(count, f"more {noun}") for count, noun in ((systems, "system"), (inputs, "input")) if count
    ]
    if rest:
        yield f"`influence` has {' and '.join(rest)}."
