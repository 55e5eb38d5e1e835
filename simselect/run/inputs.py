"""What a call asks, once it has been checked."""

from dataclasses import dataclass
from typing import Any

from procedures.procedure import Procedure
from procedures.settings import suggest
from simselect.data.observations import read_observations
from simselect.data.recorded import Recorded
from simselect.run.options import Options
from simselect.systems import Systems, read_systems
from workers.errors import InputError
from workers.models.kinds import as_model
from workers.models.model import Model
from workers.models.recording import Recording
from workers.shipping.model_folder import ModelFolder


@dataclass(frozen=True)
class Inputs:
    model: Model
    systems: Systems
    procedure: Procedure
    options: Options
    model_folder: ModelFolder
    study: dict[str, Any] | None = None  # what `simselect resume` needs to ask it again

    def check_model(self) -> None:
        if self.procedure.needs_areas and self.model.shape().get("batch", 0) < 2:
            raise InputError(
                f"estimator = {dict(self.procedure)['estimator']!r} needs a SteadyState model with a batch of 2 "
                "or more. Use that, or the estimator 'batch-means'."
            )
        self.model.check(self.systems.names, self.systems.parameters)


def model_and_systems(model: Any, systems: Any, metric: str | None) -> tuple[Model, Systems]:
    if not isinstance(model, Recorded):
        return as_model(model), read_systems(systems)
    found = read_observations(model.path_or_mapping, metric)
    chosen = read_systems({name: {} for name in found.systems} if systems is None else systems)
    for name in chosen.names:
        if name not in found.systems:
            raise InputError(
                f"The recorded output has no system named {name!r}. {suggest(name, found.systems)}"
            )
    return Recording([found.systems[name] for name in chosen.names], found.key), chosen
