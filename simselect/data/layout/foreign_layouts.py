"""Refuses the tables of other tools whose parameters or metrics would pass for systems. Each has fixed headers."""

from procedures.core.wording import listing
from simselect.data.layout.counters import is_named_as_run
from simselect.data.layout.refusals import ONE_RUN_EACH
from simselect.data.tables.codes import are_distinct, count_of
from simselect.data.tables.column import Column
from simselect.data.tables.table import DataTable
from workers.errors import InputError

_TRIAL_NUMBERS = ("number", "trial number")


def refuse_optuna_trials(table: DataTable, by: list[Column]) -> None:
    """As `trials_dataframe` gives them, or with the trial's number and its value before the parameters."""
    columns = [column for column in table.columns if column.header and column.number]
    headers = [column.word.lower() for column in columns]
    if not any(header == "value" or header.startswith("values_") for header in headers):
        return
    parameters = [column for column in columns if column.word.lower().startswith(("params_", "param "))]
    varied = [
        column for column in parameters if column.kinds > 1 and column.role is None and not column.holds_seeds
    ]
    if by:
        codes = [column.codes for column in by]
        if lacking := [column.word for column in varied if count_of(*codes, column.codes) > count_of(*codes)]:
            raise InputError(
                f"{table.source}: trials that differ in {listing(lacking)} are no replications of one design. List "
                "every parameter in --by. A design that was tried once must be run again, with other seeds."
            )
        return
    is_numbered = headers[0] in _TRIAL_NUMBERS and are_distinct(columns[0].codes)
    is_bare = (
        is_numbered and len(headers) > 2 and headers[1] == "value" and all(own.numeric for own in columns)
    )
    has_runs = any((is_named_as_run(column) or column.named_as_system) and column.few for column in columns)
    if is_bare or (varied and not has_runs):
        raise InputError(
            f"{table.source} has a row for each trial of an optimiser, so its columns are no systems. {ONE_RUN_EACH}."
        )


def refuse_ema_experiments(table: DataTable, by: list[Column]) -> None:
    """The EMA workbench runs each policy once in each scenario, which is a draw of the uncertain inputs."""
    headers = [column.header for column in table.columns]
    place = headers.index("scenario") if "scenario" in headers else len(headers)
    if headers[place : place + 3] != ["scenario", "policy", "model"] or any(
        map(is_named_as_run, table.columns)
    ):
        return
    scenario, policy, model = table.columns[place : place + 3]
    if (
        by not in ([], [policy])
        or policy.kinds == 1
        or not are_distinct(scenario.codes, policy.codes, model.codes)
    ):
        return
    if scenario.kinds == 1:
        raise InputError(
            f"{table.source} has one run of each of the EMA workbench's policies, and an interval needs two. Run them "
            "in several scenarios."
        )
    if not by or scenario.numeric:
        systems = "policy" if model.kinds == 1 else "policy,model"
        raise InputError(
            f"{table.source} has the EMA workbench's experiments. To compare the policies, with each scenario as a "
            f"replication, say --by {systems} --replication scenario."
        )


def refuse_omnetpp_records(table: DataTable) -> None:
    """This export has a run's settings in rows of their own, so nothing would keep its systems apart."""
    columns = {column.header: column.padded() for column in table.columns}
    if not columns.keys() >= {"run", "type", "attrname", "attrvalue"}:
        return
    values: dict[str, set[str]] = {}
    for kind, name, value in zip(columns["type"], columns["attrname"], columns["attrvalue"]):
        if kind == "itervar" or (kind, name) == ("runattr", "configname"):
            values.setdefault(name, set()).add(value)
    if varied := [name for name, own in values.items() if len(own) > 1]:
        raise InputError(
            f"{table.source} is OMNeT++'s export of records, whose runs differ in {listing(varied)}. Those settings "
            "are in rows of their own, of the type itervar or runattr, which are not read. Save a table with a row for "
            "each run and a column for each setting, and list those columns in --by."
        )
