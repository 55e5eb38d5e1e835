"""Phrases that several diagnostics share."""

import numpy as np

from procedures.stats.robustness import Doubts
from procedures.stats.tally import Floats


def kind_of_output(doubts: Doubts, rarely: str) -> str:
    """What output with few events is. `rarely` says it of the differences, which count under CRN."""
    if doubts.is_zero_one:
        return "0/1"
    if doubts.crn:
        return f"mostly one value, or {rarely}"
    return "mostly one value"


def range_of_sds(variances: Floats) -> str:
    sds = np.sqrt(variances)
    return f"the standard deviations run from {sds.min():.3g} to {sds.max():.3g}"
