"""How a search's answer compares with the design that it began from."""

from procedures.core.verdict import Standing
from simselect.records import ResultRecord, Search, SystemResult
from simselect.views.number_formats import cost_margin, lone_number
from simselect.views.words.amounts import amount

START = "the starting design"


def gain_in_words(result: ResultRecord, search: Search) -> str:
    """It is empty unless the start is a finalist, and there is a leader to compare with it."""
    start = _start(result, search)
    if start is None or search.gain is None:
        return ""
    whose = "The answer" if result.selected else "The leader"
    if start.name == result.leader:
        return f"{whose} is {START}."
    other = f"{START}, {start.name!r}"
    if result.procedure.needs_goal:
        words = f"{whose} gains {_with_bounds(search.gain, search)} over {other}."
    else:
        words = f"{whose} costs {cost_margin(abs(search.gain))} {'more' if search.gain < 0 else 'less'} than {other}."
    if start.standing == Standing.MISSES:
        return f"{words} That design misses a limit."
    is_in_doubt = search.gain_low is None or (search.gain_low <= 0 and search.gain_low != search.gain_high)
    return f"{words} So it is not shown to be better." if is_in_doubt else words


def _start(result: ResultRecord, search: Search) -> SystemResult | None:
    for system in result.systems if search.initial else ():
        if all(system.parameters.get(key) == value for key, value in search.initial[0].items()):
            return system
    return None


def _with_bounds(gain: float, search: Search) -> str:
    if search.gain_low is None or search.gain_high is None:
        return f"about {lone_number(gain)}"
    return amount(gain, search.gain_low, search.gain_high)
