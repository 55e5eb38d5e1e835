"""Small programs in Python, and a short run of one."""

import sys

from simselect import Command, Compare, grid, select


def python(source, *arguments, **settings):
    return Command([sys.executable, "-I", "-S", "-c", source, *arguments], **settings)


def run(model, systems=None, workers=0, replications=3, **options):
    question = Compare(replications=replications)
    return select(model, systems or grid(x=[0, 9]), question, seed=1, workers=workers, **options)


def means(result, metric=None):
    return [row.mean for row in result.estimates if metric in (None, row.metric)]
