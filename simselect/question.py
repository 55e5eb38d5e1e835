"""What a call asks, once it has been checked."""

from dataclasses import dataclass
from typing import Any

from procedures.procedure import Procedure
from simselect.options import Options
from simselect.recorded import Recorded, Recording
from simselect.systems import Systems, read_systems
from workers.errors import InputError
from workers.home import Home
from workers.model import Model, as_model


@dataclass(frozen=True)
class Question:
    model: Model
    systems: Systems
    procedure: Procedure
    options: Options
    home: Home
    study: dict[str, Any] | None = None  # what `simselect resume` needs to ask it again

    def check_model(self) -> None:
        if self.procedure.needs_areas and self.model.shape().get("batch", 0) < 2:
            raise InputError(
                f"estimator = {dict(self.procedure)['estimator']!r} needs a SteadyState model with a batch of 2 "
                "or more. Use that, or the estimator 'batch-means'."
            )
        self.model.check(self.systems.names, self.systems.parameters)


def model_and_systems(model: Any, systems: Any, metric: str | None) -> tuple[Model, Systems]:
    if isinstance(model, Recorded):
        return Recording.read(model, systems, metric)
    return as_model(model), read_systems(systems)
