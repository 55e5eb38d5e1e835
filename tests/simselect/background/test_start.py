"""`start` gives what `select` gives, and can be watched meanwhile."""

import asyncio
import decimal
import functools
import os
import pickle
import threading

import pytest

from simselect import KN, Best, Compare, InputError, ModelError, Recorded, select, start
from tests.driving import answer, reported
from tests.models import NEAR, normal
from tests.simselect.background.runs import ENDLESS, TIED, Gate, begin, first_event, leaving_nothing, slow
from tests.simselect.search.problems import PLANE, bowl, search


def selected(model=normal, procedure=None, **options):
    return select(
        model, NEAR, procedure or Best(delta=0.2), **{"goal": "max", "seed": 1, "workers": 0} | options
    )


def begin_search(model=bowl, **options):
    return begin(model, PLANE, Best(delta=0.5), goal="min", crn=True, explore=150, **options)


@pytest.mark.parametrize("procedure", [Best(delta=0.2), KN(delta=0.2), Compare(replications=20)], ids=repr)
def test_it_gives_what_select_gives_however_often_it_is_asked_where_it_stands(procedure):
    with leaving_nothing():
        run = begin(procedure=procedure)
        while not run.done:
            run.so_far()
        assert answer(run.result()) == answer(selected(procedure=procedure))
    assert run.so_far() is run.result()


def test_a_search_on_workers_gives_what_select_gives_while_it_is_asked_where_it_stands(pool):
    run = begin_search(workers=pool)
    for _ in run.events():
        assert run.so_far().search is not None
    assert answer(run.result()) == answer(search())


def test_recorded_output_can_be_started():
    data = Recorded({"old": [5.1, 4.8, 5.3], "new": [4.2, 4.4, 3.9]})
    assert start(data, None, Compare(baseline="old", replications=3)).result().replications == 6


def test_while_a_replication_runs_it_says_where_it_stands_and_a_timeout_leaves_it_running():
    gate = Gate(at_call=1000)
    with begin(gate.before(normal), procedure=Best(delta=0.05)) as run:
        assert gate.reached.wait(60)
        so_far = run.so_far()
        with pytest.raises(TimeoutError):
            run.result(timeout=0.01)
        assert not run.done
        gate.opened.set()
        result = run.result()
    assert (so_far.status, so_far.selected, so_far.chosen) == ("running", None, [])
    assert so_far.leader and so_far.margin > 0.05 and 0 < so_far.replications < 1000
    assert str(so_far).startswith("Still running")
    assert answer(result) == answer(selected(procedure=Best(delta=0.05)))


def test_nothing_is_selected_so_far_while_the_closing_checks_are_made():
    counter = Gate(at_call=0)
    selected(counter.before(normal), Compare(replications=2))
    gate = Gate(at_call=counter.calls)
    with begin(gate.before(normal), procedure=Compare(replications=2)) as run:
        assert gate.reached.wait(60)
        so_far = run.so_far()
        gate.opened.set()
    assert (so_far.status, so_far.replications) == ("running", 8)


@pytest.mark.parametrize(
    "bad",
    [
        {"goal": "most"},
        {"workers": -1},
        {"systems": [{"men": 1}, {"men": 2}]},
        {"on_event": 3},
        {"run_dir": 3},
    ],
    ids=repr,
)
def test_bad_input_is_refused_before_it_returns(bad):
    with leaving_nothing(), pytest.raises(InputError):
        begin(**bad)


def test_the_models_error_is_raised_by_result_and_by_await_and_leaves_nothing(tmp_path):
    async def awaited():
        return await run

    with leaving_nothing():
        run = begin(lambda mean, replication: 1 / (7 - replication), run_dir=tmp_path)
        with pytest.raises(ModelError, match="replication 7"):
            run.result()
    with pytest.raises(ModelError):
        asyncio.run(awaited())
    assert run.done and not list(run.events())
    assert reported(tmp_path).status == "stopped"


