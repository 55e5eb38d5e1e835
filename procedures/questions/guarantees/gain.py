"""How much better `Best`'s leader is than one system that was named beforehand.

The leader is picked from the output, so the bounds must hold for every system that could lead: two paired bounds for
each of the k - 1 others, and both of every system's own. They hold at every look, as the guarantee's do, but have an
alpha of their own.
"""

from procedures.core.machine import Problem
from procedures.core.verdict import Gain
from procedures.statistics.leads import Leads, Needs


def gain_of(leader: int, incumbent: int, leads: Leads, problem: Problem, alpha: float) -> Gain | None:
    """It is None if the incumbent has no replications. A bound that they are too few for is infinite."""
    if leader == incumbent:
        return 0.0, 0.0, 0.0
    if not leads.samples.n[incumbent]:
        return None
    k = problem.k
    own = leads.with_needs(Needs(alpha, k, uppers=k, pairs=2 * (k - 1), crn=problem.crn))
    ahead = own.over(incumbent)
    low = -own.over(leader).bound.item(incumbent)
    high = ahead.bound.item(leader)
    estimate = (ahead.paired_mean if problem.crn else ahead.apart).item(leader)
    return estimate, min(low, estimate), max(high, estimate)
