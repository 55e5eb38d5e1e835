"""Programs that are kept for one request after another."""

import shutil
import sys
import textwrap

import psutil
import pytest

from simselect import Command, Compare, InputError, ModelError, Pool, grid, select
from tests.driving import answer, eventually

SYSTEMS = grid(x=[0, 9])
ANSWER = "print(seed % 100 / 100 + x, flush=True)"


def reference(x, seed):
    return seed % 100 / 100 + x


def serving(body, before="", arguments=(), **settings):
    """A program that runs `body` for each request."""
    loop = "for line in sys.stdin:\n    seed, x = map(int, line.split())\n"
    source = f"import json, os, sys, time\n{before}\n{loop}{textwrap.indent(textwrap.dedent(body), '    ')}"
    return Command([sys.executable, "-I", "-S", "-c", source, *arguments], request="{seed} {x}", **settings)


def run(model, systems=SYSTEMS, workers=0, replications=12):
    return select(model, systems, Compare(replications=replications), seed=1, workers=workers)


def note_start(log):
    return f"print(os.getpid(), file=open({str(log)!r}, 'a'), flush=True)"


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def pids_in(log):
    return [int(pid) for pid in log.read_text().split()]


def test_a_program_is_started_once_and_ends_with_the_run(tmp_path):
    log = tmp_path / "starts"
    result = run(serving(ANSWER, before=note_start(log)), replications=100)
    assert answer(result) == answer(run(reference, replications=100))
    [pid] = pids_in(log)
    assert not is_running(pid)


@pytest.mark.skipif(not shutil.which("perl"), reason="needs Perl")
def test_kept_perl_gives_the_result_of_a_launch_for_each_replication_on_any_workers(pool):
    draw = 'srand($seed); printf "%.17g\\n", $x - log(1 - rand());'
    launched = Command(["perl", "-e", f"($seed, $x) = @ARGV; {draw}", "{seed}", "{x}"])
    loop = f"$| = 1; while (<STDIN>) {{ ($seed, $x) = split; {draw} }}"
    kept = Command(["perl", "-e", loop], request="{seed} {x}")
    expected = answer(run(launched))
    assert answer(run(kept)) == expected
    assert answer(run(kept, workers=pool)) == expected


def test_a_parameter_among_the_arguments_gives_each_system_its_process(tmp_path):
    log = tmp_path / "starts"
    body = "print(seed % 100 / 100 + int(sys.argv[1]), flush=True)"
    result = run(serving(body, before=note_start(log), arguments=["{x}"]))
    assert result.estimates == run(reference).estimates
    assert result.cost.setups == len(pids_in(log)) >= 2


def test_resident_bounds_the_processes_of_a_worker(pool, tmp_path):
    log = tmp_path / "starts"
    count_others = f"""
for pid in open({str(log)!r}).read().split():
    if int(pid) != os.getpid() and os.path.exists(f'/proc/{{pid}}/cwd'):
        sys.exit('another is running')
"""
    model = serving(ANSWER, before=f"{note_start(log)}\n{count_others}", arguments=["{x}"])
    with Pool(1, resident=1, retries=0) as one:
        assert run(model, grid(x=[0, 1, 2]), workers=one).replications == 36
    assert len(pids_in(log)) >= 3


@pytest.mark.parametrize(
    "body",
    [
        "print('[1]', seed % 100 / 100 + x, flush=True)",
        "print(json.dumps({'value': seed % 100 / 100 + x}, indent=2), flush=True)",
        "print(json.dumps({'value': [seed % 100 / 100 + x]}, indent=2), flush=True)",
        f"print('step 1 of 2'); print(); {ANSWER}",
        f"sys.stderr.write('noise ' * 50_000); {ANSWER}",
    ],
    ids=["R", "JSON over lines", "lists of one", "logs", "a flood on stderr"],
)
def test_ordinary_ways_of_printing_give_the_same_numbers(body):
    assert run(serving(body)).estimates == run(reference).estimates


