"""The first few replications of a phase, which the closing checks run again."""

from dataclasses import dataclass, field

from orchestrator.intake import Intake
from procedures.stats.tally import Floats
from workers.messages import Report, Segment
from workers.models.model import Model

MOST_WATCHED = 200  # systems
MOST_REPLICATIONS_KEPT = 20  # of each
MOST_REMEMBERED = 4  # of the systems that a worker has run


@dataclass
class Witness:
    """One system's earliest replications, and where they were run."""

    worker: int  # that ran the earliest
    seconds: float  # for one call of the model
    # By replication: the metrics that were checked then, and their values.
    kept: dict[int, tuple[list[str], Floats]] = field(default_factory=dict)

    def keep(self, start: int, metrics: list[str], rows: Floats) -> None:
        """The earliest replications stay, in whatever order they arrive, as the procedure may never use later ones."""
        new = {j: (metrics, row) for j, row in enumerate(rows[:MOST_REPLICATIONS_KEPT].copy(), start)}
        known = new | self.kept
        self.kept = {j: known[j] for j in sorted(known)[:MOST_REPLICATIONS_KEPT]}

    def would_keep(self, replication: int) -> bool:
        return len(self.kept) < MOST_REPLICATIONS_KEPT or replication < next(reversed(self.kept))

    def row(self, replication: int) -> dict[str, float]:
        metrics, values = self.kept[replication]
        return dict(zip(metrics, values.tolist()))


class Witnesses(dict[int, Witness]):
    """By system, in order of arrival."""

    def __init__(self, intake: Intake, model: Model) -> None:
        super().__init__()
        self.longest_seconds = 0.0  # that a call of the model took, of those that are kept
        self.run_on: dict[int, list[int]] = {}  # each worker's latest few systems, the last at the end
        self._intake = intake
        self._model = model

    def hear(self, report: Report) -> None:
        latest = [system for system, _, _ in report.segments[-MOST_REMEMBERED:]]
        earlier = [system for system in self.run_on.get(report.worker, ()) if system not in latest]
        self.run_on[report.worker] = [*earlier, *latest][-MOST_REMEMBERED:]
        if not any(map(self._is_wanted, report.segments)):
            return
        metrics = self._intake.checked_metrics(report.columns)
        pieces = self._intake.pieces(report.segments, report.columns)
        for segment, (system, start, rows), seconds in zip(report.segments, pieces, report.model_seconds):
            if self._is_wanted(segment):
                witness = self.setdefault(
                    system, Witness(report.worker, seconds / len(rows) * self._model.grain)
                )
                if start < min(witness.kept, default=0):
                    witness.worker = report.worker
                witness.keep(start, metrics, rows)
                self.longest_seconds = max(self.longest_seconds, witness.seconds)

    def _is_wanted(self, segment: Segment) -> bool:
        system, start, _ = segment
        if system in self:
            return self[system].would_keep(start)
        return len(self) < MOST_WATCHED and (start == 0 or not self._model.one_run)
