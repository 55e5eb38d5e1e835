"""What Python 3.14 and 3.15 do differently."""

import sys

import pytest

from simselect import Compare, grid, select
from tests.driving import answer
from tests.models import normal

ANNOTATED = """
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from decimal import Decimal
    from numpy.random import Generator

def function(mean: Decimal, rng: Generator) -> Decimal:
    return rng.normal(mean)

@wraps(function)
def decorated(*arguments, **keywords):
    return function(*arguments, **keywords)

@dataclass
class Class:
    mean: Decimal

    def __call__(self, rng: Generator) -> Decimal:
        return rng.normal(self.mean)

def is_small(mean: Decimal) -> bool:
    return mean < 2
"""
KINDS = ["function", "decorated", "Class"]
lazy_annotations = pytest.mark.skipif(sys.version_info < (3, 14), reason="needs Python 3.14")


@pytest.fixture
def annotated():
    """The names of a script whose annotations only a type checker can work out."""
    names = {"__name__": "__main__"}
    exec(ANNOTATED, names)
    return names


def run(model, workers=0, **options):
    return select(model, grid(mean=[0, 1]), Compare(replications=5), seed=1, workers=workers, **options)


@lazy_annotations
@pytest.mark.parametrize("kind", KINDS)
def test_a_models_annotations_need_not_be_imported(kind, annotated, tmp_path):
    assert answer(run(annotated[kind], run_dir=tmp_path)) == answer(run(normal))


@lazy_annotations
@pytest.mark.parametrize("kind", KINDS)
def test_such_a_model_reaches_the_workers(kind, annotated, pool):
    assert answer(run(annotated[kind], workers=pool)) == answer(run(normal))


@lazy_annotations
def test_the_annotations_of_where_need_not_be_imported(annotated):
    assert list(grid(mean=[0, 1, 2], where=annotated["is_small"])) == list(grid(mean=[0, 1]))


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_a_run_folder_uses_nothing_that_python_is_removing(tmp_path):
    first = run(normal, run_dir=tmp_path)
    assert run(normal, run_dir=tmp_path).cost.reused == first.replications
