"""What the command line says of the examples and the procedures."""

import inspect
import shutil
import textwrap
from pathlib import Path

from pydantic.fields import FieldInfo

from orchestrator.contest import refusals
from procedures.core.fields import suggest
from procedures.questions.question import Question
from procedures.registry import PROCEDURES, named
from workers.errors import InputError
from workers.platforms import command_line

EXAMPLES = Path(__file__).parents[1] / "examples"
STUDY = "study.toml"

LINE_CHARACTERS = 100
EXAMPLE_NAME_CHARACTERS = 18
PROCEDURE_NAME_CHARACTERS = 20
FACT_NAME_CHARACTERS = 12


def _listed(entries: dict[str, str], indent: int) -> str:
    margin = " " * indent
    return "\n".join(
        textwrap.fill(text, LINE_CHARACTERS, initial_indent=name.ljust(indent), subsequent_indent=margin)
        for name, text in entries.items()
    )


def _studies() -> dict[str, Path]:
    """A folder's further studies share its model, and are named after both."""
    studies = {}
    for study in EXAMPLES.glob("*/*.toml"):
        folder = study.parent.name
        name = folder if study.name == STUDY else f"{folder}-{study.stem}"
        studies[name] = study
    return studies


def examples() -> str:
    """Each is described by the comment on its study's first line."""
    about = {
        name: study.read_text("utf-8").splitlines()[0].lstrip("# ")
        for name, study in sorted(_studies().items())
    }
    return f"{_listed(about, EXAMPLE_NAME_CHARACTERS)}\n\nCopy one out with: simselect example NAME FOLDER"


def copy_example(name: str, folder: Path) -> str:
    if (study := _studies().get(name)) is None:
        raise InputError(f"There is no example named {name!r}. {suggest(name, _studies())}")
    shared = [path for path in study.parent.iterdir() if path.is_file() and path.suffix != ".toml"]
    copies = {path: folder / path.name for path in shared} | {study: folder / STUDY}
    try:
        for path, copy in copies.items():
            if copy.exists() and copy.read_bytes() != path.read_bytes():
                raise InputError(f"{copy} exists already, and would be overwritten. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, copy in copies.items():
            shutil.copyfile(path, copy)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Name another folder.") from None
    return f"Copied to {folder}. Run it with: simselect run {command_line([folder / STUDY])}"


def procedures() -> str:
    uses = {name: inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0] for name, kind in PROCEDURES.items()}
    own = {name: uses.pop(name) for name, kind in PROCEDURES.items() if issubclass(kind, Question)}
    return (
        f"Start from your question:\n\n{_listed(own, PROCEDURE_NAME_CHARACTERS)}\n\n"
        f"The papers' procedures, and Envelope:\n\n{_listed(uses, PROCEDURE_NAME_CHARACTERS)}"
        "\n\nFor one's guarantee, assumptions and settings: simselect procedures NAME"
    )


def _setting(key: str, field: FieldInfo) -> str:
    if field.is_required():
        return key
    if field.default is None:
        return f"{key} (optional)"
    return f"{key} = {field.default!r}"


def procedure(name: str) -> str:
    with refusals():
        kind = named(name)
    settings = [_setting(key, field) for key, field in kind.model_fields.items() if key != "name"]
    promise = kind.promise and kind.promise.format(delta="delta", theta="theta")
    facts = {
        "Use for": " ".join((kind.__doc__ or "").partition("Args:")[0].split()),
        "Guarantee": f"With probability at least 1 - alpha, {promise}." if promise else "None.",
        "Assumes": f"That {kind.assumes}.",
        "CRN": "Common random numbers are allowed." if kind.allows_crn else "Refused: set crn = false.",
        "Settings": ", ".join(settings),
        "Source": kind.source,
    }
    return f"{name} (in Python, simselect.{kind.__name__})\n\n{_listed(facts, FACT_NAME_CHARACTERS)}"
