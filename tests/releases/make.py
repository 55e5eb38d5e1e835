"""Writes the fixtures of the simselect that is installed: python -m tests.releases.make FOLDER

Run it once for each release. The fixtures of an earlier one are never made again.
"""

import contextlib
import json
import pickle
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import simselect
from tests.releases import cases

MODEL = """\
def day(mean, rng):
    return {"y": mean + 4 * rng.random(), "other": rng.random()}


def blocks(mean, rng, size):
    return {"y": mean + 4 * rng.random(size)}


def long_run(mean, rng):
    while True:
        yield {"y": mean + 8 * rng.random()}
"""
STUDY = """\
goal = "min"
metric = "y"
seed = 11
{}
[workers]
count = 0
"""
GRID = "grid.mean = [0, 0.3, 0.6]\n"
STUDIES = {
    "finished": GRID + 'model.function = "model.py:day"\nprocedure = { name = "rinott", delta = 0.5 }\n',
    "vectorized": GRID
    + 'max_replications = 90\nmodel = { function = "model.py:blocks", block = 16 }\n'
    + 'procedure = { name = "envelope", delta = 0.3 }\n',
    "steady-state": GRID
    + 'max_replications = 40\nmodel = { function = "model.py:long_run", batch = 4, warmup = 3 }\n'
    + 'procedure = { name = "dudewicz-dalal", delta = 0.5, estimator = "combined" }\n',
    "recorded": 'max_replications = 50\nmodel.data = "output.csv"\nprocedure = { name = "kn", delta = 0.5 }\n',
}
LIMIT = "subject_to.y = { at_most = 2.2, tolerance = 0.15 }"
QUESTIONS = {
    name: f'{GRID}max_replications = {limit}\nmodel.function = "model.py:day"\nprocedure = {{ name = {procedure} }}\n'
    for name, limit, procedure in [
        ("best", 100, '"best", delta = "10%"'),
        ("best-at-a-limit", 100, '"best"'),
        ("cheapest", 10**5, f'"cheapest", cost = {{ mean = -1 }}, {LIMIT}'),
        (
            "pareto",
            10**5,
            '"pareto", objectives = { mean = { goal = "max" }, y = { goal = "min", delta = 0.5 } }',
        ),
        ("compare", 60, '"compare", baseline = "mean=0", precision = { y = 0.5 }'),
    ]
}


def command(folder, *arguments):
    done = subprocess.run([sys.executable, "-m", "simselect", *arguments], cwd=folder, capture_output=True)
    return done.stdout


def run_folder(folder, tables, is_fixed):
    folder.mkdir(parents=True)
    (folder / "study.toml").write_text(STUDY.format(tables))
    if "output.csv" in tables:
        rows = [f"s{name},{y}" for name, values in cases.output(0).items() for y in values[:120]]
        (folder / "output.csv").write_text("\n".join(["system,y", *rows, ""]))
    else:
        (folder / "model.py").write_text(MODEL)
    command(folder, "run", "study.toml", "--run-dir", "run")
    with contextlib.closing(sqlite3.connect(folder / "run/run.sqlite", isolation_level=None)) as database:
        database.execute("UPDATE calls SET settings = json_set(settings, '$.study.folder', '/elsewhere')")
        database.execute("VACUUM")
    (folder / "report.json").write_bytes(command(folder, "report", "run", "--json"))
    if is_fixed:
        shutil.copytree(folder / "run", folder / "copy")
        resumed = command(folder, "resume", "copy", "--json", "--set", "max_replications=")
        (folder / "resumed.json").write_bytes(resumed)
        shutil.rmtree(folder / "copy")
    (folder / "run/run.sqlite-lock").unlink()


def models(folder):
    """The wrappers of models, with what they gave, and the procedures on their own."""
    folder.mkdir(parents=True)
    for label, model in cases.models().items():
        (folder / f"{label}.model.pickle").write_bytes(pickle.dumps(model))
        (folder / f"{label}.model.json").write_text(json.dumps(cases.means_from(label, model)) + "\n")
    (folder / "procedures.pickle").write_bytes(pickle.dumps(cases.PROCEDURES | cases.QUESTIONS))


def main(target):
    models(target / "models")
    for name, tables in STUDIES.items():
        run_folder(target / "folders" / name, tables, is_fixed=True)
    for name, tables in QUESTIONS.items():
        run_folder(target / "question-folders" / name, tables, is_fixed=False)
    data = cases.output(0)
    for label, procedure in (cases.PROCEDURES | cases.QUESTIONS).items():
        folder = target / ("questions" if label in cases.QUESTIONS else "procedures")
        folder.mkdir(exist_ok=True)
        selections = [cases.begin(procedure, data, share) for share in (0.05, 0.6)]
        kept = pickle.dumps({"selections": selections, "standings": [each.result() for each in selections]})
        result = cases.finish(selections[0], data)
        if label in cases.QUESTIONS:
            (folder / f"{label}.finished.pickle").write_bytes(pickle.dumps(selections[0]))
        (folder / f"{label}.selections.pickle").write_bytes(kept)
        (folder / f"{label}.result.pickle").write_bytes(pickle.dumps(result))
        (folder / f"{label}.result.json").write_text(result.model_dump_json() + "\n")
    for stem, options in (
        ("analysis", {"goal": "min", "method": "tukey"}),
        ("analysis-compare", {"baseline": "1"}),
    ):
        analysis = simselect.analyze({name: values[:20] for name, values in data.items()}, **options)
        (target / f"{stem}.pickle").write_bytes(pickle.dumps(analysis))
        (target / f"{stem}.json").write_text(analysis.model_dump_json() + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
