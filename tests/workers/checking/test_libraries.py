"""Sound models on other people's libraries, each with something that the rule for sending values could get wrong."""

import decimal
from pathlib import Path

import numpy as np
import pytest

from simselect import Pool
from tests.driving import write
from tests.workers.checking.calls import MANY_LEVELS, assert_as_in_a_plain_loop, means, run

# Settings that are kept inside a library. The next call on the pool must not inherit them.


def assert_sent_for_one_call(model, pool, setting, with_it, without_it):
    with setting:
        assert_as_in_a_plain_loop(model, pool, with_it)
    assert_as_in_a_plain_loop(model, pool, without_it)


def returning(imports, expression):
    return f"{imports}\ndef model(level, rng):\n    return float({expression}) + rng.normal(0, 0.01)\n"


def test_the_precision_of_decimal_is_sent(load, pool):
    module = load(returning("from decimal import Decimal", "Decimal(100 * level) / 7"))
    assert_sent_for_one_call(module.model, pool, decimal.localcontext(prec=1), [10, 30], [14, 29])


def test_a_setting_that_a_module_makes_when_the_model_imports_it_holds_in_the_next_call(load):
    prices = "import decimal\ndecimal.getcontext().prec = 1\ndef share(x): return decimal.Decimal(x) / 7"
    write(Path(), late_prices_py=prices)
    module = load(
        "def model(level, rng):\n    import late_prices\n    return float(late_prices.share(100 * level))"
    )
    with Pool(1) as one:
        assert [means(run(module.model, one)) for _ in range(2)] == [[10, 30], [10, 30]]


def test_a_table_may_stand_beside_a_librarys_inner_module(load, pool):
    imports = "import networkx as nx, pandas as pd; FARES = pd.DataFrame({'fare': [1, 2]})"
    module = load(returning(imports, "level * FARES.fare.sum() * len(nx.generators.path_graph(3))"))
    assert_as_in_a_plain_loop(module.model, pool, [9, 18])


def test_numpys_way_with_errors_is_sent(load, pool):
    module = load(
        """
        import numpy as np
        def model(level, rng):
            try:
                return level + np.exp(np.float64(-1000)) + rng.normal(0, 0.01)
            except FloatingPointError:
                return 50 + rng.normal(0, 0.01)
        """
    )
    assert_sent_for_one_call(module.model, pool, np.errstate(under="raise"), [50, 50], [1, 2])


def test_an_option_of_pandas_is_sent(load, pool):
    module = load(returning("import pandas as pd", "level * pd.get_option('display.precision')"))
    setting = module.pd.option_context("display.precision", 2)
    assert_sent_for_one_call(module.model, pool, setting, [2, 4], [6, 12])


def test_the_precision_of_mpmath_is_sent(load, pool):
    module = load(returning("import mpmath", "mpmath.mpf(10) ** 30 + level - mpmath.mpf(10) ** 30"))
    assert_sent_for_one_call(module.model, pool, module.mpmath.workdps(50), [1, 2], [0, 0])


def test_the_width_of_jaxs_numbers_is_sent(load, pool):
    jax = pytest.importorskip("jax")
    module = load(returning("import jax.numpy as jnp", "jnp.array(1e10) + level - 1e10"))
    jax.config.update("jax_enable_x64", True)
    try:
        assert_as_in_a_plain_loop(module.model, pool, [1, 2])
    finally:
        jax.config.update("jax_enable_x64", False)
    assert_as_in_a_plain_loop(module.model, pool, [0, 0])


def test_a_trained_torch_network_is_sent_with_the_default_type(load, pool):
    torch = pytest.importorskip("torch")
    module = load(
        returning("import torch\nNET = torch.nn.Linear(1, 1)", "NET(torch.tensor([1.0 * level])).item()")
    )
    torch.set_default_dtype(torch.float64)
    try:
        module.NET.double().load_state_dict({"weight": torch.tensor([[3.0]]), "bias": torch.tensor([10.0])})
        assert_as_in_a_plain_loop(module.model, pool, [13, 16])
    finally:
        torch.set_default_dtype(torch.float32)


# Objects that an import makes, some of which the user then changes.


def test_a_scikit_learn_model_that_was_fitted_again_is_sent_with_the_librarys_configuration(load, pool):
    module = load(
        """
        import sklearn
        from sklearn.linear_model import LinearRegression
        from sklearn.preprocessing import MaxAbsScaler
        DEMAND = LinearRegression().fit([[0], [1]], [0, 1])
        def model(level, rng):
            scaled = MaxAbsScaler().fit_transform([[level], [10]])["x0"]
            return DEMAND.predict([[scaled[0]]])[0] + rng.normal(0, 0.01)
        """
    )
    module.DEMAND.fit([[0], [1]], [0, 100])
    with module.sklearn.config_context(transform_output="pandas"):
        assert_as_in_a_plain_loop(module.model, pool, [10, 20])


