"""The spread of single replications, in words."""

from simselect.records import Estimate
from simselect.views.number_formats import format_for_intervals, share_in_percent

NOT_THE_MEANS_DOUBT = (
    "That is how much one replication differs from the next. It is not doubt about the mean, and more replications "
    "do not narrow it."
)
OF_BATCHES = (
    "Here a replication is the mean of one batch. Single values range more widely, and longer batches less."
)


def single_changes(row: Estimate) -> str:
    """For a row that has the spread of its differences."""
    number = format_for_intervals([(row.difference_p5, row.difference_p95)], digits=2)
    return (
        f"The {row.metric} is {how_often_lower(row)} of single replications, and the middle 90% of their "
        f"changes run from {number.signed(row.difference_p5)} to {number.signed(row.difference_p95)}."
    )


def how_often_lower(row: Estimate) -> str:
    return f"lower in {share_in_percent(row.share_below_baseline)}"
