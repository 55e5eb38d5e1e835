"""Whether the order of recorded rows could have misled a run."""

import numpy as np

from orchestrator.contest import Contest
from simselect.row_order import row_warning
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
    order_matters = not uses_all or contest.procedure.reads_in_order(contest.problem)
    named = {BARE, *(metric or VALUE for metric in contest.named_metrics)}
    metrics = None if contest.procedure.reads_all_metrics else named
    names = [contest.name(system) for system in systems]
    columns = [model.columns[system] for system in systems]
    warning = row_warning(names, columns, metrics, order_matters)
    return {} if warning is None else {KIND: warning}