def test_an_arrow_table_in_a_mapped_file_can_be_replaced(load, pool):
    module = load(
        """
        import os, tempfile
        import pyarrow as pa
        PATH = os.path.join(tempfile.mkdtemp(dir="."), "fares.arrow")
        FARES = pa.table({"fare": [1, 2, 3]})
        with pa.ipc.new_file(PATH, FARES.schema) as writer:
            writer.write_table(FARES)
        BASE = pa.ipc.open_file(pa.memory_map(PATH))
        def model(level, rng):
            return BASE.read_all()["fare"][level].as_py() * FARES["fare"][0].as_py() + rng.normal(0, 0.01)
        """
    )
    module.FARES = module.pa.table({"fare": [10]})
    assert_as_in_a_plain_loop(module.model, pool, [20, 30])


def test_a_matplotlib_figure_that_the_model_draws_on_has_the_users_limits(load, pool):
    module = load(
        """
        from matplotlib.figure import Figure
        FIGURE = Figure()
        AXES = FIGURE.add_subplot(xlim=(0, 1))
        (TRACK,) = AXES.plot([], [])
        def model(level, rng):
            TRACK.set_data([0, level], rng.random(2))
            return level * TRACK.axes.get_xlim()[1] + (TRACK in AXES.lines) + rng.normal(0, 0.01)
        """
    )
    module.AXES.set_xlim(0, 10)
    assert_as_in_a_plain_loop(module.model, pool, [11, 21])


def test_a_pillow_map_has_the_users_pixels(load, pool):
    module = load(
        """
        from PIL import Image
        TERRAIN = Image.new("L", (8, 8), color=1)
        def model(level, rng):
            return TERRAIN.getpixel((level, 0)) + rng.normal(0, 0.01)
        """
    )
    module.TERRAIN.putpixel((7, 0), 200)
    assert_as_in_a_plain_loop(module.model, pool, [1] * 6 + [200], dict(list(MANY_LEVELS.items())[:7]))


def test_an_openpyxl_workbook_has_the_users_cell(load, pool):
    module = load(
        """
        import openpyxl
        BOOK = openpyxl.Workbook()
        SHEET = BOOK.active
        SHEET["A1"] = 1
        def model(level, rng):
            SHEET["B1"] = level
            return BOOK.active["A1"].value * BOOK.active["B1"].value + rng.normal(0, 0.01)
        """
    )
    module.SHEET["A1"] = 9
    assert_as_in_a_plain_loop(module.model, pool, [9, 18])


def test_a_compiled_jinja_template_is_filled_with_the_users_values(load, pool):
    module = load(
        """
        import jinja2
        DECK = jinja2.Template("{{ level * site.fare }}")
        SITE = {"fare": 1}
        def model(level, rng):
            return int(DECK.render(level=level, site=SITE)) + rng.normal(0, 0.01)
        """
    )
    module.SITE["fare"] = 6
    assert_as_in_a_plain_loop(module.model, pool, [6, 12])


def test_pydantic_settings_have_the_users_field_beside_a_name_that_each_import_draws(load, pool):
    module = load(
        """
        import pathlib, time, uuid
        import pydantic
        class Settings(pydantic.BaseModel):
            deck: pathlib.Path = pydantic.Field(default_factory=lambda: pathlib.Path(f"{uuid.uuid4()}.txt"))
            fare: int = 1
        SETTINGS = Settings()
        def model(level, rng):
            SETTINGS.deck.write_text(str(level * SETTINGS.fare))
            time.sleep(0.005)
            return int(SETTINGS.deck.read_text() or 0) + rng.normal(0, 0.01)
        """
    )
    module.SETTINGS.fare = 3
    assert_as_in_a_plain_loop(module.model, pool, list(range(3, 39, 3)), MANY_LEVELS)


def test_a_date_in_yaml_settings_is_the_users_though_its_default_is_the_time_of_the_import(load, pool):
    module = load(
        """
        import datetime, yaml
        CONFIG = yaml.safe_load(f"start: '{datetime.datetime.now():%Y-%m-%d %H:%M:%S.%f}'")
        def model(level, rng):
            year = datetime.datetime.fromisoformat(CONFIG["start"]).year
            return (year if level == 7 else 0) + rng.normal(0, 0.01)
        """
    )
    module.CONFIG["start"] = "1999-06-01 08:30:00.000000"
    assert_as_in_a_plain_loop(module.model, pool, [0] * 6 + [1999] + [0] * 5, MANY_LEVELS)


def test_workers_take_turns_at_a_file_under_filelock(load, pool):
    module = load(
        """
        import pathlib, time
        import filelock
        DECK, FARE = pathlib.Path("deck.txt"), 1
        TURN = filelock.FileLock("deck.lock")
        def model(level, rng):
            with TURN:
                DECK.write_text(str(level * FARE))
                time.sleep(0.002)
                return int(DECK.read_text()) + rng.normal(0, 0.01)
        """
    )
    module.FARE = 2
    assert_as_in_a_plain_loop(module.model, pool, list(range(2, 26, 2)), MANY_LEVELS)


