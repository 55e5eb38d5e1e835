"""A sound model gives the numbers of a plain loop, in this process and on a pool, and is left in peace."""

import functools
import importlib
import inspect
import logging
import os
import random
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np
import pytest

from simselect import Compare, select
from tests.workers.plain_loop import REPLICATIONS, SEED, plain_loop

PACKAGE = "tests.workers.sound_models"
SCRIPT = Path(__file__).parent / "sound_models" / "script.py"


@dataclass
class Study:
    model: Callable
    systems: dict[str, dict]
    crn: bool = False
    # The model's own generators, by the names that key their streams.
    generators: dict = field(default_factory=dict)
    # What the model leaves in memory, in a form that repeats and the order of replications do not alter.
    memory: Callable[[], object] = list
    # What the model has written to files or logs. A run adds to it, unless the model overwrites its files.
    records: Callable[[], list] = list
    overwrites: bool = False
    # It reaches a value that cannot be pickled, so the comparison runs it in this process too.
    is_compared: bool = False


# The cases. Each is given its module just after the import, and does what a user would do next.

CASES = {}


def case(module_name):
    def register(prepare):
        CASES[f"{module_name}-{prepare.__name__}"] = (module_name, prepare)
        return prepare

    return register


def varying(parameter, *values):
    return {f"{parameter} {place}": {parameter: value} for place, value in enumerate(values)}


def csv_rows(folder):
    return [row for path in folder.glob("*.csv") for row in path.read_text().splitlines()]


@case("queues")
def simpy_with_a_stream_for_each_purpose(module):
    return Study(module.bank, varying("tellers", 1, 2), crn=True)


@case("queues")
def simpy_with_a_global_environment(module):
    systems = varying("bays", 1, 2)
    return Study(module.car_wash, systems, memory=lambda: module.env and module.env.now, is_compared=True)


@case("queues")
def simpy_with_a_settings_class_and_counters(module):
    return Study(module.clinic, varying("nurses", 1, 2))


@case("queues")
def simpy_with_a_changed_settings_class(module):
    module.g.consult_minutes = 3.5
    module.SHIFT_MINUTES = 40
    return Study(module.clinic, varying("nurses", 1, 2))


@case("queues")
def ciw_seeded_by_the_model(module):
    return Study(module.call_centre, varying("servers", 1, 2))


@case("queues")
def ciw_with_networks_built_at_import(module):
    return Study(module.prebuilt_call_centre, varying("servers", 1, 2))


@case("agents")
def mesa_with_a_data_collector(module):
    return Study(module.market, varying("traders", 5, 8))


@case("agents")
def mesa_with_a_changed_agent_class(module):
    module.Trader.stake = 0.6
    return Study(module.market, varying("traders", 5, 8))


@case("agents")
def a_graph_read_through_a_view(module):
    return Study(module.commute, varying("delay", 1, 3))


@case("agents")
def a_changed_graph_read_through_a_view(module):
    module.ROADS.add_edge((0, 0), (2, 2))
    return Study(module.commute, varying("delay", 1, 3), memory=module.OPEN_ROADS.number_of_edges)


@case("agents")
def graphs_as_parameters(module):
    return Study(module.rumour, varying("contacts", module.nx.path_graph(6), module.nx.star_graph(6)))


@case("agents")
def networkx_on_the_global_generator(module):
    return Study(module.random_contacts, varying("chance", 0.3, 0.5))


@case("arrays")
def a_work_buffer(module):
    return Study(module.walk, varying("drift", 0, 1, 2))


@case("arrays")
def views_of_a_work_buffer(module):
    return Study(module.warehouse, varying("level", 3, 7), memory=lambda: module.STOCK.base is module.STATE)


@case("arrays")
def a_view_of_a_changed_array(module):
    module.PRICES *= 3
    return Study(module.bill, varying("load", 1, 2))


@case("arrays")
def a_view_of_a_changed_array_that_the_model_writes_to(module):
    module.PRICES[0] = 50
    return Study(module.surge_bill, varying("load", 1, 2))


@case("arrays")
def a_frozen_distribution(module):
    return Study(module.repairs, varying("machines", 3, 5))


@case("arrays")
def a_replaced_distribution(module):
    module.REPAIR_HOURS = module.stats.uniform(10, 2)
    return Study(module.repairs, varying("machines", 3, 5))


@case("arrays")
def a_spline(module):
    return Study(module.revenue, varying("price", 1, 2))


@case("arrays")
def a_changed_sparse_matrix(module):
    module.TRANSITIONS[0, 0] = 0.7
    module.TRANSITIONS[0, 1] = 0.3
    return Study(module.wear, varying("weeks", 1, 3))


