"""Command models: a program in any language."""

import copy
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar, Self

from workers.errors import InputError
from workers.inspection.seeding import Seeding
from workers.messages import Job, Needed
from workers.models.model import Model, Sampler
from workers.models.programs import placeholders
from workers.models.programs.cautions import spelling_cautions, text_cautions
from workers.models.programs.recipe import TABLE_NEEDS_OUTPUT, Recipe
from workers.models.programs.samplers import LaunchSampler, RequestSampler
from workers.models.programs.templates import Template, is_inside
from workers.models.uncertain.sources import Rows
from workers.platforms import program_files
from workers.reducing import Reduce, checked_reduce, reduced_note, require_metrics

GivenPath = str | os.PathLike[str]
MOST_DRAWS_TRIED = 100  # of one input, in the check that they can be written


@dataclass(frozen=True)
class Command(Model):
    """A program in any language, run without a shell.

    Its answer is the last thing that it prints: a number, or a JSON object of numbers. In its arguments, its request
    and its templates, `{name}` is replaced where it names a parameter, `seed` or `replication`. A format may follow,
    as in `{rate:.3f}`. Other braces stay.

    Args:
        arguments: The program, and then each of its arguments.
        request: With this, the program is started once and kept. For each replication this line is written to its
            standard input, and it prints one answer.
        templates: Files whose placeholders are filled in before each replication, in a private copy of the folder.
        output: A file that the program writes, which is read in place of what it prints.
        metrics: For each metric, a regular expression with one group. The last match in the output counts.
        reduce: "mean", "sum", "last", "max" or "min", or a mapping of columns to those. The output is then a table,
            with a row for each customer or time step, and this turns it into one row. With `metrics`, it combines
            each pattern's matches.

    Example:
        simselect.Command(["./sim", "--seed", "{seed}", "--beds", "{beds}"])
        simselect.Command(["Rscript", "serve.R"], request="{seed} {servers}")
    """

    arguments: Sequence[GivenPath]
    _: KW_ONLY
    request: str | None = None
    templates: Sequence[GivenPath] = ()
    output: GivenPath | None = None
    metrics: Mapping[str, str] | None = None
    reduce: Reduce | None = None

    _read_templates: ClassVar[tuple[Template, ...] | None] = None  # set on the copy that a call makes

    def __post_init__(self) -> None:
        if not _is_list_of_paths(self.arguments) or not self.arguments:
            raise InputError(
                f"command = {self.arguments!r:.200}, but it must be a list of texts, one for each argument, as no "
                "shell splits it: ['./sim', '--seed', '{seed}']."
            )
        if not _is_list_of_paths(self.templates):
            raise InputError(
                f"templates = {self.templates!r:.200}, but it must be a list of files: ['signals.xml']."
            )
        if not isinstance(self.output, str | os.PathLike | None):
            raise InputError(f"output = {self.output!r:.200}, but it must be the name of one file.")
        object.__setattr__(self, "arguments", tuple(map(os.fspath, self.arguments)))
        object.__setattr__(self, "templates", tuple(map(_portable, self.templates)))
        object.__setattr__(self, "output", None if self.output is None else _portable(self.output))
        self._check_files()
        self._check_request()
        _check_patterns(self.metrics)
        self._check_reduce()

    def __hash__(self) -> int:
        return hash((self.arguments, self.request))

    def _check_files(self) -> None:
        paths = [str(path) for path in (*self.templates, self.output) if path is not None]
        for path in paths:
            if not is_inside(path):
                raise InputError(
                    f"{path!r} is a template or the output, so it must be a relative path inside the study's folder "
                    "(from Python, the working directory). The program runs in a private copy of that."
                )
        if len(set(map(os.path.normpath, paths))) < len(paths):
            raise InputError("A file is named twice among the templates and the output. Name each once.")

    def _check_request(self) -> None:
        request = self.request
        if request is None:
            return
        if not isinstance(request, str) or request.splitlines() != [request]:
            raise InputError(
                f"request = {request!r:.200}, but it must be one line of text: '{{seed}} {{servers}}'."
            )
        for name in placeholders.SUPPLIED:
            if name in self._names_in(map(str, self.arguments)):
                raise InputError(
                    f"The command has {{{name}}}, but with request the program is started once for many replications. "
                    f"Move {{{name}}} to the request."
                )

    def _check_reduce(self) -> None:
        object.__setattr__(self, "reduce", checked_reduce(self.reduce))
        if self.reduce is not None and self.request is not None and self.output is None and not self.metrics:
            raise InputError(f"reduce and request are set, but not output. {TABLE_NEEDS_OUTPUT}")
        if isinstance(self.reduce, Mapping) and self.metrics and (stray := self.reduce.keys() - self.metrics):
            raise InputError(f"reduce names {min(stray)!r}, but metrics has no pattern of that name.")

    def check_needed(self, needed: Needed) -> None:
        require_metrics(self.reduce, needed)

    def reading(self) -> dict[str, str]:
        return {} if self.reduce is None else reduced_note(self.reduce)

    def in_folder(self, folder: str) -> Self:
        if self._read_templates is not None or not self.templates:
            return self
        read = tuple(Template.read(str(path), folder) for path in self.templates)
        ready = copy.copy(self)
        vars(ready).pop("_names", None)
        vars(ready)["_read_templates"] = read
        return ready

    @property
    def function(self) -> Recipe:
        output = None if self.output is None else str(self.output)
        metrics = None if self.metrics is None else dict(self.metrics)
        arguments = tuple(map(str, self.arguments))
        return Recipe(arguments, self.request, self._read_templates or (), output, metrics, self.reduce)

    @property
    def sets_up(self) -> bool:
        """A kept program with parameters among its arguments is one process for each system."""
        return self.request is not None and any(placeholders.words_in(str(one)) for one in self.arguments)

    def setup_steps(self, start: int) -> int:
        return int(self.request is not None)

    def advice_when_lost(self) -> str:
        return "" if self.request is None else " If it waits for ever, check that it flushes each answer."

    def files(self) -> list[str]:
        program, *rest = map(str, self.arguments)
        found = program if os.path.dirname(program) else shutil.which(program) or program
        settings = [self.request, self.output, *(self.metrics or {}).values(), self.reduce]
        given = [str(one) for one in settings if one is not None]  # A change to one is a change of model.
        return [*program_files(found), *rest, *map(str, self.templates), *given]

    def _texts(self) -> dict[str, str]:
        """All that may hold placeholders, by what a message calls it."""
        texts = {"The command": " ".join(map(str, self.arguments)), "The request": self.request or ""}
        return texts | {f"The template {one.path!r}": one.text for one in self._read_templates or ()}

    @staticmethod
    def _names_in(texts: Iterable[str]) -> list[str]:
        return [name for text in texts for name in placeholders.names_in(text)]

    @cached_property
    def _names(self) -> list[str]:
        templates = [template.text for template in self._read_templates or ()]
        return self._names_in([*map(str, self.arguments), self.request or "", *templates])

    def parameter_names(self) -> list[str]:
        return self._names

    def takes(self, key: str) -> bool:
        return key in self._names

    def may_vary_without_seed(self) -> bool:
        return self.takes("replication") or self.request is not None

    @property
    def is_told_number(self) -> bool:
        return self.takes("replication")

    @property
    def is_driven_by_number(self) -> bool:
        return self.takes("replication") and not self.takes("seed")

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        systems = list(zip(names, parameters))
        super().check((name for name, _ in systems), (given for _, given in systems))
        recipe = self.function
        drawn = self._some_draws()
        tried: set[tuple[str, str]] = set()
        for name, given in systems:
            new = {(key, repr(value)) for key, value in given.items()} - tried
            tried |= new
            if new or not given:
                _try_filling(recipe, f"In system {name!r}", {**given, **drawn})
        for other in self._other_draws():
            _try_filling(recipe, "In uncertain", {**systems[0][1], **drawn, **other})

    def _some_draws(self) -> dict[str, Any]:
        drawer = self.new_drawer()
        return {} if drawer is None else drawer.at(b"", 0)

    def _other_draws(self) -> Iterator[dict[str, Any]]:
        """Each text in a list or a table, and one value of each other type, as any of them may not fit its place."""
        for source in () if self.uncertain is None else self.uncertain.sources:
            for name, column in source.values.items() if isinstance(source, Rows) else ():
                unlike = {value if isinstance(value, str) else type(value): value for value in column}
                yield from ({name: value} for value in islice(unlike.values(), MOST_DRAWS_TRIED))

    def check_drawn(self, names: list[str]) -> None:
        for name in names:
            if not self.takes(name):
                raise InputError(
                    f"uncertain has {name!r}, which the command does not take. Put {{{name}}} in {self._places()}, "
                    f"or remove it.{self._hint_for(name, names)}"
                )
            if self.request is not None and name in self._names_in(map(str, self.arguments)):
                raise InputError(
                    f"The command has {{{name}}}, which is uncertain, but with request the program is started once "
                    f"for many replications. Move {{{name}}} to the request."
                )

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        keys = list(keys)
        known = [*keys, *self.drawn_names, *placeholders.SUPPLIED]
        if unused := [key for key in keys if not self.takes(key)]:
            raise InputError(
                f"System {system!r} has the parameter {unused[0]!r}, which the command does not take. Put "
                f"{{{unused[0]}}} in {self._places()}, or remove the parameter.{self._hint_for(unused[0], keys)}"
            )
        for word in placeholders.words_in(self.request or ""):
            if word not in known:
                raise InputError(
                    f"The request has {{{word}}}, but system {system!r} has no such parameter. There are: "
                    f"{_in_braces(known)}."
                )
        for template in self._read_templates or ():
            words = placeholders.words_in(template.text)
            if not set(placeholders.names_in(template.text)).intersection(known):
                found = f"It has {_in_braces(words)}" if words else "It has no word in braces"
                raise InputError(f"The template {template.path!r} has none of {_in_braces(known)}. {found}.")

    def _places(self) -> str:
        places = ["one of its arguments"]
        places += ["the request"] if self.request is not None else []
        places += ["a template"] if self.templates else []
        return " or ".join(places)

    def _hint_for(self, key: str, keys: list[str]) -> str:
        text = " ".join(self._texts().values())
        slips = [word for word, meant in placeholders.slips(text, keys).items() if meant == key]
        if slips:
            return f" Is {{{slips[0]}}} a slip for it?"
        words = placeholders.words_in(text)
        return f" There are: {_in_braces(words)}." if words else ""

    def cautions(self, parameters: Sequence[Mapping[str, Any]]) -> dict[str, str]:
        keys = list(dict.fromkeys(key for given in [*parameters, self.drawn_names] for key in given))
        found: dict[str, str] = {}
        for where, text in self._texts().items():
            found |= text_cautions(where, text, keys)
        values = {**parameters[0], **self._some_draws(), "seed": 1, "replication": 0}
        for text in (*map(str, self.arguments), self.request or ""):
            found |= spelling_cautions("The request" if text == self.request else "The command", text, values)
        for template in self._read_templates or ():
            if template.writer is placeholders.on_one_line:
                where = f"The template {template.path!r}"
                found |= spelling_cautions(where, template.text, values, template.path)
        return found

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        if self.request is None:
            return LaunchSampler(self.function, job)
        return RequestSampler(self.function, job, resident)


