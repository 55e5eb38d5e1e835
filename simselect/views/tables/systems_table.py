"""The table of a selection: a row for each system, with how far it is from the leader, and why it is out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from procedures.core.float_noise import tidied
from procedures.core.wording import listing
from simselect.records import Estimate, SystemResult
from simselect.views.facts.intervals import of_difference
from simselect.views.facts.metric_order import natural_order
from simselect.views.facts.numbered_names import LONG_NAME_CHARACTERS
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import Subject, System, row_numbers
from simselect.views.number_formats import UNKNOWN, format_for_intervals, format_for_values, with_span
from simselect.views.sheet import MOST_ROWS, SEE_ALL, WIDEST_TABLE_CHARACTERS, Column, TextTable
from simselect.views.tables.cells import centre_cell, span_cell
from workers.messages import VALUE

MOST_OTHER_STATISTICS = 4  # that get a column, though the question does not name them

OwnColumns = Mapping[str, Sequence[float | None]]  # by heading, an exact number for each system

ZERO_END = (
    "An interval in 'vs best other' always reaches 0, and that does not mean 'no difference'. One that ends at 0 shows "
    "the system to be the best, or not the best; only one that goes past 0 on both sides leaves that open."
)


def systems_table(subject: Ranking, systems: Sequence[SystemResult], own: OwnColumns) -> TextTable:
    """Long names give way to a column for each parameter, if all of those fit."""
    outcomes = [subject.outcome(system) for system in systems]
    middle = _columns_of_figures(subject, systems, own)
    if parameters := _parameters_in_place_of_names(systems):
        numbers = row_numbers(systems)
        first = Column("#", [str(number) for number in numbers.values()], is_words=True, is_key=True)
        last = Column("outcome", [outcome.by_row(numbers) for outcome in outcomes], is_words=True)
        table = TextTable([first, *parameters, *middle, last])
        if table.width <= WIDEST_TABLE_CHARACTERS:
            return table
    last = Column("outcome", [outcome.words for outcome in outcomes], is_words=True)
    return TextTable([names_column(systems), *_parameters_not_in_names(subject, systems), *middle, last])


def _columns_of_figures(subject: Ranking, systems: Sequence[SystemResult], own: OwnColumns) -> list[Column]:
    columns = []
    for heading, values in own.items():
        columns.append(Column(heading, ["" if value is None else f"{value:.12g}" for value in values]))
    optional = [*figures(subject, systems), *_own_figures(systems), _differences(subject, systems)]
    if subject.metric in subject.exact_metrics and subject.compared:
        optional = _exact_figures(subject, systems)
    columns += [column for column in optional if any(column.cells)]
    columns += _side_metrics(subject, systems)
    columns += [_of_statistic(subject, name, systems) for name in other_statistics(subject)]
    return columns


def notes_on_table(subject: Ranking, shown: Sequence[SystemResult]) -> Iterator[str]:
    if have_intervals(shown):
        yield (
            "'vs best other' is each system's mean minus the best of the other means. All its intervals hold together "
            f"with the probability above. {ZERO_END}"
        )
    if any(system.eliminated_by is not None for system in subject.systems):
        aside = (
            "" if subject.procedure.requirements.reference is None else " (the standard, that it is the best)"
        )
        yield (
            f"'Dropped' rules out that a system leads all the others by delta{aside}. It may still be a little better "
            "than the one that it was dropped against."
        )
    column = _differences(subject, shown)
    if any(column.cells) and subject.metric not in subject.exact_metrics:
        meaning = f"the difference in {subject.metric if subject.is_statistic(subject.metric) else 'mean'}"
        if subject.is_paired:
            meaning += " over the replications that both have"
        yield f"{column.heading!r} is {meaning}. Its {subject.level} interval only describes."
    if paired := subject.paired_means_in_words(subject.metric):
        yield paired
    measured = {metric for system in subject.systems[:MOST_ROWS] for metric in system.metrics}
    if subject.record.estimates:  # These lack an echoed parameter.
        measured &= subject.estimates.keys()
    others = natural_order(measured - {*subject.side_metrics, *other_statistics(subject)})
    others.sort(key=subject.is_statistic, reverse=True)
    if others:
        yield f"Also measured: {listing(others)}. {SEE_ALL}"


def other_statistics(subject: Ranking) -> list[str]:
    """The first few that the user defined, and that the question does not name."""
    named = (subject.record.metric, *subject.side_metrics)
    return [name for name in subject.record.statistics if name not in named][:MOST_OTHER_STATISTICS]


def parameter_values(systems: Sequence[System]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for system in systems for key in system.parameters)
    return {key: [system.parameters.get(key, "") for system in systems] for key in keys}


def names_list(keys: Iterable[str], systems: Sequence[System]) -> bool:
    """Whether every system's name gives each of these parameters."""
    return all(f"{key}=" in system.name for key in keys for system in systems)


def _parameter_cells(systems: Sequence[System]) -> dict[str, list[str]]:
    return {
        key: [tidied(str(value)) for value in values] for key, values in parameter_values(systems).items()
    }


