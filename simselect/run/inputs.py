"""What a call asks, once it has been checked."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from orchestrator.contest import refusals
from orchestrator.metrics import needed_by
from procedures.core.fields import suggest
from procedures.core.float_noise import place_of
from procedures.core.lattice import Lattice
from procedures.core.procedure import Procedure
from simselect.data.observations import read_observations
from simselect.data.recorded import Recorded
from simselect.designs.space import Space
from simselect.designs.systems import Systems, as_spelt, read_systems
from simselect.run.options import Options
from simselect.uncertain.setting import read_uncertain, refuse_parameters
from workers.errors import InputError
from workers.models.command import Command
from workers.models.kinds import as_model
from workers.models.model import Model
from workers.models.recording import Recording
from workers.shipping.model_folder import ModelFolder


@dataclass(frozen=True)
class Inputs:
    """For a space, `systems` are any few of its designs, which stand for all in the checks of the input."""

    model: Model
    systems: Systems
    procedure: Procedure
    options: Options
    model_folder: ModelFolder
    study: dict[str, Any] | None = None  # what `simselect resume` needs to ask it again

    @property
    def seed(self) -> int:
        """The driver draws one, or reads it from the run folder, before anything asks."""
        assert self.options.seed is not None
        return self.options.seed

    def check_model(self) -> None:
        limits = self.options.max_replications, self.options.max_seconds, self.model.supply
        # A parameter is exact, so the margin on one comes down to 0.
        metric = self.options.metric
        asked = self.procedure.requirements
        is_parameter = metric in asked.may_be_parameters(metric) and metric in self.systems.parameters[0]
        if asked.needs_limit and not is_parameter and limits == (None, None, None):
            raise InputError(
                f"{self.procedure.name} has neither a delta nor a limit, so it might never end. Give delta (--delta), "
                "the smallest difference that matters, as a number or as a percentage such as '1%'. Or give "
                "max_seconds (--max-seconds) or max_replications: it then says how far behind the best its leader "
                "can be, and what each delta would cost."
            )
        with refusals():
            self.procedure.check_batch(self.model.shape().get("batch", 0))
        self.model.check_needed(
            needed_by(self.procedure, metric, self.options.statistics, self.systems.parameters)
        )
        refuse_parameters(self.model.uncertain, self.systems.names, self.systems.parameters)
        self.model.check(self.systems.names, self.arguments)

    @cached_property
    def spare_parameters(self) -> set[str]:
        """A cost, a limit or an objective need not be a parameter that the model takes."""
        named = self.procedure.requirements.all_parameters(self.options.metric)
        return {key for key in named if not self.model.takes(key)}

    @cached_property
    def arguments(self) -> list[Mapping[str, Any]]:
        """The parameters that the model is called with."""
        spare = self.spare_parameters
        parameters = self.systems.parameters
        if self.systems.as_typed:
            parameters = [{**given, **typed} for given, typed in zip(parameters, self.systems.as_typed)]
        if not spare:
            return parameters
        return [{key: given[key] for key in given if key not in spare} for given in parameters]


def check_procedure(procedure: object) -> None:
    if not isinstance(procedure, Procedure):
        raise InputError(f"procedure = {procedure!r}, but it must be one such as simselect.Best(delta=1.0).")


def check_search_options(options: Options, systems: object) -> None:
    if isinstance(systems, Space):
        return
    if options.explore is not None:
        raise InputError(
            f"explore = {options.explore}, but that is for a space, and these systems are listed. Leave it out."
        )
    if options.initial:
        raise InputError(
            "initial is for a space, and these systems are listed. Leave it out, and put its designs in the list."
        )
    if options.skip_failures:
        raise InputError(
            "skip_failures is for a space, and these systems are listed. Leave it out, and take any system that fails "
            "off the list."
        )


def model_and_systems(
    model: Any, systems: Any, procedure: Procedure, options: Options, uncertain: Any
) -> tuple[Model, Systems]:
    check_procedure(procedure)
    check_search_options(options, systems)
    if not isinstance(model, Recorded):
        live = as_model(model)
        live = live.with_uncertain(read_uncertain(uncertain, partial(as_spelt, live.parameter_names())))
        if isinstance(systems, Space):
            return live, systems_of_space(systems, procedure, options)
        keys = [*live.parameter_names(), *procedure.requirements.all_parameters(options.metric)]
        return live, read_systems(systems, keys, for_program=isinstance(live, Command))
    if read_uncertain(uncertain) is not None:
        raise InputError(
            "uncertain is given, but Recorded output cannot take draws, as its replications have been run already. "
            "Give the model that makes them, or leave uncertain out."
        )
    return _recording_and_systems(model, systems, procedure, options)


def systems_of_space(space: Space, procedure: Procedure, options: Options) -> Systems:
    """All the designs of a small space; or a few of one that is to be searched."""
    with refusals():
        procedure.check_searchable()
        if (designs := space.listed()) is not None:
            return replace(read_systems(designs), space=space if options.searches_any_space else None)
        lattice = Lattice(space.axes, None)
        rows = lattice.some_allowed(seed=0)[: procedure.requirements.answers + 1]
    return replace(read_systems(list(map(lattice.parameters, rows.tolist()))), space=space)


def _recording_and_systems(
    recorded: Recorded, systems: Any, procedure: Procedure, options: Options
) -> tuple[Recording, Systems]:
    needed = needed_by(procedure, options.metric, options.statistics)
    found = read_observations(
        recorded.data, needed, recorded.by, recorded.sheet, recorded.replication, recorded.reduce
    )
    own = {name: found.parameters.get(name, {}) for name in found.systems}
    keys = [*next(iter(own.values())), *procedure.requirements.parameters]
    chosen = read_systems(own if systems is None else systems, keys)
    # A system that `by` describes is also found by its parameters, however they are ordered or written.
    by_values = {frozenset(given.items()): name for name, given in found.parameters.items()}
    identifying = next(iter(found.parameters.values()), {})
    columns = []
    for name, given in zip(chosen.names, chosen.parameters):
        if name not in own:
            with contextlib.suppress(TypeError):  # A value that cannot be hashed is not from a table.
                values = {key: given.get(key) for key in identifying}
                as_numbers = {key: _as_in_by(value) for key, value in values.items()}
                name = by_values.get(frozenset(values.items())) or by_values.get(
                    frozenset(as_numbers.items()), name
                )
        if name not in own and (place := place_of(name, list(own))) is not None:
            name = list(own)[place]
        if name not in own:
            raise InputError(f"The recorded output has no system named {name!r}. {suggest(name, own)}")
        columns.append(found.systems[name])
    return Recording(columns, needed, found.findings), chosen


def _as_in_by(value: Any) -> Any:
    """A code such as 0110 is text in a table of designs, and a number in a table of output."""
    return int(value) if isinstance(value, str) and value.isascii() and value.isdigit() else value
