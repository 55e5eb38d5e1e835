"""What keeping R alive saves, beside launching it for each replication, and beside a loop in R itself."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import table
from simselect import Command, Compare, grid, select

SERVER = Path(__file__).parents[1] / "simselect/examples/bank/serve.R"
CLERKS = (6, 7)
REPLICATIONS = 3000  # of each system
LAUNCHES = 50  # the same, where each is a launch
ONE_LAUNCH = """
asked <- as.numeric(commandArgs(trailingOnly = TRUE))
set.seed(asked[1])
cat(sprintf("%.17g\\n", one_day(asked[2])))
"""
OWN_LOOP = f"""
for (clerks in c{CLERKS}) for (seed in 1:{REPLICATIONS}) {{
  set.seed(seed)
  one_day(clerks)
}}
"""


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _seconds_each(model: Command, replications: int) -> float:
    procedure = Compare(replications=replications)
    seconds = _seconds(lambda: select(model, grid(clerks=CLERKS), procedure, seed=1, workers=0))
    return seconds / (replications * len(CLERKS))


def kept_r() -> str:
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs Rscript.")
    simulation = SERVER.read_text("utf-8").partition("requests <-")[0]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("once.R").write_text(simulation + ONE_LAUNCH, "utf-8")
        Path("loop.R").write_text(simulation + OWN_LOOP, "utf-8")
        launched = _seconds_each(Command(["Rscript", "once.R", "{seed}", "{clerks}"]), LAUNCHES)
        kept = _seconds_each(Command(["Rscript", SERVER], request="{seed} {clerks}"), REPLICATIONS)
        loop = _seconds(lambda: subprocess.run(["Rscript", "loop.R"], check=True))
    own = loop / (REPLICATIONS * len(CLERKS))
    ways = {"R's own loop": own, "`request`": kept, "A launch for each replication": launched}
    rows = [
        (way, f"{1000 * each:.2f}", f"{each / own:.2f}", f"{each / kept:.2f}") for way, each in ways.items()
    ]
    return table(["Way", "Milliseconds for a replication", "Over R's own loop", "Over `request`"], rows)
