"""A quadratic trend of some figure over the systems' parameters, to guess which unseen systems are promising."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from procedures.questions.parameters import is_number
from procedures.stats.tally import Floats, Ints

MOST_PARAMETERS = 10
MOST_FITTED = 2000  # systems, those with the most weight
RIDGE = 1e-3  # of the total weight


class Trend:
    def __init__(self, parameters: Sequence[Mapping[str, Any]] | None, systems: Ints) -> None:
        """It is scaled to suit these `systems`, which are all that it will be asked about."""
        self._parameters = parameters or []
        spaced = systems[:: max(len(systems) // MOST_FITTED, 1)].tolist()
        some = [parameters[system] for system in spaced] if parameters else []
        numeric = [
            key for key in (some[0] if some else ()) if all(is_number(given.get(key)) for given in some)
        ]
        self._keys = [key for key in numeric if len({given[key] for given in some}) > 1][:MOST_PARAMETERS]
        sample = np.array([[given[key] for key in self._keys] for given in some], float).reshape(
            len(some), len(self._keys)
        )
        self._centre = sample.mean(axis=0) if some else 0
        self._scale = sample.std(axis=0) if some else 1

    def guess(self, seen: Ints, figures: Floats, weights: Floats, unseen: Ints) -> Floats:
        """All 0 if the systems have no numbers to go by."""
        if not self._keys:
            return np.zeros(len(unseen))
        fitted = np.argsort(-weights, kind="stable")[:MOST_FITTED]
        terms = self._terms(seen[fitted])
        weighted = terms.T * (weights[fitted] / weights[fitted].sum())
        centred = figures[fitted] - np.average(figures[fitted], weights=weights[fitted])
        coefficients = np.linalg.solve(weighted @ terms + RIDGE * np.eye(terms.shape[1]), weighted @ centred)
        return np.round(self._terms(unseen) @ coefficients, 8)  # So that no processor's last bit decides.

    def _terms(self, systems: Ints) -> Floats:
        rows = (self._parameters[system] for system in systems.tolist())
        values = [[row[key] if is_number(row.get(key)) else np.nan for key in self._keys] for row in rows]
        scaled = np.nan_to_num((np.array(values, float) - self._centre) / self._scale)
        first, second = np.triu_indices(len(self._keys))
        return np.column_stack([np.ones(len(systems)), scaled, scaled[:, first] * scaled[:, second]])
