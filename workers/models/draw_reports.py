"""What a worker's report says of the draws."""

import numpy as np

from workers.messages import Columns, Job, Segment
from workers.models.model import Sampler, key_of
from workers.models.output.columns import BadOutput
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


def with_draws(
    message: str, job: Job, sampler: Sampler, system: int, replication: int, error: BaseException
) -> str:
    """A failure's message, followed by the draws that may have caused it."""
    drawer = sampler.drawer
    if drawer is None:
        return message
    key = key_of(job, system)
    block = job.model.grain
    try:
        if block == 1 or isinstance(error, BadOutput):
            drawn = drawer.at(key, replication)
            shown = [f"{name} = {value!r:.{MOST_CHARACTERS}}" for name, value in drawn.items()]
            return f"{message}\n\nThat replication drew {', '.join(shown)}."
        first = replication - replication % block
        columns = drawer.between(key, first, first + block)
    except Exception:  # It was the drawing that failed.
        return message
    ranges = [
        f"{name} from {values.min()} to {values.max()}"
        for name, values in columns.items()
        if not values.dtype.hasobject
    ]
    return f"{message}\n\nIts block of replications drew {', '.join(ranges)}." if ranges else message
