"""From all that a program gave for one replication to its answer. Whatever is passed over is named in a finding."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workers.messages import BARE, VALUE
from workers.models.programs import answers
from workers.models.programs.answers import NoSuchColumn, Unreadable
from workers.models.programs.rows import Cell, Table, json_values, looks_like_a_row, table_in
from workers.reducing import (
    CHOICES,
    NOTE,
    UNREDUCED,
    Reduce,
    Way,
    gaps_warning,
    reduced,
    uses_the_last,
    way_for,
)

MOST_MATCHES = 2  # such as a warm-up's and a final one. More are likely rows, and get a warning.
SET_REDUCE = f"To combine them, or to say that the last is meant, set reduce to {CHOICES}."
SEVERAL_ROWS = (
    "The program gives several {what} for one replication, and only the last is used. " + SET_REDUCE
)
ROWS_ABOVE = (
    "Some lines above the program's last table look like rows too, and were taken for logs. Print one table, and send "
    "logs to stderr."
)
_TOTALS = re.compile(r"(total|sum|mean|average)s?:?", re.IGNORECASE)
HAS_LISTS = f"If a list has a value for each customer or time step, set reduce to {CHOICES}."


@dataclass
class Answer:
    value: Any
    logs: list[str] = field(default_factory=list)  # the lines that are no part of it
    findings: dict[str, str] = field(default_factory=dict)


def answer_in(text: str, verb: str, patterns: Mapping[str, str] | None, reduce: Reduce | None) -> Answer:
    if patterns:
        return _of_patterns(text, verb, patterns, reduce)
    if reduce is not None:
        return _of_table(table_in(text, verb), verb, reduce)
    lines = text.strip().splitlines()
    if (found := answers.final_answer(lines)) is None:
        return _of_one_row(text, verb)
    value, start = found
    return Answer(value, lines[:start], _passed_over(value, lines[:start]))


def _of_patterns(text: str, verb: str, patterns: Mapping[str, str], reduce: Reduce | None) -> Answer:
    answer = Answer({})
    for metric, pattern in patterns.items():
        matches = answers.matches(metric, pattern, text, verb)
        way = None if reduce is None else way_for(reduce, metric)
        wanted = matches[-1:] if uses_the_last(reduce, metric) else matches
        numbers: list[Cell] = [answers.number_matched(metric, pattern, match, verb) for match in wanted]
        answer.value[metric] = _combined(metric, numbers, way or "last", answer)
        if way is None and len(matches) > MOST_MATCHES and len(set(matches)) > 1:
            kind = UNREDUCED if reduce is None else "matches "
            what = f"matches of the pattern for {metric!r}"
            answer.findings[f"{kind}{metric}"] = SEVERAL_ROWS.format(what=what)
    return answer


def _of_table(table: Table, verb: str, reduce: Reduce) -> Answer:
    answer = Answer({}, table.logs)
    names = [name or VALUE for name in table.columns]
    if not isinstance(reduce, str) and set(reduce).isdisjoint(names):
        raise NoSuchColumn(f"{verb} the columns {names!r:.300}, but reduce names only {list(reduce)!r:.200}.")
    answer.findings |= _doubts_about_lines(table, names, reduce)
    for name, cells in table.columns.items():
        _check_rows(name, cells, verb, answer)
        if (way := way_for(reduce, name)) is None:
            answer.findings[f"{NOTE}left out {name}"] = (
                f"The column {name!r} is left out, as reduce does not name it."
            )
        elif (label := next((cell for cell in cells if isinstance(cell, str)), None)) is None:
            answer.value[name] = _combined(name, cells, way, answer)
        else:
            answer.value[name] = _label(name, label, cells, verb, answer)
    for name in () if isinstance(reduce, str) else reduce.keys() - names:
        answer.findings[f"no column {name}"] = (
            f"reduce names {name!r}, but some replications gave no such column."
        )
    answer.value = answer.value.get(BARE, answer.value)
    return answer


def _doubts_about_lines(table: Table, names: list[str], reduce: Reduce) -> dict[str, str]:
    findings = {}
    for name, cells in table.columns.items():
        if (
            name in table.mixed
            and cells
            and not isinstance(cells[0], str)
            and not uses_the_last(reduce, name)
        ):
            findings[f"mixed {name}"] = (
                f"JSON objects with different keys have {name!r}, and all were reduced together. If one of them holds "
                "settings or a summary, print it to stderr."
            )
    if any(looks_like_a_row(line, names) for line in table.logs):
        findings["rows above"] = ROWS_ABOVE
    if table.has_logs_among_rows:
        findings[f"{NOTE}logs"] = "Lines among the program's numbers that are no numbers were taken for logs."
    first = next(iter(table.columns.values()), [])
    if len(names) > 1 and len(first) > 1 and first[-1] is None and first.count(None) == 1:
        findings["totals"] = (
            f"The program's last row alone has no {names[0]!r}. If it holds totals, leave it out."
        )
    return findings


def _check_rows(name: str, cells: list[Cell], verb: str, answer: Answer) -> None:
    """A line of totals or a log can be as wide as the table."""
    labels = [cell for cell in cells if isinstance(cell, str)]
    if len(cells) > 1 and labels and labels[-1] is cells[-1] and _TOTALS.fullmatch(labels[-1]):
        raise Unreadable(
            f"{verb} a last row headed {labels[-1]!r}, which would be reduced with the rest. Leave it out."
        )
    if labels and any(isinstance(cell, float) for cell in cells):
        answer.findings[f"words {name}"] = (
            f"The column {name!r} has words among its numbers in some replications, so those have no value for it. If "
            "such a line is a log, it was reduced with the rows: print it to stderr."
        )


def _combined(name: str, cells: list[Cell], way: Way, answer: Answer) -> float:
    if not cells:
        return 0.0 if way == "sum" else math.nan
    values = np.array(cells, float)
    if way != "last" and np.isnan(values).any():
        answer.findings |= gaps_warning(name)
    return reduced(values, np.zeros(1, np.int64), way).item()


def _label(name: str, label: str, cells: list[Cell], verb: str, answer: Answer) -> str:
    """A column with words stands as one of them, which is an error only if the metric is needed."""
    if answers.has_decimal_comma(label):
        raise Unreadable(f"{verb} {label!r} for {name!r}. {answers.LOCALE_ADVICE}")
    if not any(isinstance(cell, float) for cell in cells):
        answer.findings[f"{NOTE}words {name}"] = f"The column {name!r} is left out, as it holds words."
    return label


def _of_one_row(text: str, verb: str) -> Answer:
    """Without `reduce`, a table can be the answer only if there is nothing to combine."""
    lines = text.strip().splitlines()
    try:
        table = table_in(text, verb)
    except Unreadable:
        raise answers.no_answer(lines, verb) from None
    if table.size > 1:
        raise Unreadable(
            f"{verb} a table with {table.size:,} rows, but a replication needs one value for each metric. To combine "
            f"the rows, set reduce to {CHOICES}."
        )
    # Two lines of prose can have a table's shape, as 'Mean wait, minutes' has above '3,5'.
    is_json = lines[-1].endswith(("]", "}"))
    is_delimited = any(mark in lines[-1] for mark in ",;\t") and len(lines) > 1
    is_plain = is_json or (is_delimited and (", " in lines[-2]) == (", " in lines[-1]))
    if table.size == 0 or not is_plain:
        raise answers.no_answer(lines, verb)
    return _of_table(table, verb, "last")


def _passed_over(value: Any, before: list[str]) -> dict[str, str]:
    """The findings for rows above the last, and for lists in it."""
    if isinstance(value, float):
        are_numbers = [answers.number_in(line) is not None for line in before]
        has_rows = any(are_numbers[-1:]) or sum(are_numbers) > 1
        return {f"{UNREDUCED}numbers": SEVERAL_ROWS.format(what="numbers")} if has_rows else {}
    findings = {}
    if any(isinstance(inner, list) for _, inner in value.items()):
        findings[f"{UNREDUCED}in a list"] = (
            f"The program's answer holds a list, which is no metric. {HAS_LISTS}"
        )
    metrics = {key for key, inner in value.items() if not isinstance(inner, str)}
    earlier = (found for found, _ in json_values("\n".join(before)) if isinstance(found, dict))
    if any(not metrics.isdisjoint(found) for found in earlier):
        findings[f"{UNREDUCED}objects"] = SEVERAL_ROWS.format(what="JSON objects")
    return findings
