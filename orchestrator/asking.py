"""What a pipeline that runs the replications itself is asked for."""

from orchestrator.contest import Contest

Span = tuple[int, int, int]  # a system, its first replication, and one past its last


def wanted(contest: Contest, at_least: int) -> list[Span]:
    """What the open stage lacks; and then what will most likely be needed next, up to `at_least` replications in all."""
    return list(contest.missing())
