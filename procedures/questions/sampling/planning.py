"""How far to sample, to bring some bounds down to a target. It affects the cost, and never the guarantee."""

import numpy as np

from procedures.statistics.leads import Lead
from procedures.stats.shape import PATIENCE_REPLICATIONS
from procedures.stats.tally import Floats, Ints

STRIDE = 0.8  # A round aims to bring the widest bound down to this share of what it is.
HORIZON = 24  # looks past its present one that are tried for the anchor
MOST_PRICED = 1000  # rivals; of more, a sample stands for all


def plan(lead: Lead, rivals: Ints, target: float, doubt: float, most: Ints | None = None) -> tuple[int, Ints]:
    """The looks for the anchor and for its `rivals` that would cost least, if the means stay as they are.

    The anchor was picked for its mean, so that is taken to be `doubt` too high. A rival that will be out for
    another reason by look `most` goes no further.
    """
    sizes, present = lead.upper.sizes, int(lead.lower.look[0])
    most = np.full(len(rivals), len(sizes) - 1) if most is None else most
    tried = np.arange(present, min(present + HORIZON, len(sizes)))
    step = -(-len(rivals) // MOST_PRICED) or 1
    needs = _needs(lead, rivals[::step], target, doubt, tried[:, None])
    costs = sizes[tried] + step * sizes[np.minimum(needs, most[::step])].sum(axis=1, dtype=float)
    cheapest = int(costs.argmin())
    found = needs[cheapest] if step == 1 else _needs(lead, rivals, target, doubt, tried[[cheapest]])
    return int(tried[cheapest]), np.minimum(found, most)


def _needs(lead: Lead, rivals: Ints, target: float, doubt: float, anchor_look: Ints) -> Ints:
    """The look at which either bound on each rival would reach the target."""

    def room(ahead: Floats) -> Floats:
        return target - np.minimum(ahead[rivals] + doubt, 0)

    sizes, upper = lead.upper.sizes, lead.upper.of(rivals)
    never = len(sizes) - 1
    patience = np.where(lead.is_waiting[rivals], np.searchsorted(sizes, PATIENCE_REPLICATIONS), 0)
    separate = upper.look_for(room(lead.apart) - lead.lower.at(anchor_look))
    paired = lead.paired.of(rivals).look_for(room(lead.paired_mean))
    either = np.minimum(separate, np.where(paired <= anchor_look, np.maximum(paired, upper.look), never))
    return np.where(patience <= anchor_look, np.maximum(either, patience), never)
