"""Refuses a folder whose own modules would be imported in place of simselect's packages."""

from pathlib import Path

from workers.errors import InputError


def check_folder(folder: str) -> None:
    ours = Path(__file__).resolve().parents[2]
    for name in ("workers", "procedures", "orchestrator"):
        for path in (Path(folder, f"{name}.py").resolve(), Path(folder, name, "__init__.py").resolve()):
            # A checkout of simselect is not in the way.
            if path.exists() and ours not in path.parents[:2] and not Path(folder, "simselect").is_dir():
                raise InputError(
                    f"{path} is in the way: simselect has a package of its own named {name!r}, and Python "
                    "can import only one of the two. Rename yours."
                )
