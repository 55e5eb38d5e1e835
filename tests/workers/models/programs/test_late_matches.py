"""A kept program gives the numbers of a launched one, or an error, in whatever order it prints its lines."""

import functools
import itertools
import sys

import pytest

from simselect import ModelError
from tests.workers.models.programs.programs import means, python, run

PATTERNS = {"cost": r"cost = (\S+)", "wait": r"wait = (\S+)"}
REPORT = """
import sys, time
def report(seed, x):
    lines = dict(
        warm=f'warm-up: wait = {seed % 89 / 89}',
        cost=f'cost = {100 * x + seed % 7}',
        final=f'final: wait = {x + seed % 97 / 97}',
        again=f'in short, wait = {x + seed % 97 / 97}',
        level='wait = 0',
        seldom='wait = 50' if seed % 5 == 0 else 'quiet',
        steps='\\n'.join(['so far, wait = 1'] * (1 + seed % 6)),
    )
    for name in ORDER:
        time.sleep(PAUSE)
        print(lines[name], flush=True)
"""
BANNER = "print('defaults: wait = 0', flush=True)"
SERVE = "for line in sys.stdin: report(*map(int, line.split()))"


def both(order, pause=0.0, before="", after="", **settings):
    source = f"ORDER = {order}\nPAUSE = {pause}\n{REPORT}\n"
    settings = {"metrics": PATTERNS} | settings
    launched = python(
        source.replace(f"PAUSE = {pause}", "PAUSE = 0") + "report(*map(int, sys.argv[1:]))",
        "{seed}",
        "{x}",
        **settings,
    )
    kept = python(f"{source}{before}\n{SERVE}\n{after}", request="{seed} {x}", **settings)
    return launched, kept


@functools.cache
def launched_means(order, reduce):
    launched, _ = both(order, reduce=reduce)
    return means(run(launched, replications=8))


ORDERS = [
    *itertools.permutations(["warm", "cost", "final"]),
    *itertools.permutations(["level", "cost", "final"]),
    *itertools.permutations(["again", "cost", "final"]),
    ("warm", "cost", "final", "cost"),
    ("cost", "final", "seldom"),
    ("final", "cost", "seldom"),
]


@pytest.mark.parametrize("order", ORDERS, ids="-".join)
@pytest.mark.parametrize(("pause", "reduce"), [(0, None), (0.003, None), (0.003, "max")])
def test_every_order_gives_the_launched_numbers_or_an_error(order, pause, reduce):
    _, kept = both(order, pause, reduce=reduce)
    try:
        found = run(kept, replications=8)
    except ModelError as error:
        assert order[-1] != "cost" or order.count("cost") > 1, (
            "this order ends with the line that completes it"
        )
        assert "after its answer" in str(error) or "two answers" in str(error)
    else:
        assert means(found) == launched_means(order, reduce)


@pytest.mark.parametrize(
    ("order", "surroundings"),
    [
        (["final", "cost", "again"], {}),
        (["steps", "final", "cost"], {}),
        (["final", "cost"], {"before": BANNER}),
        (["final", "cost"], {"after": "print('total cost = 5')"}),
        (["steps", "final", "cost"], {"before": BANNER, "after": "print('overall wait = 7')"}),
    ],
    ids=["a figure printed again", "progress lines", "a banner", "a summary at the end", "all of those"],
)
@pytest.mark.parametrize("pause", [0, 0.003])
def test_matches_that_change_nothing_are_no_error(order, surroundings, pause):
    _, kept = both(order, pause, **surroundings)
    assert means(run(kept, replications=8)) == launched_means(tuple(order), None)


@pytest.mark.parametrize(
    ("order", "settings", "words"),
    [
        (["warm", "cost", "final"], {"before": BANNER}, "after its answer"),
        (["steps", "cost", "seldom"], {"reduce": "mean"}, "after its answer"),
        (["steps", "cost"], {"reduce": "mean", "before": BANNER}, "only before its first answer"),
    ],
)
def test_a_banner_or_a_varying_count_of_lines_hides_no_stray_match(order, settings, words):
    with pytest.raises(ModelError, match=words):
        run(both(order, 0.003, **settings)[1], replications=12)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let an open file be moved")
@pytest.mark.parametrize(
    "writing",
    [
        "print(x, file=open('real.txt', 'w'), flush=True); os.symlink('real.txt', 'out.txt')",
        "list(map(os.remove, os.listdir())); print(x, file=open('out.txt', 'w'), flush=True)",
        "logs.append(open('out.txt', 'w')); [print(x, file=log, flush=True) for log in logs]",
    ],
    ids=["a link", "a clean folder", "logs left open"],
)
def test_a_file_that_is_whole_at_done_is_no_error(writing, folder):
    source = f"""
import os, sys
logs = []
for line in sys.stdin:
    x = line.split()[0]
    {writing}
    print('done', flush=True)
"""
    kept = python(source, request="{seed} {x}", output="out.txt")
    assert means(run(kept)) == means(run(lambda x, seed: seed))


def test_a_file_that_is_finished_after_done_is_an_error(folder):
    source = """
import sys, time
for line in sys.stdin:
    with open('out.txt', 'w') as file:
        print('wait\\n1', file=file, flush=True)
        print('done', flush=True)
        time.sleep(0.05)
        print(9, file=file)
"""
    with pytest.raises(ModelError, match="went on writing|used by another process"):
        run(python(source, request="{seed} {x}", output="out.txt", reduce="mean"))


def test_a_table_on_a_kept_programs_stdout_is_not_blamed_on_the_locale():
    source = "import sys\nfor line in sys.stdin: print('guest,wait\\n10,0', flush=True)"
    with pytest.raises(ModelError, match="printed a table.*name that as output"):
        run(python(source, request="{seed} {x}"))
