"""What the output says against intervals that are the answer, and do not only describe."""

import math
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence

import numpy as np

from procedures.core.finding import Finding, lone
from procedures.core.wording import RANGE_WOULD_HELP, listing, unseen_events
from procedures.questions.question import VALUE
from procedures.statistics.statistic import IntervalTerms
from procedures.stats.intervals import LARGEST, are_the_same, differences, present
from procedures.stats.shape import FEW, Shape
from procedures.stats.skew import Skew
from procedures.stats.tally import Floats

# A larger sample shows more of its tail, so the advice is this many times what the present skewness asks for.
ADVICE_FACTOR = 3


def against_intervals(
    terms: IntervalTerms,
    columns: Mapping[str, Mapping[int, Floats]],
    takes_ranges: bool = True,
    unreported: Collection[str] = (),
    sources: Container[str] = (),
) -> Iterator[Finding]:
    """`columns` has each system's values, by metric.

    Nothing is said of the `unreported` metrics, but for the gaps in those that are the `sources` of a statistic.
    """
    for metric, samples in columns.items():
        if metric not in unreported or (metric or VALUE) in sources:
            yield from _not_counted(metric, samples, terms.names)
    ranged = {metric for _, metric in terms.intervals}
    yield from _against_t_intervals(terms, columns, ranged.union(unreported), takes_ranges)


def against_ratios(
    terms: IntervalTerms, pseudo_values: Mapping[str, Mapping[int, Floats]]
) -> Iterator[Finding]:
    """A ratio's intervals are as good as t intervals on its pseudo-values are."""
    return _against_t_intervals(terms, pseudo_values, set(), takes_ranges=False)


def _against_t_intervals(
    terms: IntervalTerms,
    columns: Mapping[str, Mapping[int, Floats]],
    passed_over: set[str],
    takes_ranges: bool,
) -> Iterator[Finding]:
    steady: dict[str, int] = {}
    steady_systems: set[int] = set()
    skewed: dict[str, float] = {}  # by metric, the replications that would do
    unaffected = _unaffected(terms, columns)
    for metric, samples in columns.items():
        name = metric or VALUE
        if metric in passed_over:
            continue
        varied = []
        for system, values, size in _studied(terms, samples, unaffected[metric]):
            unequal = Shape.of(values[None], np.array([size])).unequal[0]
            # A procedure's own intervals are widened for unseen values, by the size of those that were seen.
            allows_for_it = metric in terms.half_widths and unequal > 0
            if unequal < FEW and not allows_for_it:
                steady[name] = min(len(values), steady.get(name, len(values)))
                steady_systems.add(system)
            else:
                varied.append(values)
        is_widened = terms.widens or metric in terms.half_widths
        if wanted := Skew(varied, terms.paired).replications_wanted(is_widened, tests=len(columns)):
            skewed[name] = wanted
    what = "differences from the baseline" if _are_paired(terms) else "values"
    advice = f" {RANGE_WOULD_HELP}" if takes_ranges else ""
    if steady:
        message = (
            f"For {listing(list(steady))}, some system's {what} were all equal, or all but a few, so its interval may "
            f"be far too narrow, unless chance plays no part there. {unseen_events(min(steady.values()))}{advice}"
        )
        names = [terms.names[system] for system in sorted(steady_systems)]
        yield Finding("few_events", message, names, _metric(steady, columns))
    if skewed:
        enough = _to_advise(max(skewed.values()))
        how = ", which n0 sets" if terms.half_widths else ""
        message = (
            f"For {listing(list(skewed))}, some system's {what} are strongly skewed for so few replications, so the "
            f"confidence may be lower than stated. About {enough:,} of each would do{how}.{advice}"
        )
        yield Finding("skewed", message, metric=_metric(skewed, columns))


def _metric(names: Iterable[str], columns: Container[str]) -> str | None:
    """A bare number is called "value" in a message, but has no name in a finding."""
    return lone(name if name in columns else None for name in names)


def _to_advise(wanted: float) -> int:
    """A round number of replications."""
    generous = ADVICE_FACTOR * wanted
    unit = 10 ** math.floor(math.log10(generous))
    return math.ceil(generous / unit) * unit


def _are_paired(terms: IntervalTerms) -> bool:
    return terms.paired and terms.difference_count > 0


def _unaffected(terms: IntervalTerms, columns: Mapping[str, Mapping[int, Floats]]) -> dict[str, set[int]]:
    """By metric, the systems that leave it just as their baselines have it, though they change another.

    Their rows say "no change seen". A system that changes nothing at all may hide a rare event, or a slip.
    """
    found: dict[str, set[int]] = {metric: set() for metric in columns}
    for system, base in enumerate(terms.bases):
        if base is None or not terms.paired:
            continue
        same = [key for key, values in columns.items() if are_the_same(values[system], values[base])]
        if len(same) == len(columns):
            continue
        for metric in same:
            values = columns[metric][system]
            if len(np.unique(values)) > 1:
                found[metric].add(system)
    return found


def _studied(
    terms: IntervalTerms, samples: Mapping[int, Floats], left_out: set[int]
) -> Iterator[tuple[int, Floats, float]]:
    """Each system, with the sample that its interval rests on, and the size of the values behind that."""
    for system, values in samples.items():
        base = terms.bases[system]
        if system in left_out or (_are_paired(terms) and base is None):
            continue
        own = values[present(values)]
        studied = own if base is None or not terms.paired else differences(values, samples[base])
        if len(studied) > 1:
            yield system, studied, float(np.abs(own).max() + np.abs(studied).max())


def _not_counted(metric: str, samples: Mapping[int, Floats], names: Sequence[str]) -> Iterator[Finding]:
    total = sum(map(len, samples.values()))
    faults: dict[str, Callable[[Floats], np.ndarray]] = {
        "missing": np.isnan,
        "infinite": np.isinf,
        f"too large ({LARGEST:.0e} or more)": _too_large,
    }
    for fault, has_fault in faults.items():
        counts = {i: int(has_fault(values).sum()) for i, values in samples.items()}
        if systems := [names[i] for i, count in counts.items() if count]:
            message = (
                f"{metric or VALUE!r} is {fault} in {sum(counts.values()):,} of the {total:,} replications, in "
                f"{listing(systems)}. Its figures are of the rest, and are biased if those differ."
            )
            yield Finding("missing_values", message, systems, metric or None)


def _too_large(values: Floats) -> np.ndarray:
    return np.isfinite(values) & ~present(values)
