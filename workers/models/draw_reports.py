"""What a worker's report and a `ModelError` say of the draws."""

import contextlib

import numpy as np

from workers.errors import ModelError
from workers.messages import Columns, Job, Segment
from workers.models.model import Sampler, key_of
from workers.models.uncertain.drawing import Drawer
from workers.models.uncertain.sources import OwnDistribution

MOST_CHARACTERS = 200  # of one value


def own_draws(job: Job, sampler: Sampler, segments: list[Segment]) -> Columns:
    """Those from the user's own distributions, end to end, for a run folder to keep."""
    drawer = sampler.drawer
    if drawer is None or not segments:
        return {}
    spans = [(key_of(job, system), start, start + count) for system, start, count in segments]
    return {
        source.label: np.concatenate([drawer.picks(source, *span) for span in spans]).astype(float)
        for source in drawer.sources
        if isinstance(source, OwnDistribution)
    }


def add_draws(error: ModelError, job: Job) -> None:
    """End its message with the draws that may have caused the failure."""
    drawer = job.model.new_drawer()
    if drawer is None:
        return
    with contextlib.suppress(
        Exception
    ):  # The drawing itself may be what failed, and the error must not be lost.
        system = job.names.index(error.system) if error._place is None else error._place
        drawn = _in_words(drawer, key_of(job, system), error.replication, job.model.grain)
        error.args = f"{error.args[0]}\n\n{drawn}", *error.args[1:]


def _in_words(drawer: Drawer, key: bytes, replication: int, block: int) -> str:
    """A vectorized model that raises an error is said to fail in the first replication of its block."""
    values = [f"{name} = {value!r:.{MOST_CHARACTERS}}" for name, value in drawer.at(key, replication).items()]
    sentence = f"That replication drew {', '.join(values)}."
    first = replication - replication % block
    ranges = [
        f"{name} from {column.min()} to {column.max()}"
        for name, column in drawer.between(key, first, first + block).items()
        if block > 1 and not column.dtype.hasobject
    ]
    return f"{sentence} Its block drew {', '.join(ranges)}." if ranges else sentence