@case("arrays")
def a_differential_equation(module):
    return Study(module.epidemic, varying("contacts", 3, 5))


@case("arrays")
def generators_in_the_module(module):
    generators = {f"{module.__name__}.NOISE": module.NOISE, f"{module.__name__}.COIN": module.COIN}
    return Study(module.own_generators, varying("level", 0, 1), generators=generators)


@case("arrays")
def numpy_seeded_by_the_model(module):
    return Study(module.seeds_numpy, varying("level", 0, 1))


@case("compiled")
def numba_on_a_work_buffer(module):
    return Study(module.lindley, varying("service", 0.9, 1.2))


@case("compiled")
def numba_seeded_by_the_model(module):
    return Study(module.seeds_numba, varying("level", 0, 1))


@case("compiled")
def a_c_function(module):
    return Study(module.distance, varying("east", 1, 2))


@case("compiled")
def a_c_pointer(module):
    return Study(module.through_a_pointer, varying("level", 0, 1))


@case("tables")
def a_data_frame(module):
    return Study(module.picking, varying("speed", 1, 2))


@case("tables")
def a_data_frame_with_a_changed_cell(module):
    module.ORDERS.loc[1, "units"] = 90
    return Study(module.picking, varying("speed", 1, 2))


@case("tables")
def a_data_frame_that_gains_a_column(module):
    return Study(module.picking_in_place, varying("speed", 1, 2), memory=lambda: list(module.DAY))


@case("tables")
def data_frames_as_parameters(module):
    return Study(module.sampled_orders, varying("orders", module.ORDERS, module.ORDERS.head(3)))


@case("tables")
def a_load_behind_a_flag(module):
    return Study(module.loads_behind_a_flag, varying("speed", 1, 2), memory=lambda: list(module.UNITS))


@case("tables")
def a_load_behind_a_cache(module):
    def loads():
        cache = module.orders_of.cache_info()
        return cache.misses, cache.currsize

    return Study(module.loads_into_a_cache, varying("item", "bolt", "nut"), memory=loads)


@case("tables")
def sqlite_opened_at_import(module):
    def picks():
        return module.DATABASE.execute("select count(*) from picks").fetchone()

    return Study(module.works_in_a_table, varying("speed", 1, 2), memory=picks, is_compared=True)


@case("tables")
def sqlite_opened_on_first_use(module):
    return Study(module.connects_on_first_use, varying("speed", 1, 2))


@case("tables")
def sqlite_opened_behind_a_flag(module):
    return Study(module.connects_behind_a_flag, varying("speed", 1, 2))


@case("orm")
def sqlalchemy_with_a_global_session(module):
    return Study(module.workshop, varying("fitters", 1, 2))


@case("orm")
def sqlalchemy_with_a_rollback(module):
    return Study(module.rush_job, varying("fitters", 1, 2))


@case("units")
def pint_quantities(module):
    return Study(module.delivery, varying("speed", 30, 50))


@case("idioms")
def sentinels(module):
    return Study(module.port, varying("ships", 2, 3))


@case("idioms")
def sentinels_in_a_changed_list(module):
    module.BERTHS.append(module.EMPTY)
    return Study(module.port, varying("ships", 2, 3))


@case("idioms")
def a_sentinel_as_a_parameter(module):
    return Study(module.mooring, varying("berth", module.EMPTY, "tanker"))


@case("idioms")
def an_enum_as_a_parameter(module):
    return Study(module.flow_time, varying("order", *module.Order))


@case("idioms")
def a_changed_enum_setting(module):
    module.ORDER = module.Order.SHORTEST_FIRST
    return Study(module.flow_time_as_set, varying("speed", 1, 2))


@case("idioms")
def a_registry_of_functions(module):
    return Study(module.dispatch, varying("name", "shortest", "longest"))


@case("idioms")
def a_registry_that_the_user_adds_to(module):
    module.RULES["reversed"] = lambda jobs: jobs[::-1]
    return Study(module.dispatch, varying("name", "shortest", "reversed"))


@case("idioms")
def a_registry_of_subclasses_with_one_changed(module):
    module.Van.load = 3
    return Study(module.haulage, varying("kind", "Van", "Lorry"))


@case("idioms")
def a_history_behind_a_lock(module):
    module.HISTORY.append("from an earlier study")
    return Study(module.keeps_a_history, varying("level", 0, 1), memory=lambda: set(module.HISTORY))


@case("idioms")
def a_changed_defaultdict(module):
    module.TRAVEL_MINUTES["north"] = 9.0
    systems = varying("depot", "north", "south")
    return Study(module.fills_a_default, systems, memory=lambda: dict(module.TRAVEL_MINUTES))


@case("idioms")
def a_memo_in_a_default_argument(module):
    memo = module._ways.__defaults__[0]
    return Study(module.remembers_in_a_default, varying("steps", 5, 8), memory=memo.copy)


