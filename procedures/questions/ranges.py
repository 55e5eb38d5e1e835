"""The least and the greatest value that a metric can take in one replication, as the user has declared them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from procedures.questions.parameters import is_number

Range = tuple[float, float]
GivenRanges = Sequence[float] | Mapping[str, Sequence[float]]  # as a user may write them


def _range(pair: Any, where: str) -> Range:
    is_pair = hasattr(pair, "__len__") and not isinstance(pair, str | Mapping | set) and len(pair) == 2
    if not is_pair or not all(map(is_number, pair)):
        raise ValueError(
            f"{where} = {pair!r:.100}, but it must be two finite numbers: the least and the greatest value that the "
            "metric can take in one replication, such as (0, 1)."
        )
    low, high = map(float, pair)
    if not low < high:
        raise ValueError(
            f"{where} = {pair!r}, but the least value must come first, and be below the greatest."
        )
    return low, high


def _ranges(ranges: Any) -> Range | dict[str, Range]:
    if not isinstance(ranges, Mapping):
        return _range(ranges, "ranges")
    if not ranges:
        raise ValueError("ranges is empty. Give a metric's range, as in {'late': (0, 1)}, or leave it out.")
    return {str(metric): _range(pair, f"ranges[{metric!r}]") for metric, pair in ranges.items()}


Ranges = Annotated[
    Range | dict[str, Range], PlainValidator(_ranges), PlainSerializer(lambda ranges: ranges, Any)
]
