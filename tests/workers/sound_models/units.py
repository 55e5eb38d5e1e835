"""pint, whose quantities work only with those of the same registry."""

import pint

UNITS = pint.UnitRegistry(None)  # The default definitions take most of a second to read.
UNITS.define("metre = [length]")
UNITS.define("kilometre = 1000 * metre")
UNITS.define("minute = [time]")
UNITS.define("hour = 60 * minute")

ROUTE = 12 * UNITS.kilometre
LOADING = 5 * UNITS.minute


def delivery(speed, rng):
    pace = speed * rng.uniform(0.8, 1.2) * UNITS.kilometre / UNITS.hour
    return (LOADING + ROUTE / pace).to("minute").magnitude