@case("idioms")
def a_set_of_strings(module):
    return Study(module.sorts_a_set, varying("level", 0, 1))


@case("idioms")
def a_closure(module):
    week, takings = module.shop(margin=1.5)
    return Study(week, varying("stock", 4, 8), memory=lambda: set(takings))


@case("idioms")
def a_lambda(module):
    order = module.Order.SHORTEST_FIRST
    flow_time = module.flow_time
    return Study(lambda speed, rng: flow_time(order, rng) / speed, varying("speed", 1, 2))


@case("idioms")
def a_partial(module):
    return Study(functools.partial(module.port, tide=module.UNSET), varying("ships", 2, 3), crn=True)


@case("idioms")
def a_decorator_that_counts(module):
    def counted_every_call():
        return module.decorated.calls >= 2 * REPLICATIONS

    return Study(module.decorated, varying("level", 0, 1), memory=counted_every_call)


@case("idioms")
def dataclasses_in_and_a_named_tuple_out(module):
    policies = [module.Policy(2.0, order) for order in module.Order]
    return Study(module.costs, varying("policy", *policies))


@case("idioms")
def a_class_model(module):
    return Study(module.Town, varying("stations", 3, 5))


@case("idioms")
def a_class_model_with_a_changed_attribute(module):
    module.Town.traffic = 2.5
    return Study(module.Town, varying("stations", 3, 5))


@case("idioms")
def a_class_model_that_loads_once(module):
    return Study(module.Region, varying("masts", 2, 4))


@case("idioms")
def a_method_of_a_changed_object(module):
    module.FARM.hectares = 25
    return Study(module.FARM.harvest, varying("fertiliser", 1, 2), memory=lambda: module.FARM.rain is None)


@case("files")
def a_csv_that_is_appended_to(module):
    module.OUTPUT = Path.cwd()
    (module.OUTPUT / "trace.csv").write_text("level,value\n")
    return Study(module.appends_to_a_csv, varying("level", 0, 1), records=lambda: csv_rows(module.OUTPUT))


@case("files")
def a_csv_that_is_started_behind_a_flag(module):
    module.OUTPUT = Path.cwd()
    return Study(module.starts_its_own_csv, varying("level", 0, 1), records=lambda: csv_rows(module.OUTPUT))


@case("files")
def a_file_for_each_replication(module):
    module.OUTPUT = Path.cwd()
    systems = varying("level", 0, 1)
    return Study(module.saves_each_run, systems, records=lambda: csv_rows(module.OUTPUT), overwrites=True)


@case("files")
def a_database_of_results(module):
    def results():
        with module.results_database() as database:
            return database.execute("select * from results").fetchall()

    module.OUTPUT = Path.cwd()
    with module.results_database() as database:
        database.execute("create table results (level, value)")
    return Study(module.inserts_into_a_database, varying("level", 0, 1), records=results)


@case("files")
def a_scratch_folder_made_at_import(module):
    return Study(module.uses_a_scratch_folder, varying("level", 0, 1), memory=module.SCRATCH.is_dir)


@case("files")
def a_scratch_folder_for_each_replication(module):
    return Study(module.uses_a_temporary_folder, varying("level", 0, 1))


@case("files")
def a_file_opened_at_import(module):
    return Study(module.uses_an_open_file, varying("level", 0, 1))


@case("files")
def a_log_file(module):
    path = Path.cwd() / "depot.log"
    path.touch()
    module.log.addHandler(logging.FileHandler(path))
    module.log.setLevel(logging.INFO)
    return Study(module.logs, varying("level", 0, 1), records=lambda: path.read_text().splitlines())


@case("ward")
def a_changed_variable_in_another_module(module):
    module.settings.ARRIVALS = 14
    return Study(module.occupancy, varying("beds", 20, 30))


@case("ward")
def changed_objects_that_two_modules_share(module):
    module.settings.STAY_DAYS["medical"] = 6.0
    del module.settings.STAY_DAYS["surgical"]
    module.settings.ROTA.nurses = 5
    return Study(module.occupancy, varying("beds", 20, 30))


@case("ward")
def a_replaced_function(module):
    module.discharge_delay = module.long_delay
    return Study(module.occupancy, varying("beds", 20, 30))


@case("ward")
def an_environment_variable(module):
    os.environ["WARD_WINTER"] = "1.3"
    return Study(module.occupancy, varying("beds", 20, 30))


@case("ward")
def no_change_on_workers_that_have_seen_changes(module):
    return Study(module.occupancy, varying("beds", 20, 30))


@case("__main__")
def a_global_environment(module):
    return Study(module.factory, varying("machines", 3, 5))


