"""The environment variables that a job's workers are given."""

import logging
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field

from workers.inspection.outline import MISSING
from workers.inspection.reach import Reach, is_own
from workers.shipping.overlay import Overlay

log = logging.getLogger("simselect")

AT_IMPORT = dict(os.environ)
READERS = {"environ", "getenv"}
STARTERS = {"subprocess", "Popen", "system"}  # A program that the model starts may read any.
_READ = re.compile(rb"""(?:environ|getenv)(?:\.get)?\s*[(\[]\s*["'](\w+)""")
_SET_BY_RAY_OR_US = re.compile(r"RAY_\w*|\w+_NUM_THREADS|CUDA_VISIBLE_DEVICES|PYTHONBREAKPOINT")


@dataclass(frozen=True)
class Wanted:
    """What a model's code shows of the environment that it reads."""

    names: frozenset[str]
    perhaps_others: bool

    @staticmethod
    def by(reach: Reach, sources: Mapping[str, bytes], is_program: bool) -> "Wanted":
        own = [function for function in reach.functions if is_own(str(function.__module__))]
        names, others = set[str](), is_program
        for code in reach.own_codes():
            others = others or bool((READERS | STARTERS).intersection(code.co_names))
            if READERS.intersection(code.co_names):
                names.update(constant for constant in code.co_consts if isinstance(constant, str))
        for module in {module for module, _ in reach.variables} | {function.__module__ for function in own}:
            file = None if module == "__main__" else getattr(sys.modules.get(module), "__file__", None)
            names.update(name.decode() for name in _READ.findall(sources.get(str(file), b"")))
        return Wanted(frozenset(names), others)


@dataclass(frozen=True)
class Environment:
    changes: dict[str, str | None]  # None for one that was removed
    defaults: dict[str, str] = field(default_factory=dict)  # for a node that lacks them

    @staticmethod
    def for_workers(wanted: Wanted, at_start: Mapping[str, str], private: bool) -> "Environment":
        """Workers that we started here get all that has changed since. A cluster gets only what the model names."""
        changes = _changes(at_start)
        if private:
            return Environment(changes)
        if wanted.perhaps_others and (unsent := sorted(changes.keys() - wanted.names)):
            log.warning(
                f"The environment has changed since the pool opened ({', '.join(unsent[:5])}), and a cluster is sent "
                "only the variables that the model's own code names. If the model needs one, make it a parameter."
            )
        named = {
            name: value for name, value in (_changes(AT_IMPORT) | changes).items() if name in wanted.names
        }
        return Environment(
            named, {name: os.environ[name] for name in wanted.names - named.keys() if name in os.environ}
        )

    def lay(self, overlay: Overlay) -> None:
        for name, value in self.changes.items():
            overlay.put(os.environ, name, MISSING if value is None else value)
        for name, value in self.defaults.items():
            if name not in os.environ:
                overlay.put(os.environ, name, value)
            elif os.environ[name] != value:
                log.warning(
                    f"The model reads the environment variable {name}, and a node has its own value for that, which "
                    "is kept. If it bears on the output, make it a parameter."
                )


def _changes(before: Mapping[str, str]) -> dict[str, str | None]:
    changed = (name for name in {*before, *os.environ} if before.get(name) != os.environ.get(name))
    return {name: os.environ.get(name) for name in changed if not _SET_BY_RAY_OR_US.fullmatch(name)}
