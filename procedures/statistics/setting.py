"""The setting `statistics`, as Python, a study file, a run folder and a result's JSON give it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from procedures.statistics.named import NamedStatistic
from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio

FORMS = (
    'a Quantile or a Ratio; or in a study, such as { quantile = 0.95, of = "cost" } or '
    '{ of = "late", per = "customers" }'
)


def statistics_from(given: Any) -> dict[str, NamedStatistic]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(
            f"statistics = {given!r:.100}, but it must be a mapping of names to statistics, such as "
            "{'bad_day': simselect.Quantile('cost', 0.95)}."
        )
    statistics = {name: _statistic_from(name, one) for name, one in given.items()}
    for name, statistic in statistics.items():
        for source in filter(statistics.__contains__, statistic.sources):
            raise ValueError(
                f"the statistic {name!r} is of {source!r}, which is the name of a statistic too. A statistic is of a "
                "metric, and needs a name of its own."
            )
    return statistics


def _statistic_from(name: Any, given: Any) -> NamedStatistic:
    if not isinstance(name, str) or not name:
        raise ValueError(f"a statistic is named {name!r:.100}, but its name must be some text.")
    if isinstance(given, NamedStatistic):
        return given
    keys = set(given) if isinstance(given, Mapping) else None
    if keys == {"quantile", "of"}:
        return Quantile(given["of"], given["quantile"])
    if keys == {"of", "per"}:
        return Ratio(given["of"], given["per"])
    raise ValueError(f"the statistic {name!r} is {given!r:.100}, but it must be {FORMS}.")


def stored_statistics(statistics: Mapping[str, NamedStatistic]) -> dict[str, dict[str, Any]]:
    return {name: statistic.stored() for name, statistic in statistics.items()}


Statistics = Annotated[
    dict[str, NamedStatistic],
    PlainValidator(statistics_from, json_schema_input_type=dict[str, dict[str, Any]]),
    PlainSerializer(stored_statistics),
]
