"""The page's pictures of a result's curves."""

from collections.abc import Iterator
from dataclasses import replace

from procedures.core.wording import counted
from simselect.records import ResultRecord
from simselect.views.charts.picture import Picture
from simselect.views.facts.curves import shown_curves
from simselect.views.facts.subject import Subject

MOST_CURVES = 24  # on a page


def curve_pictures(subject: Subject) -> Iterator[Picture]:
    """Each is drawn only when it is taken."""
    record = subject.record
    if not isinstance(record, ResultRecord) or not record.curves:
        return
    from simselect.views.charts.curve_bands import curve_picture

    curves = shown_curves(subject, record.curves)
    for number, curve in enumerate(curves[:MOST_CURVES], 1):
        picture = curve_picture(subject, curve, is_first=number == 1)
        if number == MOST_CURVES < len(curves):
            rest = f"The JSON form has {counted(len(curves) - MOST_CURVES, 'more curve')}."
            picture = replace(picture, caption=f"{picture.caption} {rest}")
        yield picture
