"""What the settings of our own four procedures share."""

from typing import ClassVar

from procedures.core.procedure import Procedure


class Question(Procedure):
    """One of simselect's own procedures. They answer for any sampling rule, so theirs may improve."""

    source: ClassVar[str] = "simselect's own; the proof is in its docs"
    fragile = False
    fixed_rule = False
