"""Vectorized models: a block of replications from one call."""

from collections import OrderedDict
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from workers.errors import InputError, whole
from workers.inspection.seeding import Seeding
from workers.messages import Columns, Job
from workers.models.arguments import RESERVED, Caller, signature, title
from workers.models.model import Model, Sampler, key_of
from workers.models.output.columns import BadOutput, Output, needed_keys
from workers.models.output.curve_rows import checksum_columns, moved, traces_of_many
from workers.models.output.flattening import FlattenedBlock
from workers.models.output.left_out import note
from workers.models.streams import replication_digest
from workers.models.uncertain.sources import Drawn
from workers.traces import Trace

MOST_IN_BLOCK = 10**7
MOST_REPLICATIONS_KEPT = 2 * 10**6  # replications in the partly used blocks that a worker keeps
MOST_CURVE_VALUES_KEPT = 8 * 10**6  # in those blocks, unless one block has more: 64 MB


@dataclass(frozen=True)
class Vectorized(Model):
    """A model that gives many replications from one call.

    Args:
        function: It also takes `size`, and returns that many replications as an array or a mapping of arrays.
            A `Curve` has a row for each of them.
        block: The replications in each call. The function is always called for a whole block, so this is part
            of what fixes the random numbers.

    Example:
        def draws(mean, rng, size):
            return rng.normal(mean, 1, size)

        model = simselect.Vectorized(draws, block=20)
        simselect.select(model, simselect.grid(mean=[0, 1]), simselect.Best(delta=1), goal="max", workers=0)
    """

    function: Any
    block: int = 1000

    reserved = (*RESERVED, "size")

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", whole("block", self.block, 1))
        if self.block > MOST_IN_BLOCK:
            raise InputError(f"block = {self.block:,}, but the limit is {MOST_IN_BLOCK:,}. Lower it.")
        if not callable(self.function):
            raise InputError(f"function = {self.function!r:.100}, but it must be a function, uncalled.")
        slots = signature(self.function)
        if "size" not in slots and all(slot.kind != slot.VAR_KEYWORD for slot in slots.values()):
            raise InputError(
                f"The vectorized model {title(self.function)} must take `size`. Add that parameter."
            )

    @property
    def grain(self) -> int:
        return self.block

    def shape(self) -> dict[str, int]:
        return {"block": self.block}

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return BlockSampler(self, job, seeding)


class _Block(NamedTuple):
    columns: Columns
    left_out: dict[str, str]
    traces: list[Trace]


class BlockSampler(Sampler):
    def __init__(self, model: Vectorized, job: Job, seeding: Seeding) -> None:
        self.function, self.block, self.job = model.function, model.block, job
        self.caller = Caller(model.function, seeding)
        self.drawer = model.new_drawer()
        self.kept: OrderedDict[tuple[int, int], _Block] = OrderedDict()
        self._most_kept = max(MOST_REPLICATIONS_KEPT // max(self.block, 100), 1)  # blocks

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        for first in range(start - start % self.block, stop, self.block):
            block = self.kept.pop((system, first), None) or self._call(system, first, output)
            wanted = slice(max(start - first, 0), stop - first)
            columns = {name: values[wanted] for name, values in block.columns.items()}
            output.extend(columns, moved(block.traces, wanted.start, wanted.stop, to=0))
            note(output.left_out, block.left_out)
            if stop < first + self.block:
                self._keep(system, first, block)
            if perf_counter() > deadline or output.is_full:
                return

    def _keep(self, system: int, first: int, block: _Block) -> None:
        if curve_values := sum(trace.rows.size for trace in block.traces):
            self._most_kept = min(self._most_kept, max(MOST_CURVE_VALUES_KEPT // curve_values, 1))
        self.kept[system, first] = block
        while len(self.kept) > self._most_kept:
            self.kept.popitem(last=False)

    def _call(self, system: int, first: int, output: Output, key: bytes | None = None) -> _Block:
        """A block has the stream, seed and number of its first replication."""
        key = key or key_of(self.job, system)
        drawn = self._draws(key, first)
        keywords = self.caller.keywords(self.job.parameters[system], key)(first)
        began = perf_counter()
        returned = self.function(**keywords, **drawn, size=self.block)
        output.seconds += perf_counter() - began
        flattened = FlattenedBlock(returned, self.job.needed, self.block)
        traces = traces_of_many(flattened.curves, self.block)
        columns = flattened.values | checksum_columns(traces, self.block)
        keys = needed_keys(list(columns), self.job.needed)
        whole = {name: values for name, values in columns.items() if values.shape == (self.block,)}
        for name in keys if whole else keys or columns:
            if name not in whole:
                raise BadOutput(
                    f"it returned shape {columns[name].shape}, but must return size = {self.block} numbers."
                )
        return _Block(whole, flattened.left_out, traces)

    def _draws(self, key: bytes, first: int) -> Drawn:
        """Each replication in the block has the draws that it would have in any other kind of model."""
        if self.drawer is None:
            return {}
        drawn = self.drawer.between(key, first, first + self.block)
        of_objects = {name: values for name, values in drawn.items() if values.dtype.hasobject}
        for place in range(self.block if self.drawer.has_objects else 0):
            items = {name: values[place] for name, values in of_objects.items()}
            digest = replication_digest(key, first + place)
            for name, item in self.caller.own_copies(items, digest).items():
                drawn[name][place] = item
        return drawn

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        place = replication % self.block
        columns = self._call(system, replication - place, output, key).columns
        output.extend({name: values[place : place + 1] for name, values in columns.items()})

    def ignores_stream(self, system: int) -> bool:
        """Whether the first two blocks are equal, with values too varied for that to be chance."""
        scratch = Output(self.job.needed)
        try:
            first = self.kept.get((system, 0)) or self._call(system, 0, scratch)
            one = first.columns
            key = next(iter(needed_keys(list(one), self.job.needed) or one))
            return len(np.unique(one[key])) > 4 and np.array_equal(
                one[key], self._call(system, self.block, scratch).columns[key]
            )
        except Exception:  # It counts only when the procedure needs that block.
            return False