def _varied(cells: dict[str, list[str]]) -> dict[str, list[str]]:
    return {key: column for key, column in cells.items() if len(set(column)) > 1}


def _parameters_in_place_of_names(systems: Sequence[System]) -> list[Column]:
    """A long name that only lists the parameters gives way to a column for each that varies."""
    varied = _varied(_parameter_cells(systems))
    tell_apart = len(set(zip(*varied.values()))) == len(systems)
    are_long = any(len(system.name) > LONG_NAME_CHARACTERS for system in systems)
    if are_long and tell_apart and names_list(varied, systems):
        return [Column(key, cells) for key, cells in varied.items()]
    return []


def _parameters_not_in_names(subject: Ranking, systems: Sequence[System]) -> list[Column]:
    """Of those that the procedure's settings name."""
    cells = _parameter_cells(systems)
    if names_list(_varied(cells), systems):
        return []
    return [Column(key, cells[key]) for key in subject.known_parameters if key in cells]


def names_column(systems: Sequence[System]) -> Column:
    return Column("system", [system.name for system in systems], is_words=True, is_key=True)


def have_intervals(systems: Sequence[System]) -> bool:
    """Whether each has an interval for its mean less the best of the others."""
    return systems[0].interval is not None


def figures(subject: Subject, systems: Sequence[System]) -> Iterator[Column]:
    """The columns that a result and an analysis share."""
    yield Column("n", [f"{system.n:,}" for system in systems])
    if subject.is_statistic(subject.metric):
        if subject.metric == subject.record.metric:
            yield _of_statistic(subject, subject.metric, systems)
        return
    means = [system.mean for system in systems]
    heading = "mean"
    if subject.has_paired_means(subject.metric) and any(mean is not None for mean in means):
        means = [subject.comparable(system, subject.metric).mean for system in systems]
        heading = "paired mean"
    mean = format_for_values(means)
    sd = format_for_values([max(system.sd or 0 for system in systems)])
    yield Column(heading, list(map(mean, means)))
    yield Column("sd", [sd(system.sd) for system in systems])
    if have_intervals(systems):
        cells = []
        for system, lead in zip(systems, subject.leads(systems)):
            low, high = system.interval or (None, None)
            cells.append(with_span(mean.signed(lead), mean.span(low, high)))
        yield Column("vs best other", cells)


def _exact_figures(subject: Subject, systems: Sequence[System]) -> list[Column]:
    """When the compared metric is a parameter, it has no deviation and no interval."""
    return [
        Column("n", [f"{system.n:,}" for system in systems]),
        Column(
            subject.metric, [tidied(str(system.parameters.get(subject.metric, ""))) for system in systems]
        ),
    ]


def _own_figures(systems: Sequence[SystemResult]) -> Iterator[Column]:
    """Those that only a few procedures give."""
    yield Column("wins", ["" if system.wins is None else f"{system.wins:,}" for system in systems])
    yield _numbers("weighted mean", [system.weighted_mean for system in systems])
    yield _numbers("variance estimate", [system.variance_estimate for system in systems])


def _differences(subject: Ranking, systems: Sequence[System]) -> Column:
    rows = [_compared(subject, system) for system in systems]
    number = format_for_intervals(of_difference(row).known_part for row in rows if row is not None)
    cells = []
    for row in rows:
        if row is None:
            cells.append("")
        else:
            difference = of_difference(row)
            cells.append(with_span(centre_cell(difference, number.signed), span_cell(difference, number)))
    return Column(f"vs {subject.base_role}", cells)


def _compared(subject: Ranking, system: System) -> Estimate | None:
    """Of many systems, only some have a recorded difference."""
    if subject.compared and subject.base_role == "leader" and subject.record.leader is not None:
        return subject.comparable(system, subject.metric)
    return subject.compared.get(system.name)


def _side_metrics(subject: Ranking, systems: Sequence[System]) -> Iterator[Column]:
    for metric in subject.side_metrics:
        has_figures = subject.compared or subject.is_statistic(metric)
        is_shown_already = has_figures and metric == (subject.record.metric or VALUE)
        if is_shown_already and not (metric in subject.limits and subject.has_paired_means(metric)):
            continue
        if subject.is_statistic(metric):
            yield _of_statistic(subject, metric, systems)
        elif metric in subject.limits:  # A limit is judged on each system's own mean.
            yield _numbers(metric, [subject.mean(system, metric) for system in systems])
        else:
            yield _numbers(metric, [subject.comparable(system, metric).mean for system in systems])


def _of_statistic(subject: Subject, name: str, systems: Sequence[System]) -> Column:
    values = [subject.mean(system, name) for system in systems]
    number = format_for_values(values)
    cells = [
        UNKNOWN if value is None and system.n else number(value) for system, value in zip(systems, values)
    ]
    return Column(name, cells)


def _numbers(heading: str, values: Sequence[float | None]) -> Column:
    number = format_for_values(values)
    return Column(heading, [number(value) for value in values])
