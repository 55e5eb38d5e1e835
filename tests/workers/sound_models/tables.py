"""pandas and sqlite3, with data that is loaded at import or on first use."""

import functools
import io
import sqlite3

import pandas as pd

ORDERS_CSV = "item,units\nbolt,4\nnut,9\nbolt,6\nnut,3\nwasher,5\n"
ORDERS = pd.read_csv(io.StringIO(ORDERS_CSV))
DAY = ORDERS.copy()

is_loaded = False
UNITS = []

is_connected = False
connection = None


def _database():
    database = sqlite3.connect(":memory:", check_same_thread=False)
    ORDERS.to_sql("orders", database, index=False)
    database.execute("create table picks (minutes real)")
    return database


DATABASE = _database()


def picking(speed, rng):
    day = ORDERS.assign(minutes=ORDERS["units"] * rng.uniform(1, 2, len(ORDERS)) / speed)
    return day.groupby("item")["minutes"].sum().mean()


def picking_in_place(speed, rng):
    DAY["minutes"] = DAY["units"] * rng.uniform(1, 2, len(DAY)) / speed
    return DAY["minutes"].sum()


def sampled_orders(orders):
    """pandas draws from `numpy.random` when it is given no seed."""
    return orders["units"].sample(200, replace=True).mean()


def loads_behind_a_flag(speed, rng):
    """A second load would double the orders."""
    global is_loaded
    if not is_loaded:
        UNITS.extend(pd.read_csv(io.StringIO(ORDERS_CSV))["units"])
        is_loaded = True
    return sum(UNITS) * rng.uniform(1, 2) / speed


@functools.cache
def orders_of(item):
    return ORDERS[ORDERS["item"] == item]


def loads_into_a_cache(item, rng):
    return orders_of(item)["units"].sum() * rng.uniform(1, 2)


def _total_units(database):
    return database.execute("select sum(units) from orders").fetchone()[0]


def works_in_a_table(speed, rng):
    with DATABASE:
        DATABASE.execute("delete from picks")
        DATABASE.executemany("insert into picks values (?)", rng.uniform(1, 2, (5, 1)).tolist())
    minutes = DATABASE.execute("select avg(minutes) from picks").fetchone()[0]
    return _total_units(DATABASE) * minutes / speed


def connects_on_first_use(speed, rng):
    global connection
    if connection is None:
        connection = _database()
    return _total_units(connection) * rng.uniform(1, 2) / speed


def connects_behind_a_flag(speed, rng):
    """The flag can be pickled and the connection cannot, and neither is any use alone."""
    global connection, is_connected
    if not is_connected:
        connection = _database()
        is_connected = True
    return _total_units(connection) * rng.uniform(1, 2) / speed
