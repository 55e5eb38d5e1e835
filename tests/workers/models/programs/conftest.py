import tempfile

import pytest

from tests.driving import write


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory. Private copies go beside it."""
    (tmp_path / "copies").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "copies"))
    monkeypatch.chdir(write(tmp_path / "study", in_txt="{seed} {x}"))
    return tmp_path / "study"
