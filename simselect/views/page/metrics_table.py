"""Every metric of the leading systems, in one table that sorts."""

from collections.abc import Callable, Iterator
from typing import Any

from procedures.questions.parameters import is_number
from simselect.views.sheet import escaped, interval_formatter, signed
from simselect.views.subject import Subject
from simselect.views.systems_table import LONG_NAME, by_row

MOST_METRICS, MOST_PARAMETERS, LONGEST_VALUE = 200, 30, 200
# Each metric has its own tbody, headed by its name. Empty cells go last.
SORTING = """
for (const head of document.querySelectorAll('#metrics thead th')) head.onclick = () => {
  const sign = head.getAttribute('aria-sort') == 'ascending' ? -1 : 1;
  for (const other of head.parentNode.cells) other.removeAttribute('aria-sort');
  head.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
  const key = row => row.cells[head.cellIndex].dataset.v ?? row.cells[head.cellIndex].textContent;
  const order = (a, b) => !a - !b || sign * (isNaN(a - b) ? a.localeCompare(b, 'en', {numeric: true}) : a - b);
  for (const body of head.closest('table').tBodies)
    body.append(...[...body.rows].slice(1).sort((a, b) => order(key(a), key(b))));
};
"""


def _text(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"


def _cell(value: Any) -> str:
    return (
        f"<td>{_text(value)}</td>" if is_number(value) else f'<td class="words">{escaped(_text(value))}</td>'
    )


def _figure(
    centre: float | None,
    low: float | None,
    high: float | None,
    shown: str,
    number: Callable[[float | None], str],
) -> str:
    interval = "" if low is None else f" <small>{number(low)} to {number(high)}</small>"
    return "<td></td>" if centre is None else f'<td data-v="{centre:.10g}">{shown}{interval}</td>'


def _describing(subject: Subject) -> tuple[list[tuple[str, list[str]]], dict[str, str]]:
    """The columns that say which system a row is, and the parameters that are the same for all."""
    shown = subject.shown
    keys = list(dict.fromkeys(key for system in shown for key in system.parameters))
    values = {key: [system.parameters.get(key, "") for system in shown] for key in keys}
    varied = [key for key in keys if len(set(map(repr, values[key]))) > 1][:MOST_PARAMETERS]
    columns = [("#", [_cell(number) for number in range(1, len(shown) + 1)])]
    # A name that only lists several parameters would say all twice.
    is_listing = all(f"{key}=" in system.name for system in shown for key in varied)
    tells_apart = len({repr(row) for row in zip(*(values[key] for key in varied))}) == len(shown)
    if not (is_listing and tells_apart and len(varied) > 1):
        columns.append(
            ("system", [f'<td class="words name">{escaped(system.name)}</td>' for system in shown])
        )
    columns += [(key, list(map(_cell, values[key]))) for key in varied]
    if subject.costs:
        columns.append(("cost", [_cell(subject.costs[system.name]) for system in shown]))
    if getattr(shown[0], "wins", None) is not None:
        columns.append(("wins", [_cell(getattr(system, "wins", 0)) for system in shown]))
    same = [key for key in keys if len(set(map(repr, values[key]))) == 1][:MOST_PARAMETERS]
    return columns, {key: _text(values[key][0]) for key in same}


def metrics_table(subject: Subject) -> Iterator[str]:
    if not subject.estimates:
        return
    shown, marked, (columns, same) = subject.shown, set(subject.marked), _describing(subject)
    has_outcomes = any(subject.outcomes)
    has_base = any(row.difference is not None for rows in subject.estimates.values() for row in rows.values())
    header = [
        *(name for name, _ in columns),
        "n",
        "mean",
        *["difference"] * has_base,
        *["outcome"] * has_outcomes,
    ]
    note = f"n is the number of replications. The small figures are {subject.level} intervals"
    note += "." if subject.is_comparison else ", which only describe."
    note += f" Differences are from {subject.base!r}." * has_base
    if has_base and getattr(subject.record, "crn", False):
        note += " They are over the replications that both have, so go by them and not by two means."
    for count, of, noun in (
        (len(shown), len(subject.record.systems), "systems"),
        (MOST_METRICS, len(subject.estimates), "metrics"),
    ):
        note += f" These are the first {count:,} of {of:,} {noun}; the JSON form has them all." * (count < of)
    if same:
        note += f" All of these have {', '.join(f'{key} = {value}' for key, value in same.items())}."
    yield f'<h2>Every metric</h2><p class="note">{escaped(note)} <span class="screen">A heading sorts.</span></p>'
    heads = "".join(f"<th><button>{escaped(name)}</button></th>" for name in header)
    yield f'<div class="wide"><table id="metrics"><thead><tr>{heads}</tr></thead>'
    outcomes = [
        by_row(outcome, shown) if len(outcome) > LONG_NAME else outcome for outcome in subject.outcomes
    ]
    for metric in list(subject.estimates)[:MOST_METRICS]:
        rows = [subject.estimate(system, metric) for system in shown]
        mean = interval_formatter((row.low, row.high) for row in rows)
        gap = interval_formatter((row.difference_low, row.difference_high) for row in rows)
        yield f'<tbody><tr><th colspan="{len(header)}" scope="rowgroup">{escaped(metric)}</th></tr>'
        for place, row in enumerate(rows):
            cells = [*(column[place] for _, column in columns), f'<td data-v="{row.n}">{row.n:,}</td>']
            cells.append(_figure(row.mean, row.low, row.high, mean(row.mean), mean))
            cells += [
                _figure(
                    row.difference, row.difference_low, row.difference_high, signed(gap(row.difference)), gap
                )
            ] * has_base
            cells += [_cell(outcomes[place] if metric == subject.metric else "")] * has_outcomes
            if shown[place].n or metric == subject.metric:
                yield ('<tr class="marked">' if row.system in marked else "<tr>") + "".join(cells) + "</tr>"
        yield "</tbody>"
    yield "</table></div>"
