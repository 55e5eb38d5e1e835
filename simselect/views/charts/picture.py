"""What a picture is. This module does not import Matplotlib, so an answer can import it at the top."""

from dataclasses import dataclass

MOST_CHARTS = 4  # of one kind
LOW_HEIGHT_INCHES = 2.8  # of a picture of one line over time
NUMBERED = " A # is a row of the table."


@dataclass(frozen=True)
class Picture:
    """A picture has a title and a caption, which are text, and a drawing, which is markup."""

    title: str
    caption: str
    drawn: str
