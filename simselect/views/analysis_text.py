"""An analysis in plain words."""

from procedures.core.wording import confidence, listing
from procedures.multiple_comparisons import METHODS
from simselect.records import AnalysisRecord
from simselect.views.comparison_text import comparison
from simselect.views.sheet import MOST_ROWS, Sheet, TextTable, formatter
from simselect.views.systems_table import ZERO_END, figures


def analysis_summary(analysis: AnalysisRecord) -> Sheet:
    if analysis.method not in METHODS:
        return _comparison(analysis)
    kept, sign = set(analysis.subset), 1 if analysis.goal == "min" else -1
    ranked = sorted(analysis.systems, key=lambda system: (system.name not in kept, sign * (system.mean or 0)))
    shown = ranked[:MOST_ROWS]
    columns, mean = (
        figures(shown, [system.mean for system in ranked], analysis.goal),
        formatter(system.mean for system in shown),
    )
    columns["may be best"] = ["yes" if system.name in kept else "no" for system in shown]
    parts: list[str | TextTable] = [
        f"With {confidence(analysis.alpha)} confidence the best system is among those that may be best, "
        f"provided that {METHODS[analysis.method].conditions} ({analysis.method}; "
        f"{'smaller' if sign == 1 else 'larger'} is better).",
        TextTable.of(columns, words=("system", "may be best")),
        *_more(len(ranked), "systems"),
        *[ZERO_END] * ("vs best other" in columns),
    ]
    if pairs := analysis.pairs[:MOST_ROWS]:
        columns = {
            "a": [pair.a for pair in pairs],
            "b": [pair.b for pair in pairs],
            "a - b": [mean(pair.difference) for pair in pairs],
            "interval": [" to ".join(map(mean, pair.interval)) for pair in pairs],
        }
        parts += [TextTable.of(columns, words=("a", "b")), *_more(len(analysis.pairs), "pairs")]
        parts.append(
            "An interval that holds 0 leaves open which is better. It does not show that the two are equal."
        )
    names = [system.name for system in ranked if system.name in kept]
    return Sheet(
        f"May be best ({len(kept):,} of {len(ranked):,}): {listing(names)}", parts, analysis.warnings
    )


def _comparison(analysis: AnalysisRecord) -> Sheet:
    baseline = analysis.baseline
    headline, parts = comparison(
        analysis.estimates, baseline, analysis.goal, analysis.metric, {}, analysis.paired
    )
    what = "means" if baseline is None else f"differences from {baseline!r}"
    how = (
        "paired row by row, which suits common random numbers and does not need them"
        if analysis.paired
        else "Welch's, for independent systems, as the counts differ"
    )
    promise = (
        f"With {confidence(analysis.alpha)} confidence, all the intervals for the {what} on any one metric hold "
        f"together, provided that the output is normal.{'' if baseline is None else f' They are {how}.'}"
    )
    hint = ["Name a baseline for the differences from it, or a goal for the systems that may be best."]
    return Sheet(
        headline,
        [promise, *parts, *hint * (baseline is None and len(analysis.systems) > 1)],
        analysis.warnings,
    )


def _more(count: int, noun: str) -> list[str]:
    return (
        [f"... and {count - MOST_ROWS:,} more {noun}. The JSON form has them."] if count > MOST_ROWS else []
    )
