"""Puts the designs that a search begins from into a round."""

import numpy as np

from procedures.core.proposer import Round
from procedures.stats.tally import Ints


def with_initial(initial: Ints, proposed: Round | None, left: float) -> Round | None:
    """They go first, in the first block. The proposer's trials follow, as far as the replications that are `left` go.

    Nothing is `proposed` if a finished search is continued with new initial designs.
    """
    if left < len(initial):
        return proposed
    if proposed is None:
        return Round(initial, np.zeros(len(initial), np.int64), count=1)
    count = int(min(proposed.count, left / len(initial)))
    is_other = ~(proposed.designs[:, None] == initial).all(axis=2).any(axis=1)
    designs = np.concatenate([initial, proposed.designs[is_other]])
    blocks = np.concatenate([np.full(len(initial), proposed.blocks[0]), proposed.blocks[is_other]])
    trials = int(min(len(designs), left / count))
    return Round(designs[:trials], blocks[:trials], count)