def _is_list_of_paths(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(one, str | os.PathLike) for one in given)


def _portable(path: GivenPath) -> str:
    return os.fspath(path).replace("\\", "/")


def _in_braces(words: list[str]) -> str:
    return ", ".join(f"{{{word}}}" for word in words[:20])


def _check_patterns(metrics: Any) -> None:
    if metrics is None:
        return
    is_mapping = isinstance(metrics, Mapping) and all(
        isinstance(text, str) for pair in metrics.items() for text in pair
    )
    if not is_mapping or not metrics:
        raise InputError(
            f"metrics = {metrics!r:.200}, but it must be a mapping of each metric's name to a regular expression, such "
            "as {'wait': 'wait = (\\S+)'}."
        )
    for metric, pattern in metrics.items():
        try:
            groups = re.compile(pattern).groups
        except re.error as error:
            raise InputError(
                f"The pattern for {metric!r}, {pattern}, is not a regular expression: {error}."
            ) from None
        if groups != 1:
            raise InputError(
                f"The pattern for {metric!r}, {pattern}, has {groups} groups, and needs one: put ( ) around the number "
                "alone, and write any other group as (?: )."
            )


def _try_filling(recipe: Recipe, where: str, parameters: Mapping[str, Any]) -> None:
    values = {**parameters, "seed": 1, "replication": 0}
    try:
        recipe.arguments_for(values)
        recipe.request_for(values)
        for template in recipe.templates:
            template.filled(values)
    except placeholders.BadValue as error:
        raise InputError(f"{where}, {error}.") from None
