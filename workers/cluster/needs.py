"""What each worker needs of a node, and how many such workers a cluster has room for."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workers.errors import InputError

OPTIONS = ("num_gpus", "memory", "resources", "label_selector", "accelerator_type", "runtime_env")
_ANY_OF = re.compile(r"in\((.*)\)")


@dataclass(frozen=True)
class Needs:
    cpus: float
    options: dict[str, Any]  # Ray's, for each actor

    @staticmethod
    def checked(cpus: float, options: Any) -> "Needs":
        options = {} if options is None else options
        if not isinstance(options, Mapping):
            raise InputError(
                f"ray_actor_options = {options!r}, but it must be a mapping, such as {{'num_gpus': 1}}."
            )
        for key in options:
            if key not in OPTIONS:
                fix = "Use cpus_per_worker." if key == "num_cpus" else f"It takes: {', '.join(OPTIONS)}."
                raise InputError(f"ray_actor_options has {key!r}, which is not one of its settings. {fix}")
        needs = Needs(cpus, dict(options))
        try:
            valid = all(0 <= amount < math.inf for amount in needs.amounts().values())
        except TypeError:
            valid = False
        if not valid:
            raise InputError(
                f"ray_actor_options = {options!r}, but num_gpus, memory (in bytes) and each of the resources must be a "
                "number from 0."
            )
        return needs

    def amounts(self) -> dict[str, float]:
        """By Ray's names for resources."""
        own = {"CPU": self.cpus, "GPU": self.options.get("num_gpus"), "memory": self.options.get("memory")}
        return {
            name: amount for name, amount in {**own, **self.options.get("resources", {})}.items() if amount
        }

    def room_on(self, node: Mapping[str, Any]) -> int:
        """Of a node as `ray.nodes` describes it."""
        accelerator = self.options.get("accelerator_type")
        if accelerator and f"accelerator_type:{accelerator}" not in node["Resources"]:
            return 0
        labels = node.get("Labels") or {}
        selector = self.options.get("label_selector") or {}
        if not all(_meets(labels.get(key), condition) for key, condition in selector.items()):
            return 0
        return self.room_in(node["Resources"])

    def room_in(self, resources: Mapping[str, float]) -> int:
        fits = (int(resources.get(name, 0) / amount + 1e-9) for name, amount in self.amounts().items())
        return min(fits, default=10**6)

    def __str__(self) -> str:
        parts = [f"{amount:g} {name}" for name, amount in self.amounts().items()]
        parts += [
            f"{key} {self.options[key]}"
            for key in ("label_selector", "accelerator_type")
            if key in self.options
        ]
        return ", ".join(parts) or "nothing"


def _meets(label: str | None, condition: str) -> bool:
    """Ray's conditions are `a` and `in(a, b)`, and each of them after `!` for its opposite."""
    if condition.startswith("!"):
        return not _meets(label, condition[1:])
    if listed := _ANY_OF.fullmatch(condition):
        return label in [value.strip() for value in listed[1].split(",")]
    return label == condition
