"""What the names of a user's percentiles and ratios mean, and what their intervals rest on."""

from collections.abc import Iterator

from procedures.core.wording import listing
from simselect.views.facts.subject import Subject

MOST_DEFINED = 20


def definitions(subject: Subject) -> str:
    """Such as "'bad_day' is the 95th percentile of 'cost'." It is empty if there are no statistics."""
    statistics = list(subject.record.statistics.items())
    sentences = [f"{name!r} is {statistic.words()}." for name, statistic in statistics[:MOST_DEFINED]]
    if len(statistics) > MOST_DEFINED:
        sentences.append(f"`statistics` defines {len(statistics) - MOST_DEFINED:,} more.")
    return " ".join(sentences)


def conditions_of_an_analysis(subject: Subject, of_differences: bool) -> Iterator[str]:
    """A run's guarantee has such sentences already."""
    kinds = {name: statistic.kind for name, statistic in subject.record.statistics.items()}
    if quantiles := [name for name in kinds if kinds[name] == "quantile"]:
        yield f"For {listing(quantiles)} they need no normal output, and hold for any distribution."
    ratios = [name for name in kinds if kinds[name] == "ratio"]
    if ratios and of_differences:
        yield f"For {listing(ratios)} they are approximate, as a difference of two ratios is linearised."
    elif ratios:
        yield (
            f"For {listing(ratios)} they are exact if the ratio's two metrics are jointly normal, and otherwise "
            "approximate."
        )
