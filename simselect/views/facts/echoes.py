"""A result as it is shown: without the metrics that only repeat a parameter."""

from procedures.core.wording import listing
from simselect.records import ResultRecord
from simselect.records.echoes import echoed_metrics


def without_echoes(result: ResultRecord) -> ResultRecord:
    """The result itself if it has none. Otherwise its `reading` says that they are left out."""
    echoed = echoed_metrics(result.procedure, result.metric, result.systems, result.estimates)
    if not echoed:
        return result
    why = "it only repeats the parameter" if len(echoed) == 1 else "each only repeats the parameter"
    note = f"Left out here: {listing(echoed)}, as {why} of that name."
    if result.procedure.reads_all_metrics:
        note += " To see it, name it in `metrics`."
    estimates = [row for row in result.estimates if row.metric not in echoed]
    return result.model_copy(update={"estimates": estimates, "reading": [*result.reading, note]})
