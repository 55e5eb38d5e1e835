import importlib
import itertools
import sys

import pytest

from tests.driving import write

_numbers = itertools.count()


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports source as a module of the user's, in an empty working folder, with a name that no other has had."""
    names = []
    monkeypatch.chdir(tmp_path)

    def imported(source):
        names.append(f"study_{next(_numbers)}")
        write(tmp_path, **{f"{names[-1]}_py": source})
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module(names[-1])

    yield imported
    for name in names:
        sys.modules.pop(name, None)
