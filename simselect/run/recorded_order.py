"""Whether the order of recorded rows could have misled a run."""

import numpy as np

from orchestrator.contest import Contest
from simselect.row_order import order_cautions
from workers.messages import BARE, VALUE
from workers.models.model import Model
from workers.models.recording import Recording

KIND = "sorted rows"  # of the finding, as a run folder keeps it


def order_findings(model: Model, contest: Contest) -> dict[str, str]:
    if not isinstance(model, Recording):
        return {}
    used = contest.machine.tally.n
    systems = np.flatnonzero(used).tolist()
    uses_all = all(used[system] == model.supply[system] for system in systems)
    if uses_all and not contest.procedure.reads_in_order(contest.problem):
        return {}
    named = {metric or VALUE for metric in contest.named_metrics}
    metrics = dict.fromkeys(metric for system in systems for metric in model.columns[system])
    nothing = np.empty(0)
    columns = {
        metric: [model.columns[system].get(metric, nothing) for system in systems]
        for metric in metrics
        if metric in named or metric == BARE or contest.procedure.reads_all_metrics
    }
    names = [contest.name(system) for system in systems]
    warning = next(order_cautions(names, columns), None)
    return {} if warning is None else {KIND: warning}
