"""The spaces of those simulations, and the best design that a long search on each one's fixed sample has found."""

import numpy as np

from benchmarks.search.problem import Problem
from benchmarks.search.tuning import models
from benchmarks.search.tuning.simulation import Simulation

LINE = Simulation(models.closed_line, models.draw_work, 3000)
PLATELETS = Simulation(models.platelets, models.draw_platelet_demand, 3000)
INSPECTIONS = Simulation(models.inspections, models.draw_wear, 4000)
APPOINTMENTS = Simulation(models.appointments, models.draw_visits, 20_000)
RESERVOIR = Simulation(models.reservoir, models.draw_inflows, 4000)
ECHELONS = Simulation(models.two_echelons, models.draw_shop_demand, 300)

RATES = np.linspace(1, 15, 141)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")

TUNING_PROBLEMS = {
    "Closed line": Problem(
        LINE.model,
        {"cutting": RATES, "milling": RATES, "washing": RATES, "packing": RATES, "pallets": range(1, 31)},
        "max",
        3,
        LINE.mean,
        best=249.307,
    ),
    "Platelets": Problem(
        PLATELETS.model, dict.fromkeys(WEEKDAYS, range(20, 161)), "min", 8, PLATELETS.mean, best=229.845
    ),
    "Inspections": Problem(
        INSPECTIONS.model,
        {"interval": range(1, 61), "threshold": np.linspace(5, 60, 111)},
        "min",
        0.05,
        INSPECTIONS.mean,
        best=4.3612,
    ),
    "Appointments": Problem(
        APPOINTMENTS.model,
        {f"gap{number}": range(46) for number in range(9)},
        "min",
        5,
        APPOINTMENTS.mean,
        best=136.12,
    ),
    "Reservoir": Problem(
        RESERVOIR.model,
        {
            "rationing_level": range(10, 401),
            "flood_level": range(10, 401),
            "least_share": np.linspace(0, 1, 101),
            "most_let_go": range(101),
        },
        "min",
        0.7,
        RESERVOIR.mean,
        best=40.321,
        where=lambda rationing_level, flood_level: rationing_level < flood_level,
    ),
    "Two echelons": Problem(
        ECHELONS.model,
        {"depot": range(301), "small_shop": range(81), "large_shop": range(121)},
        "min",
        0.5,
        ECHELONS.mean,
        best=24.623,
    ),
}