@case("__main__")
def a_view(module):
    return Study(module.footfall, varying("level", 0, 1))


@case("__main__")
def a_class_model_with_sentinels_and_an_enum(module):
    return Study(module.Office, varying("shift", *module.Shift))


# The comparison.


def forget_the_models():
    for name in list(sys.modules):
        if name.startswith(PACKAGE):
            del sys.modules[name]
    log = logging.getLogger("sound_models.depot")
    log.setLevel(logging.NOTSET)
    for handler in list(log.handlers):
        log.removeHandler(handler)
        handler.close()


@pytest.fixture
def start_afresh(tmp_path, monkeypatch):
    """Imports a case's module anew in an empty folder, and returns the module and its study."""

    def load(module_name):
        if module_name != "__main__":
            return importlib.import_module(f"{PACKAGE}.{module_name}")
        module = ModuleType("__main__")
        module.__file__ = str(SCRIPT)
        monkeypatch.setitem(sys.modules, "__main__", module)
        exec(compile(SCRIPT.read_text("utf-8"), SCRIPT, "exec"), vars(module))
        return module

    def start_afresh(name, folder):
        forget_the_models()
        (tmp_path / folder).mkdir()
        monkeypatch.chdir(tmp_path / folder)
        module_name, prepare = CASES[name]
        module = load(module_name)
        return module, prepare(module)

    with mock.patch.dict(os.environ):
        yield start_afresh
    forget_the_models()


def variables_of(module):
    """The module's variables and its classes' attributes, each as the object and its present text."""
    values = dict(vars(module))
    for name, value in vars(module).items():
        if inspect.isclass(value) and value.__module__ == module.__name__:
            values |= {f"{name}.{attribute}": held for attribute, held in vars(value).items()}
    return {name: (value, repr(value)) for name, value in values.items() if not name.endswith("__")}


def changed_since(before, module):
    after = variables_of(module)
    changed = before.keys() ^ after.keys()
    for name in before.keys() & after.keys():
        old_value, old_text = before[name]
        new_value, new_text = after[name]
        if new_value is not old_value or new_text != old_text:
            changed.add(name)
    return changed


def global_generators():
    _, words, *position = np.random.get_state()
    return random.getstate(), words.tolist(), position


@dataclass
class Outcome:
    observations: dict[str, list]
    changed_variables: set[str]
    memory: object
    added_records: set
    lost_records: set


def outcome_of(run, module, study):
    variables = variables_of(module)
    earlier_records = Counter(study.records())
    observations = run(study)
    records = Counter(study.records())
    added_records = records if study.overwrites else records - earlier_records
    return Outcome(
        observations=observations,
        changed_variables=changed_since(variables, module),
        memory=study.memory(),
        added_records=set(added_records),
        lost_records=set(earlier_records - records),
    )


def looped(study):
    return plain_loop(study.model, study.systems, study.crn, study.generators)


def selected(study, workers):
    generators = global_generators()
    procedure = Compare(replications=REPLICATIONS)
    result = select(study.model, study.systems, procedure, crn=study.crn, seed=SEED, workers=workers)
    # The test for skewness is about the output, and has false alarms by design. Validation measures their rate.
    assert [warning for warning in result.warnings if "strongly skewed" not in warning] == []
    assert global_generators() == generators
    return {heading: column.tolist() for heading, column in result.observations().items()}


def assert_a_pool_agrees(loop, module, study, pool):
    """The caller's memory stays as it was. A comparison may leave it as a plain loop does."""
    memory = study.memory()
    outcome = outcome_of(functools.partial(selected, workers=pool), module, study)
    assert outcome.observations == loop.observations
    if study.is_compared:
        assert outcome.changed_variables <= loop.changed_variables
        assert outcome.memory in (memory, loop.memory)
    else:
        assert outcome.changed_variables == set()
        assert outcome.memory == memory
    assert outcome.added_records == loop.added_records
    assert outcome.lost_records == set()


def assert_this_process_agrees(loop, module, study):
    assert outcome_of(functools.partial(selected, workers=0), module, study) == loop


@pytest.mark.parametrize("name", CASES)
def test_a_sound_model_runs_as_in_a_plain_loop(name, start_afresh, pool, caplog):
    loop = outcome_of(looped, *start_afresh(name, "loop"))

    module, study = start_afresh(name, "simselect")
    assert_a_pool_agrees(loop, module, study, pool)
    assert_this_process_agrees(loop, module, study)
    # The model has now run here, and its variables hold whatever it left in them.
    assert_a_pool_agrees(loop, module, study, pool)

    ours = [record for record in caplog.records if record.name.startswith("simselect")]
    assert [record.getMessage() for record in ours if record.levelno >= logging.WARNING] == []
