"""What a selection returns."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from orchestrator.kept_observations import MOST_VALUES_KEPT
from orchestrator.storage.archive import FolderReader
from simselect.records import Cost, Kept, ResultRecord, SystemResult
from simselect.views.answers.lookup import summary
from simselect.views.exports.input_columns import draws_in_folder, input_columns
from simselect.views.exports.parameter_columns import parameter_columns
from simselect.views.exports.used_observations import free_heading, headings, used_observations
from workers.errors import InputError

__all__ = ["Cost", "Result", "SystemResult"]  # Pickles name all three by this module.


class Result(ResultRecord):
    """The outcome of a selection. It prints as a table, and `model_dump_json()` gives every field.

    Attributes:
        status: "selected"; "done", when the answer is a set or a table; "infeasible"; "stopped"; or "running".
        selected: The selected system's name, or None.
        survivors: The names still in contention.
        guarantee: One sentence with its conditions, or None.
        procedure: As run, with defaults filled in.
        goal: As run.
        metric: The compared metric.
        crn: Whether the systems shared random numbers.
        seed: The seed, also when it was drawn.
        replications: How many the procedure used.
        systems: A `SystemResult` for each system, in the order given.
        warnings: What speaks against the guarantee, such as skewed output.
        cost: The time and the work that this call took.
        chosen: The answer as a list of names, best first where there is an order.
        leader: The system that leads, also when stopped.
        margin: How far behind the best the leader can be. For `Cheapest`, how much cheaper a system could be.
        forecast: Smaller values of `delta`, each with the likely total `replications`.
        estimates: An `Estimate` for each system and metric, and then for each statistic.
        search: For a `space`: its `size`, how many designs were `tried`, the `replications` spent on exploring,
            whether `neighbours_checked`, the `designs` with their means, and whether the leader `is_confirmed`.
            Also whether exploring `is_settled`, the designs that `failed`, and the `gain` over the first `initial`
            design, from `gain_low` to `gain_high`. Otherwise None.
        reading: What was reduced or left out as a program's output, or recorded output, was read; and what
            the curves leave out to save memory.
        findings: The warnings as data: a `Finding` for each, in the same order.
        statistics: As run: each `Quantile` and `Ratio`, by its name.
        curves: A record for each system, `Curve` and point: `system`, `metric`, `at`, `n`, `mean`, `low`, `high`, `p5`,
            `median`, `p95`, `difference`, `difference_low`, `difference_high` and `baseline`.
        uncertain: A record for each uncertain `input`: what it was `drawn_from`, and which it was `drawn_with`.
        influence: After `Compare`, a record for each `system`, `metric` and uncertain `input`: the `share` of the
            variance that the input explains alone, and a lower bound, `share_low`. With a `baseline`, the variance
            is that of the difference from it.
        worth: With CRN and a goal too, a record for each `input`, and one with None for all: the `value` of knowing
            it before choosing, a lower bound, `low`, the `leader`, the `switches` away from it, and each
            system's `picks`.

    Example:
        output = {"old": [5.1, 4.8, 5.3, 5.0], "new": [4.2, 4.4, 3.9, 4.1]}
        result = simselect.select(simselect.Recorded(output), None, simselect.Rinott(delta=1, n0=4), goal="min")
        print(result.selected, result.guarantee)
    """

    methods_in_help: ClassVar[tuple[str, ...]] = ("html", "observations")

    def __setstate__(self, state: dict[Any, Any]) -> None:
        private = state["__pydantic_private__"] or {"_kept": Kept()}
        super().__setstate__(state | {"__pydantic_private__": private})

    def observations(self, parameters: bool = False) -> dict[str, np.ndarray]:
        """The replications used: a column each for `system`, `replication`, every metric and every uncertain input.

        With `parameters`, each parameter has a column too. A name that is taken is headed as "arrivals (input)" or
        "beds (parameter)".
        """
        columns = self._kept.columns
        draws = self._kept.draws
        n = np.array([system.n for system in self.systems])
        if columns is None and self.cost.run_dir is None:
            raise InputError(
                f"This result does not hold its observations: it keeps up to {MOST_VALUES_KEPT:,} values, and none "
                "in its JSON form. Run it with a run_dir, which keeps them all."
            )
        if columns is None:
            with FolderReader.opened(Path(str(self.cost.run_dir))) as archive:
                columns = used_observations(archive, self)
                draws = draws or draws_in_folder(archive, self)
        table = {
            "system": np.array([system.name for system in self.systems], object).repeat(n),
            "replication": np.arange(n.sum()) - (n.cumsum() - n).repeat(n),
            **{heading: values.copy() for heading, values in zip(headings(columns), columns.values())},
        }
        table |= input_columns(draws, self, table)
        if parameters:
            for name, values in parameter_columns(self.systems).items():
                table[free_heading(name, "parameter", table)] = values.repeat(n)
        return table

    def html(self) -> str:
        """The report page: one file that needs no network. Save it as UTF-8."""
        from simselect.views.page.document import page

        return page(self, self._kept)

    def __str__(self) -> str:
        return summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from simselect.views.page.document import main_picture

        return summary(self).html(main_picture(self))
