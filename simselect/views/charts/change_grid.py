"""Every scenario by every metric, in one picture. It is HTML and not a drawing, so that long names wrap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simselect.records import Estimate
from simselect.views.charts.picture import Picture
from simselect.views.charts.svg import DARK_GREY
from simselect.views.facts.changes import Changes
from simselect.views.facts.differences import direction, is_unchanged, share
from simselect.views.facts.intervals import of_difference
from simselect.views.markup import render
from simselect.views.number_formats import UNKNOWN, percentage
from simselect.views.words.amounts import label_for

MOST_SYSTEMS_IF_ALL = 60
MOST_SYSTEMS = 20  # of a larger study
MOST_METRICS = 60
MOST_LEVEL_HEADINGS = 7  # More stand upright.
LOWER_RGB = "59, 130, 214"
HIGHER_RGB = "236, 140, 20"
FAINTEST = 0.08  # opacity
STRONGEST = 0.75
STRONGEST_CHANGE = 1.0  # of the baseline's mean


@dataclass(frozen=True)
class _Cell:
    """A cell shows one change. It is filled only if the change is clear."""

    text: str
    ink: str = DARK_GREY
    fill: str = "white"


def change_grid(subject: Changes) -> Picture:
    names = _systems(subject)
    metrics = subject.first_metrics(MOST_METRICS)
    cells = [[_cell(subject, subject.estimates[metric][name]) for name in names] for metric in metrics]
    labels = [label_for(subject, metric) for metric in metrics]
    # The longer list goes down the page.
    headings = names
    rows = list(zip(labels, cells))
    if len(names) > len(metrics):
        headings = labels
        rows = list(zip(names, map(list, zip(*cells))))
    are_upright = len(headings) > MOST_LEVEL_HEADINGS
    drawn = render("change_grid.html", headings=headings, rows=rows, are_upright=are_upright)
    caption = " ".join(_caption(subject, names, metrics))
    return Picture(f"Every change from {subject.base_in_words}", caption, drawn)


def _systems(subject: Changes) -> list[str]:
    if len(subject.bases) <= MOST_SYSTEMS_IF_ALL:
        return list(subject.bases)
    return [row.system for row in subject.extremes(subject.metric, MOST_SYSTEMS)]


def _cell(subject: Changes, row: Estimate) -> _Cell:
    if row.difference is None:
        return _Cell(UNKNOWN if of_difference(row).is_open else "")
    if is_unchanged(row):
        return _Cell("same")
    found = share(row, subject.base_row(row))
    text = f"{row.difference:+.3g}" if found is None else percentage(found)
    if not direction(row):
        return _Cell(f"({text})")
    strength = min(subject.size_of(row) / STRONGEST_CHANGE, 1) ** 0.5  # Small changes differ too.
    opacity = FAINTEST + strength * (STRONGEST - FAINTEST)
    colour = HIGHER_RGB if direction(row) > 0 else LOWER_RGB
    return _Cell(text, "#1c2128", f"linear-gradient(rgba({colour}, {opacity:.2f}) 0 0) white")


def _caption(subject: Changes, names: Sequence[str], metrics: Sequence[str]) -> Iterator[str]:
    yield "Blue is clearly lower, and orange clearly higher. A change in brackets is not clear."
    figure = "value" if subject.record.statistics else "mean"
    yield f"A percentage is of the baseline's {figure}."
    rows = [subject.estimates[metric][name] for metric in metrics for name in names]
    if any(row.difference and share(row, subject.base_row(row)) is None for row in rows):
        yield f"Where that {figure} may be 0, the change is in the metric's own units."
    if any(map(is_unchanged, rows)):
        yield "'Same' means that no change was seen in any replication."
    if len(names) < len(subject.bases):
        yield f"Of {len(subject.bases):,} systems, these are the highest and lowest on {subject.metric!r}."
    if len(metrics) < len(subject.estimates):
        which = f"first {len(metrics)}" if subject.reported else f"{len(metrics)} most changed"
        yield f"These are the {which} of {len(subject.estimates):,} metrics."