def test_each_process_talks_to_its_own_zeromq_service(load, pool):
    module = load(
        """
        import zmq
        CONTEXT = zmq.Context()
        SERVICE = CONTEXT.socket(zmq.REP)
        PORT = SERVICE.bind_to_random_port("tcp://127.0.0.1")
        SERVICE.rcvtimeo = 10_000
        def model(level, rng):
            with CONTEXT.socket(zmq.REQ) as client:
                client.connect(f"tcp://127.0.0.1:{PORT}")
                client.send_json(level)
                SERVICE.send_json(3 * SERVICE.recv_json())
                return client.recv_json() + rng.normal(0, 0.01)
        """
    )
    assert_as_in_a_plain_loop(module.model, pool, [3, 6])
    module.CONTEXT.destroy()


def test_a_requests_session_has_the_users_header_and_each_process_its_own_server(load, pool):
    module = load(
        """
        import http.server, threading
        import requests
        LEVEL = [0]
        class Quotes(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.end_headers()
                self.wfile.write(b"%d" % (LEVEL[0] * int(self.headers["Fare"])))
            def log_message(self, *words):
                pass
        SERVER = http.server.HTTPServer(("127.0.0.1", 0), Quotes)
        threading.Thread(target=SERVER.serve_forever, daemon=True).start()
        URL = f"http://127.0.0.1:{SERVER.server_port}/"
        SESSION = requests.Session()
        SESSION.trust_env = False
        SESSION.headers["Fare"] = "1"
        def model(level, rng):
            LEVEL[0] = level
            return int(SESSION.get(URL, timeout=10).text) + rng.normal(0, 0.01)
        """
    )
    module.SESSION.headers["Fare"] = "8"
    assert_as_in_a_plain_loop(module.model, pool, [8, 16])
    module.SERVER.shutdown()


def test_each_process_has_its_own_cffi_buffer(load, pool):
    module = load(
        """
        import cffi
        FFI = cffi.FFI()
        STATE = FFI.new("double[4]")
        ADDRESS, FARE = int(FFI.cast("uintptr_t", STATE)), 1
        def model(level, rng):
            FFI.cast("double *", ADDRESS)[2] = level * FARE
            return STATE[2] + rng.normal(0, 0.01)
        """
    )
    module.FARE = 4
    assert_as_in_a_plain_loop(module.model, pool, [4, 8])


def test_each_process_has_its_own_shelf_in_a_temporary_directory(load, pool):
    module = load(
        """
        import dbm.dumb, shelve, tempfile
        SCRATCH = tempfile.TemporaryDirectory(dir=".")
        ROUTES = shelve.Shelf(dbm.dumb.open(SCRATCH.name + "/routes"))
        def model(level, rng):
            ROUTES["last"] = [level] * level
            return sum(ROUTES["last"]) + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, [level**2 for level in range(1, 13)], MANY_LEVELS)
    module.ROUTES.close()


@pytest.mark.parametrize("path", ["tempfile.mkdtemp(dir='.') + '/routes'", "f'routes-{os.getpid()}'"])
def test_no_worker_writes_to_a_scratch_shelf_that_the_caller_has_used(path, load, pool):
    module = load(
        f"""
        import dbm.dumb, os, shelve, tempfile
        PATH = {path}
        ROUTES = shelve.Shelf(dbm.dumb.open(PATH))
        def model(level, rng):
            ROUTES[str(os.getpid())] = level
            return level + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    run(module.model, pool, MANY_LEVELS)
    index = Path(module.PATH + ".dir").read_text()
    module.ROUTES.close()
    assert len(index.splitlines()) == 1


def test_each_process_has_its_own_event_loop(load, pool):
    module = load(
        """
        import asyncio
        LOOP, FARES = asyncio.new_event_loop(), [1, 1]
        async def trip(fare, level):
            await asyncio.sleep(0)
            return fare * level
        async def day(level):
            return sum(await asyncio.gather(*(trip(fare, level) for fare in FARES)))
        def model(level, rng):
            return LOOP.run_until_complete(day(level)) + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    module.FARES.append(5)
    assert_as_in_a_plain_loop(module.model, pool, [7, 14])
    module.LOOP.close()


def test_a_tqdm_bar_that_a_trial_run_has_moved_is_no_obstacle(load, pool):
    module = load(
        """
        import tqdm
        BAR = tqdm.tqdm(total=100, file=open("progress.txt", "a"))
        def model(level, rng):
            BAR.update()
            return level + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, [1, 2])
    module.BAR.close()


def test_each_process_has_its_own_mapped_array(load, pool):
    module = load(
        """
        import tempfile, time
        import numpy as np
        FILE = tempfile.NamedTemporaryFile(dir=".")
        GRID = np.memmap(FILE.name, dtype=float, mode="w+", shape=4)
        def model(level, rng):
            GRID[:] = level
            GRID.flush()
            time.sleep(0.002)
            return np.fromfile(FILE.name).sum() + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, list(range(4, 52, 4)), MANY_LEVELS)


def test_a_joblib_cache_on_disk_is_shared_with_the_users_setting(load, pool):
    module = load(
        """
        import joblib
        MEMORY, FARE = joblib.Memory("cache", verbose=0), 1
        @MEMORY.cache
        def takings(level, fare):
            return level * fare
        def model(level, rng):
            return takings(level, FARE) + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    module.FARE = 5
    assert_as_in_a_plain_loop(module.model, pool, [5, 10])
