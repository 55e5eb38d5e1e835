"""What a call asks, once it has been checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orchestrator.metrics import needed_by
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
        limits = self.options.max_replications, self.options.max_seconds, self.model.supply
        if self.procedure.needs_limit and limits == (None, None, None):
            raise InputError(
                f"{self.procedure.name} has neither a delta nor a limit, so it might never end. Give delta (--delta), "
                "the smallest difference that matters, as a number or as a percentage such as '1%'. Or give "
                "max_seconds (--max-seconds) or max_replications: it then says how far behind the best its leader "
                "can be, and what each delta would cost."
            )
        if self.procedure.needs_areas and self.model.shape().get("batch", 0) < 2:
            raise InputError(
                f"estimator = {dict(self.procedure)['estimator']!r} needs a SteadyState model with a batch of 2 "
                "or more. Use that, or the estimator 'batch-means'."
            )
        self.model.check(self.systems.names, self.arguments)

    @cached_property
    def arguments(self) -> list[Mapping[str, Any]]:
        """The parameters that the model is called with: a cost or an objective need not be one that it takes."""
        spare = {key for key in self.procedure.known_parameters if not self.model.takes(key)}
        if not spare:
            return self.systems.parameters
        return [{key: given[key] for key in given if key not in spare} for given in self.systems.parameters]


def model_and_systems(
    model: Any, systems: Any, procedure: Procedure, metric: str | None
) -> tuple[Model, Systems]:
    if not isinstance(procedure, Procedure):
        raise InputError(f"procedure = {procedure!r}, but it must be one such as simselect.Best(delta=1.0).")
    if not isinstance(model, Recorded):
        return as_model(model), read_systems(systems)
    needed = needed_by(procedure, metric)
    found = read_observations(model.path_or_mapping, needed)
    chosen = read_systems({name: {} for name in found.systems} if systems is None else systems)
    for name in chosen.names:
        if name not in found.systems:
            raise InputError(
                f"The recorded output has no system named {name!r}. {suggest(name, found.systems)}"
            )
    return Recording([found.systems[name] for name in chosen.names], needed), chosen
