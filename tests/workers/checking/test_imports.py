"""A module that imports in the caller's process imports on a worker too, or the message gives the cause."""

import os
import sys
from pathlib import Path

import pytest

from simselect import Error
from tests.workers.checking.calls import assert_as_in_a_plain_loop, run

MODEL = "\ndef model(level, rng):\n    return FARE * level + rng.normal(0, 0.01)\n"


def test_a_module_that_parses_arguments_gets_the_callers(load, pool, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study.py", "--fare", "4"])
    parses = "import argparse\nFLAGS = argparse.ArgumentParser()\nFLAGS.add_argument('--fare', type=int, required=True)"
    module = load(parses + "\nFARE = FLAGS.parse_args().fare" + MODEL)
    assert_as_in_a_plain_loop(module.model, pool, [4, 8])


@pytest.mark.parametrize("read", ["float(open('fare.txt').read())", "float(numpy.loadtxt('fare.txt'))"])
def test_a_module_finds_its_file_after_the_caller_has_left_that_folder(read, load, pool):
    Path("fare.txt").write_text("4")
    module = load(f"import numpy\nFARE = {read}" + MODEL)
    os.mkdir("results")
    os.chdir("results")
    assert_as_in_a_plain_loop(module.model, pool, [4, 8])


def test_an_import_that_fails_on_a_worker_is_named_with_its_line(load, pool):
    Path("fare.txt").write_text("4")
    module = load("import pathlib\nFARE = float(pathlib.Path('fare.txt').read_text())" + MODEL)
    os.remove("fare.txt")
    with pytest.raises(Error, match=rf"(?s)fare\.txt.*{module.__name__}\.py.*line 2") as failure:
        run(module.model, pool)
    assert "packages" not in str(failure.value)
