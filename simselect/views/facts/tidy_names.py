"""A record as it is shown: with density=0.35 for density=0.35000000000000003, and #17 for a very long name."""

from procedures.core.float_noise import tidied
from simselect.views.facts.numbered_names import with_numbered_names
from simselect.views.facts.renaming import Record, renamed_fields


def with_tidy_names(record: Record) -> Record:
    return with_numbered_names(_without_noise(record))


def _without_noise(record: Record) -> Record:
    """The record itself if no name has noise, or if only noise tells two names apart."""
    names = [system.name for system in record.systems]
    tidy = list(map(tidied, names))
    if tidy == names or len(set(tidy)) < len(names):
        return record
    return record.model_copy(update=renamed_fields(record, tidied, tidied))  # type: ignore[return-value]
