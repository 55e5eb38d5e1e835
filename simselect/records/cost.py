"""What a call cost."""

from pydantic import (
    ConfigDict,
)

from procedures.core.fields import Lasting


class Cost(Lasting):
    """How one call went. It is the only part of a result that depends on the workers."""

    model_config = ConfigDict(frozen=True, protected_namespaces=())

    simulated: int = 0
    reused: int = 0
    setups: int = 0
    retries: int = 0
    workers: int = 0
    startup_seconds: float = 0.0
    wall_seconds: float = 0.0
    model_seconds: float = 0.0
    efficiency: float = 0.0
    run_dir: str | None = None
    seconds_to_go: float | None = None

    def seconds_for(self, replications: float | None) -> float | None:
        """At this call's pace."""
        if replications is None or not self.simulated or not self.model_seconds:
            return None
        return replications * (self.wall_seconds - self.startup_seconds) / self.simulated