def test_banners_and_logs_are_passed_on(capfd):
    run(serving(f"print('thinking', file=sys.stderr, flush=True); {ANSWER}", before="print('Welcome, v1.2')"))
    printed = capfd.readouterr()
    assert "Welcome, v1.2" in printed.err
    assert "thinking" in printed.err


@pytest.mark.parametrize(
    "body",
    [
        f"print(seed); {ANSWER}",
        f"{ANSWER}; time.sleep(0.01); {ANSWER}",
        f"{ANSWER}\ncount += 1\nif count == 7: time.sleep(0.01); {ANSWER}",
    ],
    ids=["together", "late", "late, and only once"],
)
def test_two_answers_to_one_request_are_an_error(body):
    with pytest.raises(ModelError, match="two answers to one request"):
        run(serving(body, before="count = 0"))


def test_a_program_that_dies_now_and_then_is_restarted():
    body = f"count += 1\nif count == 5: os._exit(3)\n{ANSWER}"
    result = run(serving(body, before="count = 0"))
    assert result.estimates == run(reference).estimates


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sys.exit('no licence')", "(?s)status 1 before it answered the request.*no licence"),
        ("print('1,5', flush=True)", "decimal comma"),
        ("print(json.dumps({'wait': '1,5'}), flush=True)", "decimal comma"),
        ("print(json.dumps({'wait': 'long'}), flush=True)", "Make it print one number"),
    ],
)
def test_a_failure_names_its_cause(body, words):
    with pytest.raises(ModelError, match=words) as raised:
        run(serving(body))
    assert "dataclass" not in str(raised.value)


@pytest.mark.slow
def test_a_program_that_never_flushes_is_told_so():
    with pytest.raises(ModelError, match="holds its answer back.*flush"):
        run(serving("print(x)"))


@pytest.mark.slow
def test_a_program_that_never_flushes_and_is_slow_to_end_is_told_so():
    slow_to_end = "import atexit; atexit.register(time.sleep, 0.8); sys.stdout = open(1, 'w')"
    with pytest.raises(ModelError, match="holds its answer back.*flush"):
        run(serving("print(x)", before=slow_to_end))


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [1.9, 3])
def test_a_program_that_waits_before_its_first_answer_is_kept(seconds, tmp_path):
    log = tmp_path / "starts"
    model = serving(ANSWER, before=f"{note_start(log)}; time.sleep({seconds})")
    assert run(model).estimates == run(reference).estimates
    assert len(pids_in(log)) <= 3


def test_a_program_that_hangs_is_ended_by_the_timeout(pool, tmp_path):
    log = tmp_path / "starts"
    model = serving("while True: pass", before=note_start(log))
    # The first chunk may repeat a replication ten times, and is allowed the timeout for each.
    with Pool(1, timeout=0.5, retries=0) as one, pytest.raises(ModelError, match="timeout"):
        run(model, workers=one)
    eventually(lambda: not any(map(is_running, pids_in(log))))


def test_state_that_is_kept_between_requests_is_reported():
    body = "backlog += 1\nprint(seed % 100 + backlog, flush=True)"
    warnings = run(serving(body, before="backlog = 0")).warnings
    assert [warning for warning in warnings if "does not repeat" in warning]


@pytest.mark.parametrize("value", ["1\n2 3", "1\r2 3"])
def test_a_line_break_cannot_make_a_second_request(value):
    with pytest.raises(InputError, match="line break"):
        run(serving(ANSWER), grid(x=["0", value]))


@pytest.mark.parametrize(
    ("arguments", "line", "words"),
    [
        (["sim"], "{seed} {sevrers}", "Is {sevrers} a slip for it"),
        (["sim"], "{sede} {servers}", "The request has {sede}.*{seed}"),
        (["sim", "{seed}"], "{servers}", "Move {seed} to the request"),
        (["sim"], "{seed}\n{servers}", "one line"),
    ],
)
def test_a_bad_request_is_refused(arguments, line, words):
    with pytest.raises(InputError, match=words):
        run(Command(arguments, request=line), grid(servers=[1, 2]))
