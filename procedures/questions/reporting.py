"""`Compare`'s settings `known` and `metrics`. They shape what is reported, and never what is simulated."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from procedures.questions.parameters import is_number


def _known(known: Any) -> dict[str, float]:
    given = dict(known.items()) if hasattr(known, "items") else {}
    if not given or not all(map(_is_name, given)):
        raise ValueError(
            f"known = {known!r:.100}, but it must be a mapping of one or more metrics to their known values, such as "
            "{'wait': 4.2}. If the model returns a bare number, its metric is called 'value'."
        )
    for metric, value in given.items():
        if not is_number(value) or isinstance(value, bool | np.bool_):
            raise ValueError(f"known[{metric!r}] = {value!r:.100}, but it must be a finite number.")
    return {str(metric): float(value) for metric, value in given.items()}


def _metrics(metrics: Any) -> list[str]:
    is_ordered = isinstance(metrics, Collection) and not isinstance(metrics, str | Mapping | set | frozenset)
    names = list(metrics) if is_ordered else []
    if not names or not all(map(_is_name, names)):
        raise ValueError(
            f"metrics = {metrics!r:.100}, but it must be a list of the names of one or more metrics, such as "
            "['wait', 'cost']. To report them all, leave it out."
        )
    for place, name in enumerate(names):
        if name in names[:place]:
            raise ValueError(f"metrics has {name!r} twice. Name each metric once.")
    return list(map(str, names))


def _is_name(name: Any) -> bool:
    return isinstance(name, str) and bool(name)


Known = Annotated[dict[str, float], PlainValidator(_known), PlainSerializer(lambda known: known, Any)]
Reported = Annotated[list[str], PlainValidator(_metrics), PlainSerializer(lambda metrics: metrics, Any)]
