"""The fields of a `Result` and of an `Analysis`. The views read these, and those two print by the views.

Released pickles name the classes by this module.
"""

from simselect.records.analysis import AnalysisRecord, AnalyzedSystem, Pair
from simselect.records.cost import Cost
from simselect.records.curve_point import CurvePoint
from simselect.records.inputs import Influence, Switch, UncertainInput, Worth
from simselect.records.result import Kept, ResultRecord
from simselect.records.rows import Estimate, Forecast, SystemResult
from simselect.records.search import Search, SearchStep

__all__ = [
    "AnalysisRecord",
    "AnalyzedSystem",
    "Cost",
    "CurvePoint",
    "Estimate",
    "Forecast",
    "Influence",
    "Kept",
    "Pair",
    "ResultRecord",
    "Search",
    "SearchStep",
    "Switch",
    "SystemResult",
    "UncertainInput",
    "Worth",
]
