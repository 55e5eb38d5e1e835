"""The mean. Its intervals are Student's and Welch's. Its bounds at a look are in `samples.py` and `mean_leads.py`."""

from collections.abc import Collection, Mapping

from procedures.core.machine import Problem
from procedures.statistics.at_looks import Followed
from procedures.statistics.leads import Needs
from procedures.statistics.mean_leads import MeanLeads
from procedures.statistics.samples import MetricAtLooks
from procedures.statistics.statistic import Change, Figure, IntervalTerms, Samples, Statistic
from procedures.stats.intervals import (
    Mean,
    are_the_same,
    differences,
    present,
    unseen_difference,
    welch_reach,
)
from procedures.stats.skew import Skew
from procedures.stats.tally import Floats


class MeanStatistic(Statistic):
    """It sums up every metric that is given no other statistic."""

    kind = "mean"

    def at_looks(self, followed: Followed) -> MetricAtLooks:
        return MetricAtLooks(followed)

    def leads(self, followed: Followed, needs: Needs) -> MeanLeads:
        return MeanLeads(self.at_looks(followed), needs)

    def estimates(
        self, samples: Samples, terms: IntervalTerms
    ) -> tuple[dict[int, Figure], dict[int, Change]]:
        """Without the systems' values there is no pairing."""
        values = {i: sample for i, sample in samples.items() if not isinstance(sample, Mean)}
        tallied = {i: sample for i, sample in samples.items() if isinstance(sample, Mean)}
        means = tallied | _means(values, terms)
        alpha = terms.alpha_of_a_figure
        figures = {i: Figure(mean.n, mean.value, mean.reach(alpha)) for i, mean in means.items()}
        changes = _paired_changes(values, terms) if terms.paired else _unpaired_changes(means, terms)
        return figures, changes


MEAN = MeanStatistic()


def statistic_of(problem: Problem, metric: str | None) -> Statistic:
    return (problem.statistics or {}).get(metric or "", MEAN)


def _means(samples: Mapping[int, Floats], terms: IntervalTerms) -> dict[int, Mean]:
    means = {i: Mean.of(values) for i, values in samples.items()}
    if not terms.widens:
        return means
    skew = Skew([values[present(values)] for values in samples.values()], terms.paired)
    return {i: mean._replace(skewness=one) for (i, mean), one in zip(means.items(), skew.allowed().tolist())}


def with_bases(systems: Collection[int], terms: IntervalTerms) -> dict[int, int]:
    return {i: base for i in systems if (base := terms.bases[i]) is not None and base in systems}


def _unpaired_changes(means: Mapping[int, Mean], terms: IntervalTerms) -> dict[int, Change]:
    alpha = terms.alpha_of_a_change
    return {
        i: Change(means[i].value - means[base].value, welch_reach(means[i], means[base], alpha))
        for i, base in with_bases(means, terms).items()
    }


def _paired_changes(samples: Mapping[int, Floats], terms: IntervalTerms) -> dict[int, Change]:
    alpha = terms.alpha_of_a_change
    bases = with_bases(samples, terms)
    means = _means({i: differences(samples[i], samples[base]) for i, base in bases.items()}, terms)
    changes = {}
    for i, mean in means.items():
        reach = mean.reach(alpha)
        is_unchanged = mean.n > 1 and are_the_same(samples[i], samples[bases[i]])
        if is_unchanged and terms.widens:
            reach = unseen_difference(samples[i][: len(samples[bases[i]])], alpha)
        changes[i] = Change(mean.value, reach, is_unchanged)
    return changes
