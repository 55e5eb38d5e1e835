"""The records of `influence`."""

from collections.abc import Hashable, Iterator

import numpy as np

from procedures.inputs.folds import FOLDS
from procedures.inputs.influence import shares
from simselect.records import Influence
from simselect.run.input_effects.evidence import DIGITS, Evidence, Output

BLOCK_VALUES = 2_000_000  # fitted at once, which bounds the memory
MOST_OUTPUTS_AT_ONCE = 500

Figures = list[list[float]]  # each input's share and its bound


def influence_of(evidence: Evidence) -> list[Influence]:
    """An output that never varies, or has too few values to fit, has shares of 0."""
    found = {output: figures for group in _groups(evidence) for output, figures in _fitted(evidence, group)}
    nothing = [[0.0, 0.0]] * len(evidence.inputs)
    records = []
    for output in evidence.outputs:
        system = evidence.names[output.system]
        baseline = None if output.base is None else evidence.names[output.base]
        for name, (share, low) in zip(evidence.inputs, found.get(output, nothing)):
            records.append(Influence(system, output.metric, name, share, low, baseline))
    return records


def _groups(evidence: Evidence) -> list[list[Output]]:
    """The outputs that can be fitted, with those together that have the very same draws."""
    groups: dict[Hashable, list[Output]] = {}
    for output in evidence.outputs:
        values = evidence.values(output)
        is_used = ~np.isnan(values)
        if is_used.sum() >= FOLDS and np.ptp(values[is_used]) > 0:
            groups.setdefault((evidence.stream(output.system), is_used.tobytes()), []).append(output)
    return list(groups.values())


def _fitted(evidence: Evidence, group: list[Output]) -> Iterator[tuple[Output, Figures]]:
    is_used = ~np.isnan(evidence.values(group[0]))
    terms = evidence.terms(group[0].system, is_used)
    has_bounds = evidence.allows_bounds(terms)
    level = evidence.alpha / (len(evidence.names) * len(evidence.inputs))
    step = min(BLOCK_VALUES // len(is_used), MOST_OUTPUTS_AT_ONCE)
    for start in range(0, len(group), step):
        outputs = group[start : start + step]
        values = np.column_stack([evidence.values(output)[is_used] for output in outputs])
        estimates, lows = shares(terms, evidence.sources(is_used), values, level)
        figures = np.stack([estimates.T, lows.T * has_bounds], axis=-1)
        yield from zip(outputs, figures.round(DIGITS).tolist())
