"""The share of an output's variance that each input explains alone: Sobol's first-order index.

Let g be any curve in one input with mean 0, and r anything that is independent of that input. The mean of
2 (Y - r) g - g^2 is then the variance of E[Y | input], less the mean square of g's error. So with g and r fitted to
other replications, a poor fit can only lower a share, and noise cannot raise it.
"""

from typing import NamedTuple

import numpy as np

from procedures.inputs.additive import Fitter, Sources
from procedures.inputs.bounds import lower_bounds, worse_than_seen
from procedures.inputs.terms import Terms
from procedures.stats.tally import Floats


class Shares(NamedTuple):
    """Each has a row for each input, and a column for each output."""

    values: Floats
    lows: Floats


def shares(terms: Terms, sources: Sources, outputs: Floats, level: float) -> Shares:
    """Each column of `outputs` must vary. Each lower bound is too high with a chance of about `level` at most."""
    centred = outputs - outputs.mean(axis=0)
    scaled = centred / np.abs(centred).max(axis=0)  # No square then vanishes.
    standard = scaled / scaled.std(axis=0)
    squares = np.square(standard)
    values = np.zeros((len(sources), outputs.shape[1]))
    lows = np.zeros_like(values)
    for which, fit in enumerate(Fitter(terms, standard).for_each_input(sources)):
        own = fit.held_out_part(which)
        explained = own * (own + 2 * (standard - fit.held_out))
        share = explained.mean(axis=0)
        errors = explained - share * squares  # of a ratio, by the delta method
        values[which] = share
        lows[which] = share + lower_bounds(errors, worse_than_seen(errors), level, terms.folds.repeats[which])
    values = values.clip(0, 1)
    return Shares(values, lows.clip(0, values))
