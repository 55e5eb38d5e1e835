"""Writes a sweep in many layouts and formats, and knows which values belong to each of its systems."""

import csv

import numpy as np
import pandas as pd

from simselect import grid
from simselect.data.names import name_of

AXES = {
    "beds": [4, 8, 12],
    "rate": [0.25, 1.5],
    "rule": ["fifo", "last in"],
    "open": [False, True],
    "doors": [1, 2],
    "spares": [0, 1, 2, 3],
}
LAYOUTS = ["plain", "melted", "melted by name", "steps", "netlogo"]
NUMBERINGS = ["rep", "hash", "mesa", "seed", "run", "none"]
FORMS = [
    "csv",
    "index",
    "german",
    "frame",
    "xlsx",
    "jsonl",
    "parquet",
    "file for each system",
    "file for each run",
]
NETLOGO_TITLE = """\
"BehaviorSpace results (NetLogo 6.4.0)"
"m.nlogo"
"e"
"01/02/2026 10:00:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""


class Sweep:
    def __init__(self, keys, layout, numbering, count, seed):
        self.keys = list(keys)
        self.layout = layout
        self.numbering = numbering
        self.rng = np.random.default_rng(seed)
        self.waits = {}  # by system, in the order of the replications
        runs = [(design, j) for design in grid(**{key: AXES[key] for key in keys}) for j in range(count)]
        if self.rng.random() < 0.5:
            runs.sort(key=lambda run: run[1])
        rows = [self._rows(number, design, j) for number, (design, j) in enumerate(runs)]
        self.frame = pd.DataFrame([row for own in rows for row in own])
        self.run_of_row = pd.Series([number for number, own in enumerate(rows) for _ in own])

    def _rows(self, number, design, j):
        ids = {
            "rep": {"rep": j + 1},
            "hash": {"Replication": f"#{j}"},
            "mesa": {"RunId": number, "iteration": j},
            "seed": {"seed": 97 * j + 5},
            "run": {"Run": number + 1},
            "none": {},
        }[self.numbering]
        steps = [self._output() for _ in range(3 + self.rng.integers(2))]
        self.waits.setdefault(name_of(design), []).append(steps[-1]["wait"])
        match self.layout:
            case "plain":
                return [ids | design | steps[-1]]
            case "melted":
                return [ids | design | {"metric": name, "value": value} for name, value in steps[-1].items()]
            case "melted by name":
                return [ids | design | {"Output": name, "Value": value} for name, value in steps[-1].items()]
            case "steps":
                return [ids | design | {"Step": step} | output for step, output in enumerate(steps)]
        start = {"[run number]": number + 1} | design
        return [start | {"[step]": step} | output for step, output in enumerate(steps)]

    def _output(self):
        return {
            "served": int(self.rng.poisson(3)),
            "wait": round(self.rng.gamma(4, 2), 4),
            "late": int(self.rng.integers(2)),
        }

    def shuffle(self):
        self.frame = self.frame.sample(frac=1, random_state=self.rng)

    def saved(self, form, folder):
        """What to read."""
        frame = self.frame
        path = folder / f"sweep.{form}"
        match form:
            case "frame":
                return frame
            case "xlsx":
                frame.to_excel(path, index=False)
            case "jsonl":
                frame.to_json(path, orient="records", lines=True)
            case "parquet":
                frame.to_parquet(path)
            case "file for each system":
                return self._in_files(folder, frame.groupby(self.keys))
            case "file for each run":
                return self._in_files(folder, frame.groupby(self.run_of_row))
            case _:
                path.write_text(self._text(frame, form))
        return path

    def _in_files(self, folder, groups):
        for number, (_, rows) in enumerate(groups):
            (folder / f"out{number}.csv").write_text(self._text(rows, "csv"))
        return folder

    def _text(self, frame, form):
        if self.layout == "netlogo":
            if "rule" in frame:
                frame = frame.assign(rule='"' + frame["rule"] + '"')
            return NETLOGO_TITLE + frame.to_csv(index=False, quoting=csv.QUOTE_ALL)
        if form == "german":
            return frame.to_csv(sep=";", decimal=",", index=False)
        return frame.to_csv(index=form == "index")
