"""A small call of `select`, and what is asked of it when the model is sound."""

import contextlib
import logging.handlers

from simselect import Compare, select
from tests.workers.plain_loop import REPLICATIONS, SEED, plain_loop

LEVELS = {"low": {"level": 1}, "high": {"level": 2}}
MANY_LEVELS = {f"level {level}": {"level": level} for level in range(1, 13)}  # which keep all workers busy


def run(model, workers, systems=LEVELS, **options):
    return select(model, systems, Compare(replications=REPLICATIONS), seed=SEED, workers=workers, **options)


def means(result):
    return [round(system.mean) for system in result.systems]


@contextlib.contextmanager
def notices():
    """A list that holds, at the end, the warnings that simselect has logged."""
    handler = logging.handlers.BufferingHandler(capacity=1000)
    handler.setLevel(logging.WARNING)
    logging.getLogger("simselect").addHandler(handler)
    messages = []
    try:
        yield messages
    finally:
        logging.getLogger("simselect").removeHandler(handler)
        messages += [record.getMessage() for record in handler.buffer]


def assert_as_in_a_plain_loop(model, workers, expected=None, systems=LEVELS, notice=None, **options):
    """`expected` are the rounded means. Nothing may be said of the model, but for the words in `notice`."""
    with notices() as said:
        result = run(model, workers, systems, **options)
    observations = {heading: column.tolist() for heading, column in result.observations().items()}
    assert observations == plain_loop(model, systems)
    assert expected is None or means(result) == expected
    # The test for skewness is about the output, and has false alarms by design.
    assert [warning for warning in result.warnings if "strongly skewed" not in warning] == []
    assert len(said) == (notice is not None), said
    assert all(notice in message for message in said)
