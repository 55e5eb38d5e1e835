"""The problems that are kept back. Their axes and best designs are in the models' modules, and none is shown here."""

from benchmarks.search.problem import Problem
from benchmarks.search.unseen.autoscaling import AUTOSCALING
from benchmarks.search.unseen.battery import BATTERY
from benchmarks.search.unseen.epidemic import EPIDEMIC
from benchmarks.search.unseen.insurer import INSURER
from benchmarks.search.unseen.picking import PICKING
from benchmarks.search.unseen.signals import SIGNALS

UNSEEN_PROBLEMS: dict[str, Problem] = {
    "Reinsurance": INSURER.problem(),
    "Epidemic": EPIDEMIC.problem(),
    "Order picking": PICKING.problem(),
    "Autoscaling": AUTOSCALING.problem(),
    "Traffic signals": SIGNALS.problem(),
    "Battery timetable": BATTERY.problem(),
}
