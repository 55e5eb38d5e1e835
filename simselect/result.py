"""What a selection returns."""

from simselect.records import Cost, ResultRecord, SystemResult
from simselect.views.result_text import summary

__all__ = ["Cost", "Result", "SystemResult"]  # Pickles name all three by this module.


class Result(ResultRecord):
    """The outcome of a selection. It prints as a table, and `model_dump_json()` gives every field."""

    def __str__(self) -> str:
        return summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary(self).html()
