"""simselect inside other people's programs."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import ray
from jupyter_client.manager import start_new_kernel
from threadpoolctl import threadpool_info

from simselect import KN, InputError, Pool, select
from tests.driving import answer, cli, process, script, write
from tests.models import NEAR, normal


def run(seed, workers, model=normal):
    return answer(select(model, NEAR, KN(delta=0.1), goal="max", seed=seed, workers=workers))


def test_threads_share_one_pool_at_once(pool):
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(run, range(12), [pool] * 12)) == [run(seed, 0) for seed in range(12)]


def test_the_caller_is_never_forked_and_its_module_is_imported_only_by_it_and_the_worker(tmp_path):
    model = """
        import os, sqlite3
        with open("imports", "a") as file:
            print(os.getpid(), file=file)
        PRICES, MARGIN = sqlite3.connect(":memory:"), 1

        def profit(price, rng):
            with open("runs", "a") as file:
                print(os.getpid(), file=file)
            return PRICES.execute("select ?", [MARGIN * price]).fetchone()[0] + rng.normal()
    """
    source = """
        import os
        import shop, simselect

        os.register_at_fork(before=lambda: print("forked"))
        shop.MARGIN = -1
        with simselect.Pool(1) as pool:
            print("open")
            prices = simselect.grid(price=[0, 9])
            print(simselect.select(shop.profit, prices, simselect.Best(delta=1), goal="max", workers=pool).selected)
    """
    printed = script(write(tmp_path, shop_py=model), source).stdout
    assert printed.endswith("open\nprice=0\n")  # Ray itself may fork as it starts.
    imports = (tmp_path / "imports").read_text().split()
    assert len(imports) == 2
    assert set(imports) == set((tmp_path / "runs").read_text().split())


def test_threads_do_not_mix_up_the_global_generators():
    def model(mean):
        return sum(np.random.normal(mean) for _ in range(30)) / 5

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(run, range(4), [0] * 4, [model] * 4)) == [
            run(seed, 0, model) for seed in range(4)
        ]


def test_it_runs_under_asyncio(pool):
    async def main():
        return run(1, pool), await asyncio.to_thread(run, 1, pool)

    assert asyncio.run(main()) == (run(1, 0), run(1, 0))


@pytest.mark.parametrize(("workers", "used"), [(None, 0), (1, 1)])
def test_it_does_not_deadlock_in_a_ray_task_when_no_cpu_is_free(workers, used, pool):
    @ray.remote(num_cpus=0)  # The pool holds them all.
    def task():
        return select(normal, NEAR, KN(delta=0.1), goal="max", seed=1, workers=workers)

    result = ray.get(task.remote())
    assert (answer(result), result.cost.workers) == (run(1, 0), used)


def test_numpy_gets_one_thread_for_each_cpu_of_a_worker(pool):
    def model(mean, rng):
        return {"y": rng.normal(), "threads": max(library["num_threads"] for library in threadpool_info())}

    result = select(model, NEAR, KN(delta=9), goal="max", metric="y", workers=pool)
    assert result.systems[0].metrics == {"threads": 1}


def test_a_ray_that_the_caller_started_is_used_and_left_running(tmp_path):
    source = """
    import logging, ray, simselect
    from workers.cluster.local_ray import tamed
    with tamed(loopback_only=True):
        ray.init(num_cpus=1, include_dashboard=False, runtime_env={"working_dir": "sent"})
    logging.basicConfig(filename="log")
    systems = simselect.grid(mean=[0, 3])
    model = lambda mean, rng: rng.normal(mean + float(open("shift.txt").read()))
    result = simselect.select(model, systems, simselect.KN(delta=1), goal="max", workers=2)
    assert result.cost.workers == 1 and ray.get(ray.remote(lambda: 7).remote(), timeout=60) == 7
    """
    write(tmp_path / "sent", shift_txt="1")  # The workers stay in their copy of this.
    script(tmp_path, source)
    assert "Starting with 1 of the 2 workers" in (tmp_path / "log").read_text()


def test_a_notebooks_function_runs_on_ray_with_a_live_line_and_a_table(tmp_path):
    cell = """
import simselect, time
def model(mean, rng):
    time.sleep(0.03)
    return rng.normal(mean)
simselect.select(model, {"<b>x</b>": {"mean": 5}, "$a$": {"mean": 0}}, simselect.KN(delta=1), goal="max", workers=1)
"""
    manager, client = start_new_kernel(cwd=str(tmp_path))
    messages = []
    try:
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
    assert reply["content"]["status"] == "ok"
    shown = {
        kind: [m["content"] for m in messages if m["msg_type"] == kind]
        for kind in ("execute_result", "update_display_data", "stream")
    }
    page = shown["execute_result"][0]["data"]["text/html"]
    assert "<table>" in page and "&lt;b&gt;x&lt;/b&gt;" in page and "<b>" not in page and "$a$" not in page
    assert "systems left" in shown["update_display_data"][0]["data"]["text/plain"] and not shown["stream"]


@pytest.mark.parametrize("name", ["workers", "procedures", "orchestrator"])
def test_a_users_module_with_one_of_our_names_gets_a_plain_message(name, tmp_path):
    study = 'goal = "min"\nmodel.function = "m.py:f"\ngrid.x = [2, 1]\nprocedure = {name = "kn", delta = 1}'
    write(
        tmp_path / "s",
        **{f"{name}_py": ""},
        m_py="f = lambda x: x",
        study_toml=study,
        main_py="import simselect",
    )
    for done in (process([sys.executable, "s/main.py"], tmp_path), cli("run", "s/study.toml", cwd=tmp_path)):
        assert done.returncode and f"{name}.py is in the way" in done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"num_cpus": 2}, "Use cpus_per_worker"),
        ({"memory": "2 GB"}, "in bytes"),
        ({"label_selector": 3}, "Ray refuses"),
        ({"resources": {"licence": 1}}, "1 licence, which this machine lacks"),
    ],
)
def test_needs_that_cannot_be_met_are_refused_at_once(options, words, pool):
    with pytest.raises(InputError, match=words), Pool(1, ray_actor_options=options):
        pass
