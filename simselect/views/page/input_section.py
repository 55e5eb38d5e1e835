"""What the page has on uncertain inputs."""

from collections.abc import Iterator

from simselect.records import Kept
from simselect.views.charts.picture import Picture
from simselect.views.facts.influences import Influences
from simselect.views.facts.replications import Replications
from simselect.views.markup import render
from simselect.views.tables.inputs_table import inputs_table


def input_pictures(influences: Influences | None, kept: Kept) -> Iterator[Picture]:
    """A result from JSON has no replications, and so has only the table."""
    if influences is None:
        return
    from simselect.views.charts.against_inputs import against_inputs

    replications = Replications(influences.result, kept)
    if replications.are_kept:
        yield from against_inputs(influences, replications)
    if parts := list(inputs_table(influences)):
        table, caption = parts
        yield Picture("What each input explains", str(caption), render("inputs_table.html", given=table))