def test_events_are_those_of_on_event_from_the_call_on_for_every_reader():
    async def read(events):
        return [event async for event in events]

    gate = Gate(at_call=1)
    told, threads = [], set()

    def on_event(event):
        told.append(event)
        threads.add(threading.current_thread())

    run = begin(gate.before(normal), procedure=KN(delta=0.2), on_event=on_event)
    assert gate.reached.wait(60)
    plain, awaited = run.events(), run.events()
    gate.opened.set()
    assert asyncio.run(read(awaited)) == list(plain) == told
    assert [event.kind for event in told].count("eliminated") == 3
    assert told[-1].replications == run.result().replications
    assert {event.phase for event in told} == {None}
    assert len(threads) == 1 and threading.current_thread() not in threads


def test_a_searchs_events_name_its_phases_in_order():
    events = []
    result = search(on_event=events.append)
    phases = [event.phase for event in events]
    exploring = phases.count("exploring")
    assert exploring and phases == ["exploring"] * exploring + ["confirming"] * (len(phases) - exploring)
    assert events[exploring - 1].replications == result.search.replications
    assert events[-1].phase == "confirming"
    assert pickle.loads(pickle.dumps(events)) == events


async def listener(event):
    pass


class Listener:
    async def __call__(self, event):
        pass


@pytest.mark.parametrize("on_event", [listener, functools.partial(listener), Listener()])
def test_a_coroutine_function_for_on_event_is_pointed_to_events(on_event):
    with pytest.raises(InputError, match=r"run\.events\(\)"):
        begin(on_event=on_event)
    result = selected(on_event=on_event)
    assert [finding.kind for finding in result.findings] == ["on_event"]
    assert "run.events()" in result.warnings[0] and result.selected == selected().selected


def test_on_event_may_look_and_stop_but_not_wait_for_its_own_run():
    gate = Gate(at_call=1)
    seen = []

    def on_event(event):
        seen.append(run.so_far().status)
        with pytest.raises(InputError, match="on_event cannot call it"):
            run.result()
        run.stop()

    run = begin(gate.before(slow), TIED, ENDLESS, on_event=on_event)
    gate.opened.set()
    assert run.result().status == "stopped" and set(seen) == {"running"}


def test_an_error_in_on_event_ends_the_run_and_is_raised_by_result(tmp_path):
    def on_event(event):
        raise KeyError("mine")

    with leaving_nothing(), pytest.raises(KeyError, match="mine"):
        begin(slow, TIED, ENDLESS, on_event=on_event, run_dir=tmp_path).result()
    assert reported(tmp_path).replications > 0


def test_what_the_caller_changes_afterwards_does_not_reach_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    systems = [dict(parameters) for parameters in NEAR]
    gate = Gate(at_call=1)
    run = begin(gate.before(normal), systems, run_dir="run")
    os.chdir("elsewhere")
    systems[0]["mean"] = 100
    gate.opened.set()
    assert answer(run.result()) == answer(selected()) == answer(reported(tmp_path / "run"))


def test_the_model_has_the_callers_decimal_context():
    def digits(mean, rng):
        return decimal.getcontext().prec + rng.normal(0, 1e-6)

    with decimal.localcontext(prec=5):
        run = begin(digits, procedure=Compare(replications=2))
    assert run.result().estimates[0].mean == pytest.approx(5, abs=1e-4)


def test_an_awaited_run_leaves_the_event_loop_free():
    gate = Gate(at_call=30)

    async def main():
        asyncio.get_running_loop().call_soon(gate.opened.set)
        return await begin(gate.before(normal))

    assert answer(asyncio.run(main())) == answer(selected())


def test_a_reader_that_gives_up_leaves_the_run_going():
    with begin(slow, TIED, ENDLESS) as run:
        earlier = first_event(run, lambda event: True).replications
        assert first_event(run, lambda event: event.replications > earlier)


def test_a_result_that_takes_long_to_make_is_given_again_so_that_the_run_goes_on(monkeypatch):
    monkeypatch.setattr("simselect.run.background.LONG_LOOK_SECONDS", -1)
    monkeypatch.setattr("simselect.run.background.PAUSE_AFTER_LONG_LOOK", 1e9)
    with begin(slow, TIED, ENDLESS) as run:
        first = run.so_far()
        first_event(run, lambda event: event.replications > first.replications)
        assert run.so_far() is first
    assert run.so_far().replications > first.replications
