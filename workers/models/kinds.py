"""Tells which kind of model a user has given."""

import inspect
import os
from typing import Any

from workers.errors import InputError
from workers.models.arguments import title
from workers.models.classes import Class
from workers.models.function import Function
from workers.models.model import Model, unwrapped


def as_model(model: Any) -> Model:
    if isinstance(model, Model):
        return model.in_folder(os.getcwd())
    if not callable(model):
        raise InputError(f"model = {model!r:.100}, but it must be a function or class. Pass it uncalled.")
    if inspect.isgeneratorfunction(model):
        raise InputError(
            f"The model {title(model)} is a generator. For one long run, use SteadyState(function, batch=...), "
            "or set batch in the study's [model]. Otherwise wrap it in a function that returns a number."
        )
    if inspect.iscoroutinefunction(model):
        raise InputError(f"The model {title(model)} is async. Wrap it in a function that calls asyncio.run.")
    return Class(model) if inspect.isclass(unwrapped(model)) else Function(model)
