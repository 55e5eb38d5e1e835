"""What the text of a result says of its curves."""

from procedures.core.wording import counted, listing
from simselect.records import AnalysisRecord, ResultRecord

MOST_NAMED = 3


def curve_names(record: ResultRecord | AnalysisRecord) -> list[str]:
    points = record.curves if isinstance(record, ResultRecord) else []
    return list(dict.fromkeys(point.metric for point in points))


def curves_line(record: ResultRecord | AnalysisRecord) -> list[str]:
    """One line, or none."""
    names = curve_names(record)
    if not names:
        return []
    noun = "Curve" if len(names) == 1 else "Curves"
    return [f"{noun}: {listing(names, MOST_NAMED)}. The page has charts, and `curves` has the figures."]


def curves_headline(record: ResultRecord | AnalysisRecord) -> str:
    """For a comparison that has nothing but curves. It is empty for any other."""
    names = [] if record.estimates else curve_names(record)
    if not names:
        return ""
    return f"{counted(len(names), 'curve')} of {counted(len(record.systems), 'system')}"
